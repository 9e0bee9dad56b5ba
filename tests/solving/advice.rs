//! A message names the cause, and advises only what can help.

use imex_core::{Error, LinearSolver};
use imex_models::{Rhs, model};

use crate::support::*;

#[track_caller]
fn assert_advises(error: &Error, useful: &str, useless: &str) {
    let message = format!("{error:?}");
    assert!(
        message.contains(useful) && !message.contains(useless),
        "{message}"
    );
}

#[test]
fn shorter_steps_are_not_advised_at_their_floor() {
    // The solution is sqrt(25 - 4 t).
    let problem = model([5.0], 50.0, nothing(), scalar(|_, y| -2.0 / y));
    for outcome in [ark().solve(&problem), ars().solve(&problem)] {
        let error = assert_fails!(outcome, NewtonFailed { .. } | StepTooSmall { .. });
        assert_near(&[error.time().unwrap()], &[6.25], 1e-3);
        assert_advises(&error, "step size", "shorter");
    }
}

#[test]
fn min_step_is_named_when_it_is_in_the_way() {
    let singular = model([1.0], 1.0, nothing(), scalar(|_, y| 4.0 * y).linear());
    let rootless = model([1.0], 4.0, nothing(), scalar(|_, y| 1.0 + y * y));
    let starved = circle((0.0, 100.0))
        .implicit_term(Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -y[0]])))
        .with_linear_solver(LinearSolver::gmres().max_iterations(1));
    for (problem, length, cause) in [
        (singular, 1.0, "singular matrix"),
        (rootless, 4.0, "Newton's iteration"),
        (starved, 100.0, "iterative linear solver"),
    ] {
        let held = error_of(ark().min_step(length).solve(&problem));
        assert_advises(&held, cause, "shorter");
        assert_advises(&held, "`min_step`", "floor");
        assert_advises(
            &error_of(ark().steps(1).solve(&problem)),
            "shorter steps",
            "min_step",
        );
    }
    let error = assert_fails!(
        ark().min_step(2.0).solve(&circle((0.0, 100.0))),
        StepTooSmall { .. }
    );
    assert_advises(&error, "`min_step`", "blow up");
}

#[test]
fn tolerances_are_blamed_only_for_steps_that_they_chose() {
    let problem = circle((0.0, 100.0));
    let few = ark().max_steps(50);
    assert_advises(&error_of(few.solve(&problem)), "tolerance", "`max_step`");
    assert_advises(
        &error_of(few.max_step(1e-3).solve(&problem)),
        "`max_step`",
        "tolerance",
    );

    let wrong = scalar(|_, y| -1e6 * y).with_rows(|_| [[0.0]]);
    let wrong = model([1.0], 1.0, scalar(|t, _| 1e6 * t.cos()), wrong);
    assert_advises(
        &error_of(ark().max_steps(500).solve(&wrong)),
        "Jacobian",
        "tolerance",
    );

    let late = over((1e9, 1e9 + 1e-4), problem);
    let error = assert_fails!(ark().steps(1000).solve(&late), StepTooSmall { .. });
    assert_advises(&error, "fewer steps", "tolerance");
}
