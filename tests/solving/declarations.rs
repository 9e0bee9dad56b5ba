//! A false declaration gives an error or the right answer, never a wrong one.

use imex_core::{ErrorKind, LinearSolver, Structure};
use imex_models::{Model, Rhs, model};

use crate::support::*;

#[track_caller]
fn assert_right_or_refused(problem: Model, exact: &[f64]) {
    for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
        let problem = problem.clone().with_linear_solver(linear_solver.clone());
        for (solver, allowed) in [(ark().steps(100), 1e-6), (ark().max_steps(2000), 1e-4)] {
            println!("{linear_solver:?} {allowed}");
            match solver.solve(&problem) {
                Ok(solution) => assert_near(solution.final_state().as_slice(), exact, allowed),
                Err(failure) => assert!(
                    matches!(
                        failure.kind(),
                        ErrorKind::NotLinear
                            | ErrorKind::NewtonFailed { .. }
                            | ErrorKind::TooManySteps { .. }
                    ),
                    "{failure}"
                ),
            }
        }
    }
}

#[test]
fn a_nonlinear_term_declared_linear() {
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| -y * y).linear());
    assert_fails!(ark().solve(&problem), NotLinear);
    assert_right_or_refused(problem, &[0.5]);
}

#[test]
fn a_time_varying_term_declared_constant() {
    let late = scalar(|t, y| -y * (1.0 + 1e5 * (t - 0.8).max(0.0).powi(6)));
    let exact = (-1.0 - 1e5 * 0.2_f64.powi(7) / 7.0).exp();
    assert_right_or_refused(model([1.0], 1.0, nothing(), late.linear()), &[exact]);
}

#[test]
fn a_term_that_is_linear_only_near_the_start() {
    // The state is 10 t, and the terms cancel on it.
    let excess = |y: f64| 0.1 * (y - 5.0).max(0.0).powi(4);
    let f = scalar(move |t, _| 10.0 + excess(10.0 * t));
    let problem = model([0.0], 1.0, f, scalar(move |_, y| -excess(y)).linear());
    assert_fails!(ark().steps(100).solve(&problem), NotLinear);
}

#[test]
fn a_structure_that_is_too_narrow() {
    let exchange = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1] - y[0], y[0] - y[1]]))
        .with_structure(Structure::BlockDiagonal { size: 1 });
    let gap = (-2_f64).exp();
    for g in [exchange.clone(), exchange.clone().linear()] {
        assert_right_or_refused(
            model([2.0, 0.0], 1.0, nothing(), g),
            &[1.0 + gap, 1.0 - gap],
        );
    }
    let g = exchange.with_rows(|_| [[-1.0, 1.0], [1.0, -1.0]]);
    let problem = model([2.0, 0.0], 1.0, nothing(), g);
    assert_fails!(
        ark().solve(&problem),
        OutsideStructure {
            row: 0,
            column: 1,
            ..
        }
    );
}

#[test]
fn a_wrong_jacobian() {
    for given in [0.0, 5.0, -1e3, -1e7, -1e12] {
        let g = scalar(|t, y| -2.0 * t * y).with_rows(move |_| [[given]]);
        println!("{given}");
        assert_right_or_refused(model([1.0], 1.0, nothing(), g), &[(-1_f64).exp()]);
    }
}

#[test]
fn a_wrong_jacobian_under_gmres() {
    let g = scalar(|t, y| -2.0 * t * y)
        .with_rows(|_| [[-1e12]])
        .with_structure(Structure::BlockDiagonal { size: 1 });
    assert_right_or_refused(model([1.0], 1.0, nothing(), g), &[(-1_f64).exp()]);
}
