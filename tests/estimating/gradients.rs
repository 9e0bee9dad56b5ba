//! Gradients by the initial state and by parameters.

use imex_core::{EstimateOptions, Parameters, Qoi};
use imex_models::{Model, Vector, model, stiff};

use crate::checks::{assert_near, solver, sum_at_end};
use crate::trials::term;

/// `y' = p[0] y - p[1] y^2` from `p[2]`.
fn logistic(p: &[f64]) -> Model {
    let (rate, crowding) = (p[0], p[1]);
    let g = term(move |_, y| [-crowding * y[0] * y[0]]);
    model([p[2]], 1.0, term(move |_, y| [rate * y[0]]), g)
}

/// Its final value plus its integral.
fn logistic_quantity(p: &[f64]) -> f64 {
    let saturation = 1.0 + p[1] * p[2] * p[0].exp_m1() / p[0];
    p[2] * p[0].exp() / saturation + saturation.ln() / p[1]
}

fn slope(function: impl Fn(&[f64]) -> f64, at: &[f64], index: usize) -> f64 {
    let moved = |by: f64| {
        let mut point = at.to_vec();
        point[index] += by;
        function(&point)
    };
    (moved(1e-5) - moved(-1e-5)) / 2e-5
}

#[test]
fn gradients_match_a_closed_form() {
    let values = [1.5, 0.7, 0.3];
    let problem = logistic(&values);
    let solution = solver().steps(40).solve(&problem).unwrap();
    let qoi = sum_at_end(1) + Qoi::integral(|_, weights: &mut Vector| weights[0] = 1.0);
    let product = Parameters::from_product(2, |_, y: &Vector, v, out| {
        out.copy_from_slice(&[v[0] * y[0], -v[0] * y[0] * y[0]])
    });
    for (parameters, count) in [
        (Parameters::from_family(&values, logistic), 3),
        (product, 2),
    ] {
        let qoi = qoi.clone().with_parameters(parameters);
        let estimate = solution.estimate(&qoi).unwrap();
        let exact = |index: usize| slope(logistic_quantity, &values, index);
        assert_near(estimate.gradient()[0], exact(2), 1e-6, "initial state");
        assert_eq!(estimate.parameter_gradient().len(), count);
        for (index, &found) in estimate.parameter_gradient().iter().enumerate() {
            assert_near(found, exact(index), 1e-6, "parameter");
        }
    }
}

#[test]
fn a_stiff_gradient_matches_differences_of_runs() {
    let start = [2.0, -0.66];
    let from =
        |y: &[f64]| stiff::van_der_pol(1e-3, 0.5).restart(Vector::from_column_slice(y), (0.0, 0.5));
    let value = |y: &[f64]| {
        let problem = from(y);
        let solution = solver().steps(5000).solve(&problem).unwrap();
        solution.final_state().sum()
    };
    let problem = from(&start);
    let solution = solver().steps(200).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(2)).unwrap();
    for (index, &found) in estimate.gradient().iter().enumerate() {
        let expected = slope(value, &start, index);
        assert_near(found, expected, 1e-3 * expected.abs(), "van der Pol");
    }
}

#[test]
fn the_kept_adjoint_is_the_gradient_at_each_node() {
    let problem = crate::trials::forced(f64::cos);
    let solution = solver().steps(8).solve(&problem).unwrap();
    let options = EstimateOptions::new().keep_adjoint(true);
    let estimate = solution.estimate_with(&sum_at_end(1), &options).unwrap();
    for (node, t) in estimate.mesh().iter().enumerate() {
        let found = estimate.adjoint(node).unwrap()[0];
        assert_near(found, (t - 1.0).exp(), 1e-7, "adjoint");
    }
    assert_eq!(estimate.adjoint(9), None);
    assert_eq!(solution.estimate(&sum_at_end(1)).unwrap().adjoint(0), None);
}
