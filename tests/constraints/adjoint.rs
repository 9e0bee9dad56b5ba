//! Estimates, gradients and `solve_to`, at index 1.

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{Estimate, Parameters, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::support::{Case, Form, exact, semi_explicit, system, vector};

#[track_caller]
pub fn assert_estimates(estimate: &Estimate<Vector>, truth: f64, label: impl std::fmt::Debug) {
    let miss = (estimate.corrected() - truth).abs();
    let allowed = (0.05 * estimate.error().abs()).min(estimate.uncertainty());
    assert!(
        estimate.is_reliable() && miss <= allowed,
        "{label:?}: {miss:e}\n{estimate}"
    );
}

#[track_caller]
pub fn assert_gradient(found: &[f64], expected: &[f64], label: impl std::fmt::Debug) {
    let is_close =
        |(found, expected): (&f64, &f64)| (found - expected).abs() <= 1e-3 * expected.abs() + 1e-9;
    assert!(
        found.iter().zip(expected).all(is_close),
        "{label:?}: {found:?} {expected:?}"
    );
}

/// `y' = -z`, `0 = z - k y^2`, for the parameters `k` and `y(0)`. A share of the loss is explicit.
pub fn reaction(parameters: &[f64]) -> Model {
    let k = parameters[0];
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-0.3 * y[1], 0.0]));
    let g = Rhs::new(move |_, y, out| out.copy_from_slice(&[-0.7 * y[1], y[1] - k * y[0] * y[0]]));
    semi_explicit(&[parameters[1], 0.0], 2.0, f, g)
}

/// Central differences of a closed form.
pub fn derivatives(form: impl Fn(&[f64]) -> f64, parameters: &[f64]) -> Vec<f64> {
    let moved = |index: usize, by: f64| {
        let mut moved = parameters.to_vec();
        moved[index] += by;
        form(&moved)
    };
    Vec::from_iter(
        (0..parameters.len()).map(|index| (moved(index, 1e-6) - moved(index, -1e-6)) / 2e-6),
    )
}

#[test]
fn the_error_of_each_unknown_is_found_however_the_system_is_written() {
    for form in Form::ALL {
        let (problem, truth) = (
            system(Case::Cubic, form, (0.0, 2.0)),
            exact(Case::Cubic, form, 2.0),
        );
        let solutions = [
            Solver::new(Ars222).steps(20).solve(&problem).unwrap(),
            Solver::new(Ark436L2Sa)
                .tolerances(1e-5, 1e-5)
                .solve(&problem)
                .unwrap(),
        ];
        for (solution, index) in solutions
            .iter()
            .flat_map(|own| (0..3).map(move |index| (own, index)))
        {
            let estimate = solution
                .estimate(&Qoi::at_end(Vector::from_fn(3, |row, _| {
                    f64::from(row == index)
                })))
                .unwrap();
            assert_estimates(&estimate, truth[index], (form, index));
            assert!(
                estimate.split_is_settled() && estimate.gradient_is_reliable(),
                "{form:?} {estimate}"
            );
        }
    }
}

#[test]
fn gradients_follow_the_constraint_in_every_kind_of_quantity() {
    let y = |p: &[f64], t: f64| p[1] / (1.0 + p[0] * p[1] * t);
    let z = |p: &[f64], t: f64| p[0] * y(p, t).powi(2);
    let parameters = [1.5, 2.0];
    let problem = reaction(&parameters);
    let solution = Solver::new(Ark436L2Sa).steps(20).solve(&problem).unwrap();
    let check = |qoi: Qoi<Vector>, form: &dyn Fn(&[f64]) -> f64, label: &str| {
        let estimate = solution
            .estimate(&qoi.with_parameters(Parameters::from_family(&parameters, reaction)))
            .unwrap();
        assert_estimates(&estimate, form(&parameters), label);
        let expected = derivatives(form, &parameters);
        assert_gradient(estimate.parameter_gradient(), &expected, label);
        assert_gradient(estimate.gradient().as_slice(), &[expected[1], 0.0], label);
    };
    check(Qoi::at_end(vector(&[1.0, 0.0])), &|p| y(p, 2.0), "y");
    check(Qoi::at_end(vector(&[0.0, 1.0])), &|p| z(p, 2.0), "z");
    check(
        Qoi::at(0.77, vector(&[0.0, 1.0])),
        &|p| z(p, 0.77),
        "inside",
    );
    check(
        Qoi::nonlinear_at_end(|y: &Vector| y[0] * y[1]),
        &|p| y(p, 2.0) * z(p, 2.0),
        "product",
    );
    check(
        Qoi::integral(|_, weights: &mut Vector| weights[1] = 1.0),
        &|p| p[1] - y(p, 2.0),
        "integral",
    );
}

#[test]
fn the_split_is_that_of_the_equation_with_the_constraint_put_in() {
    let problem = reaction(&[1.5, 2.0]);
    let term = |share: f64| Rhs::new(move |_, y, out| out[0] = -share * 1.5 * y[0] * y[0]);
    let ordinary = imex_models::model([2.0], 2.0, term(0.3), term(0.7));
    let [constrained, ordinary] =
        [(&problem, &[1.0, 0.0][..]), (&ordinary, &[1.0])].map(|(problem, weights)| {
            let solution = Solver::new(Ark436L2Sa).steps(40).solve(problem).unwrap();
            let estimate = solution.estimate(&Qoi::at_end(vector(weights))).unwrap();
            [
                estimate.discretization(),
                estimate.explicit(),
                estimate.implicit(),
            ]
        });
    let size: f64 = ordinary.iter().map(|term| term.abs()).sum();
    assert!(
        (0..3).all(|term| (constrained[term] - ordinary[term]).abs() < 0.05 * size),
        "{constrained:?} {ordinary:?}"
    );
}

#[test]
fn a_tolerance_is_met_in_an_algebraic_quantity() {
    let problem = reaction(&[1.5, 2.0]);
    let quantities = [
        (
            Qoi::at_end(vector(&[0.0, 1.0])),
            1.5 * (2.0_f64 / 7.0).powi(2),
        ),
        (
            Qoi::integral(|_, weights: &mut Vector| weights[1] = 1.0),
            2.0 - 2.0 / 7.0,
        ),
    ];
    for (qoi, truth) in quantities {
        let (solution, estimate) = Solver::new(Ark436L2Sa)
            .solve_to(&problem, &qoi, 1e-8)
            .unwrap();
        assert!(
            (estimate.value() - truth).abs() <= 1e-8 && solution.stats().steps() < 300,
            "{}",
            solution.stats()
        );
    }
}
