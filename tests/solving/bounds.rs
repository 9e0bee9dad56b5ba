//! Terms that are defined only up to a bound, with the state at it or creeping towards it.

use imex_core::{CallbackError, LinearSolver, Problem, Qoi, Structure, Term};
use imex_models::{Rhs, Vector, model};

use crate::support::*;

/// The rate at which a `gap` to a bound closes. It is NaN beyond the bound.
fn closing(gap: f64) -> f64 {
    gap.powf(1.5)
}

/// What is left at `t` of a gap of one.
fn gap_at(t: f64) -> f64 {
    (1.0 + 0.5 * t).powi(-2)
}

#[test]
fn a_conversion_creeps_up_to_one() {
    for end in [1e3, 1e4, 1e5] {
        for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
            println!("{end} {linear_solver:?}");
            let problem = model([0.0], end, Rhs::absent(), scalar(|_, x| closing(1.0 - x)))
                .with_linear_solver(linear_solver);
            let (solution, exact) = (ark().solve(&problem).unwrap(), 1.0 - gap_at(end));
            assert_near(solution.final_state().as_slice(), &[exact], 1e-6);
            let estimate = solution.estimate(&Qoi::at_end(Vector::repeat(1, 1.0)));
            assert_near(&[estimate.unwrap().corrected()], &[exact], 1e-8);
        }
    }
}

/// One unknown that moves, and four that sit at bounds: above and below, at zero and away from it.
fn at_four_bounds(y: &[f64], out: &mut [f64]) {
    let gaps = [y[0], 1.0 - y[1], y[2] - 2.0, y[3], -y[4]];
    let signs = [-1.0, 1.0, -1.0, -1.0, 1.0];
    (0..5).for_each(|i| out[i] = signs[i] * closing(gaps[i]));
}

const AT_BOUNDS: [f64; 5] = [1.0, 1.0, 2.0, 0.0, 0.0];

#[test]
fn each_component_is_differenced_on_its_own_side() {
    let exact = [gap_at(1.0), 1.0, 2.0, 0.0, 0.0];
    for structure in [Structure::Dense, Structure::BlockDiagonal { size: 1 }] {
        for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
            let g = Rhs::new(|_, y, out| at_four_bounds(y, out)).with_structure(structure.clone());
            let problem = model(AT_BOUNDS, 1.0, nothing(), g).with_linear_solver(linear_solver);
            for solver in [ark(), ark().steps(20)] {
                let solution = solver.solve(&problem).unwrap();
                assert_near(solution.final_state().as_slice(), &exact, 1e-5);
                let estimate = solution.estimate(&Qoi::at_end(Vector::repeat(5, 1.0)));
                assert_near(
                    &[estimate.unwrap().corrected()],
                    &[exact.iter().sum()],
                    1e-7,
                );
            }
        }
    }
}

/// The same term, which refuses where it would be NaN.
struct Refusing(CallbackError);

impl Term<Vector> for Refusing {
    fn eval(&self, _t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        at_four_bounds(y.as_slice(), out.as_mut_slice());
        match out.iter().any(|slope| slope.is_nan()) {
            true => Err(self.0.clone()),
            false => Ok(()),
        }
    }
}

#[test]
fn a_recoverable_refusal_marks_a_bound_and_a_fatal_one_ends_the_run() {
    let problem = |error| {
        Problem::new(Vector::from_row_slice(&AT_BOUNDS), (0.0, 1.0)).implicit_term(Refusing(error))
    };
    let soft = problem(CallbackError::recoverable("outside"));
    let end = ark().steps(20).solve(&soft).unwrap().final_state()[0];
    assert_near(&[end], &[gap_at(1.0)], 1e-6);
    let hard = problem(CallbackError::new("outside"));
    assert_fails!(ark().steps(20).solve(&hard), Callback(_));
}

#[test]
fn a_term_that_is_defined_on_neither_side_is_named() {
    let problem = model(
        [1.0],
        1.0,
        nothing(),
        scalar(|_, y| closing(-(y - 1.0).abs())),
    );
    for solver in [ark(), ark().steps(3)] {
        assert_fails!(
            solver.solve(&problem),
            NotFinite {
                what: "the implicit term",
                ..
            }
        );
    }
}

#[test]
fn a_quantity_is_differenced_inside_its_domain() {
    let problem = model(
        [1.0, 1.0],
        1.0,
        nothing(),
        Rhs::from_zero(|_, y, out| out[0] = -y[0]),
    );
    let quantity = Qoi::nonlinear_at_end(|y: &Vector| y[0] + closing(1.0 - y[1]));
    let solution = ars().steps(10).solve(&problem).unwrap();
    let corrected = solution.estimate(&quantity).unwrap().corrected();
    assert_near(&[corrected], &[(-1_f64).exp()], 1e-8);
}
