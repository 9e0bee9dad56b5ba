//! Terms with a kink, a bound or a narrow feature within a tolerance of the state, and so within the move of a difference.

use std::f64::consts::PI;

use imex_core::schemes::{Ark324L2Sa, Ars443};
use imex_core::{LinearSolver, Solver};
use imex_models::{Rhs, model};

use crate::support::*;

const TOLERANCES: [(f64, f64); 4] = [(1e-3, 1e-6), (1e-4, 1e-6), (1e-5, 1e-8), (1e-6, 1e-9)];
/// Each problem takes a few tens with its exact Jacobian.
const MAX_STEPS: usize = 300;

fn assert_solves(g: fn(f64, f64) -> f64, initial: f64, end: f64, exact: f64) {
    let problem = model([initial], end, Rhs::absent(), scalar(g));
    for (relative, absolute) in TOLERANCES {
        println!("{relative:e}");
        let solver = ark().tolerances(relative, absolute).max_steps(MAX_STEPS);
        let solution = solver.solve(&problem).unwrap();
        let tolerance = absolute + relative * exact.abs();
        assert_near(
            solution.final_state().as_slice(),
            &[exact],
            10.0 * tolerance,
        );
        let corrected = solution.global_error().unwrap().corrected()[0];
        assert_near(&[corrected], &[exact], tolerance);
    }
}

#[test]
fn a_steady_state_may_lie_just_inside_a_bound() {
    let root = 2.0 / (1.0 + (1.0 + 4e-6_f64).sqrt());
    assert_solves(|_, y| 1e3 * (1.0 - y).sqrt() - y, 0.0, 10.0, root);
    let root = 1.0 / (1.0 + (-10_f64).exp());
    assert_solves(|_, y| 10.0 + ((1.0 - y) / y).ln(), 0.5, 10.0, root);
}

#[test]
fn a_feature_may_be_far_narrower_than_the_state() {
    // Both are slaved to the forcing.
    let thermostat = |t: f64, y: f64| 0.5 * t.cos() - 100.0 * ((y - 300.0) / 0.01).tanh();
    assert_solves(
        thermostat,
        299.0,
        32.0 * PI,
        300.0 + 0.01 * 0.005_f64.atanh(),
    );
    let cubic = |t: f64, y: f64| t.cos() - 1e6 * (y - 1e3).powi(3);
    assert_solves(cubic, 1001.0, 8.0 * PI, 1000.01);
}

#[test]
fn a_contact_lets_go() {
    // It last leaves the wall at a crest of the sine.
    let exact = 10_f64.sin() - 0.5;
    for stiffness in [1e6, 1e8] {
        let g = scalar(move |t, y| t.cos() - stiffness * (y - 0.5).max(0.0));
        let problem = model([0.0], 10.0, Rhs::absent(), g);
        let solvers = [
            ark().tolerances(1e-4, 1e-8).max_steps(MAX_STEPS),
            ark().max_steps(MAX_STEPS),
            ark().steps(2000),
            ark().steps(200).newton_tolerances(1e-6, 1e-9),
        ];
        for solver in solvers {
            let solution = solver.solve(&problem).unwrap();
            assert_near(solution.final_state().as_slice(), &[exact], 5e-3);
        }
        let solution = Solver::new(Ars443).steps(2000).solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[exact], 1e-4);
    }
}

#[test]
fn a_state_that_decays_into_the_rounding_of_its_term_keeps_its_stiffness() {
    for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
        let g = scalar(|_, y| 1e3 * (1.0 - y.exp()));
        let problem = model([1.0], 100.0, Rhs::absent(), g).with_linear_solver(linear_solver);
        let solver = Solver::new(Ark324L2Sa).tolerances(1e-6, 1e-6);
        let solution = solver.max_steps(MAX_STEPS).solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[0.0], 1e-6);
    }
}
