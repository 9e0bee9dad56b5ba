//! Bad input and failed runs: a typed cause, a time, and what was computed.

use imex_core::{CallbackError, Keep, LinearSolver, Problem, Term};
use imex_models::{Vector, model};

use crate::support::*;

#[test]
fn absurd_options_are_refused() {
    let problem = decay((0.0, 1.0));
    for solver in [
        ark().step_size(0.0),
        ark().step_size(-0.1),
        ark().step_size(f64::NAN),
        ark().step_size(1e-300),
        ark().steps(usize::MAX),
        ark().tolerances(0.0, 0.0),
        ark().tolerances(-1e-6, 1e-6),
        ark().tolerances(1e-6, f64::NAN),
        ark().tolerances(1e-30, 0.0),
        ark().tolerances(2.0, 1.0),
        ark().newton_tolerances(f64::NAN, 1.0),
        ark().first_step(0.0),
        ark().max_step(f64::NAN),
        ark().min_step(0.2).max_step(0.1),
    ] {
        assert_fails!(solver.solve(&problem), InvalidInput { .. });
    }
    for gmres in [
        LinearSolver::gmres().restart_after(0),
        LinearSolver::gmres().max_iterations(0),
    ] {
        let problem = problem.clone().with_linear_solver(gmres);
        assert_fails!(ark().solve(&problem), InvalidInput { .. });
    }
    for span in [(0.0, f64::INFINITY), (f64::NAN, 1.0), (-1e308, 1e308)] {
        assert_fails!(
            ark().solve(&over(span, problem.clone())),
            InvalidInput { .. }
        );
    }
    assert_fails!(
        ark().solve(&model([], 1.0, nothing(), nothing())),
        InvalidInput { .. }
    );
}

#[test]
fn bad_meshes_and_times_are_named() {
    let problem = decay((0.0, 1.0));
    assert_fails!(ark().steps(0).solve(&problem), ZeroSteps);
    assert_fails!(ark().mesh([]).solve(&problem), ZeroSteps);
    let unordered = ark().mesh([0.0, 0.6, 0.4, 1.0]).solve(&problem);
    assert_eq!(
        assert_fails!(unordered, UnorderedMesh { index: 2, .. }).time(),
        Some(0.4)
    );
    for nodes in [
        [0.0, 0.0, 1.0],
        [0.0, f64::NAN, 1.0],
        [0.0, 0.5, 0.9],
        [0.1, 0.5, 1.0],
        [0.0, 0.5, f64::INFINITY],
    ] {
        assert_fails!(ark().mesh(nodes).solve(&problem), UnorderedMesh { .. });
    }
    let outside = ark().keep(Keep::Times(vec![1.5])).solve(&problem);
    assert_eq!(assert_fails!(outside, OutsideSpan { .. }).time(), Some(1.5));
    assert_fails!(
        ark().stop_times([f64::NAN]).solve(&problem),
        OutsideSpan { .. }
    );
}

#[test]
fn wrong_sizes_are_named() {
    let problem = decay((0.0, 1.0));
    let solver = ark().component_tolerances(1e-6, [1e-9; 3]);
    assert_fails!(
        solver.solve(&problem),
        Dimension {
            expected: 1,
            found: 3,
            ..
        }
    );
    let resizing = problem
        .explicit_term(imex_core::Zero)
        .explicit(|_, _, out| *out = Vector::zeros(2));
    let error = assert_fails!(
        ars().solve(&resizing),
        Dimension {
            expected: 1,
            found: 2,
            ..
        }
    );
    assert_eq!(error.time(), Some(0.0));
}

#[test]
fn a_nan_names_its_term_and_time_and_keeps_the_run_so_far() {
    let fading = scalar(|t, y| if t > 0.55 { f64::NAN } else { -y });
    for (f, g, name) in [
        (fading.clone(), nothing(), "the explicit term"),
        (nothing(), fading.clone(), "the implicit term"),
        (nothing(), fading.linear(), "the implicit term"),
    ] {
        let problem = model([1.0], 1.0, f, g);
        for outcome in [
            ark().steps(10).solve(&problem),
            ark().solve(&problem),
            ars().solve(&problem),
        ] {
            let (error, partial) = outcome.unwrap_err().into_parts();
            let error = assert_fails!(Err::<(), _>(error), NotFinite { what, .. } if *what == name);
            assert!((0.55..=0.6001).contains(&error.time().unwrap()), "{error}");
            let reached = partial.final_time();
            assert!(reached >= 0.5 && partial.times().last() == Some(&reached));
            assert_near(partial.final_state().as_slice(), &[(-reached).exp()], 1e-4);
            assert!(partial.stats().failed_steps() < 500);
        }
    }
    let problem = model([f64::NAN], 1.0, nothing(), nothing());
    assert_fails!(
        ark().solve(&problem),
        NotFinite {
            what: "the initial state",
            ..
        }
    );
}

#[test]
fn a_singular_stage_is_named() {
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| 4.0 * y).linear());
    let error = assert_fails!(ark().steps(1).solve(&problem), SingularMatrix);
    assert_eq!(error.time(), Some(0.5));
}

#[test]
fn a_stage_with_no_root_is_named() {
    let problem = model([1.0], 4.0, nothing(), scalar(|_, y| 1.0 + y * y));
    let error = assert_fails!(ark().steps(1).solve(&problem), NewtonFailed { .. });
    assert_eq!(error.time(), Some(2.0));
}

#[test]
fn blow_up_ends_at_the_pole() {
    let square = scalar(|_, y| y * y);
    for (f, g) in [(square.clone(), nothing()), (nothing(), square)] {
        let problem = model([1.0], 2.0, f, g);
        let error = assert_fails!(ark().solve(&problem), StepTooSmall { .. });
        assert_near(&[error.time().unwrap()], &[1.0], 1e-4);
    }
}

#[test]
fn limits_on_steps_end_the_run() {
    let problem = circle((0.0, 100.0));
    let failure = ars().max_steps(7).solve(&problem).unwrap_err();
    assert_eq!(failure.trajectory().times().len(), 8);
    assert_fails!(Err::<(), _>(failure), TooManySteps { limit: 7, .. });
    assert_fails!(ark().min_step(2.0).solve(&problem), StepTooSmall { .. });
}

#[test]
fn a_tolerance_below_rounding_is_refused_and_not_ground_at() {
    let problem = circle((0.0, 1.0));
    let solver = ark().tolerances(0.0, 1e-30).max_steps(20_000);
    assert_fails!(solver.solve(&problem), InvalidInput { .. });
}

/// `y' = -y`, which refuses negative states.
struct Positive(CallbackError);

impl Term<Vector> for Positive {
    fn eval(&self, _t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        out[0] = -y[0];
        if y[0] < 0.0 {
            Err(self.0.clone())
        } else {
            Ok(())
        }
    }
}

#[test]
fn only_a_recoverable_refusal_is_retried() {
    let problem =
        |error| Problem::new(Vector::repeat(1, 1.0), (0.0, 5.0)).explicit_term(Positive(error));
    let (soft, hard) = (
        problem(CallbackError::recoverable("negative")),
        problem(CallbackError::new("negative")),
    );
    let solution = ark().first_step(5.0).solve(&soft).unwrap();
    assert_digits(solution.final_state().as_slice(), &[(-5_f64).exp()], 1e-4);
    assert_fails!(ark().steps(1).solve(&soft), Callback(_));
    let error = assert_fails!(ark().first_step(5.0).solve(&hard), Callback(_));
    assert_eq!(error.to_string(), "at t = 2.5: a callback failed: negative");
}

#[test]
fn a_record_beyond_the_budget_is_refused_before_it_is_filled() {
    let problem = decay((0.0, 1.0));
    let huge = ark().steps(1_000_000_000);
    assert_fails!(huge.start(&problem), TooLarge { .. });
    let huge = huge.keep(Keep::End);
    assert_eq!(huge.start(&problem).unwrap().time(), 0.0);
    assert_fails!(huge.stop_times([0.3]).start(&problem), TooLarge { .. });
}

#[test]
fn an_adaptive_record_stops_at_the_budget_and_is_handed_back() {
    let problem = circle((0.0, 100.0));
    // A time and two values take 24 bytes.
    let failure = ark().memory_budget(24 * 50).solve(&problem).unwrap_err();
    let partial = failure.trajectory();
    assert_eq!(partial.times().len(), 50);
    assert_near(
        &[partial.final_state()[0]],
        &[partial.final_time().cos()],
        1e-4,
    );
    assert_fails!(Err::<(), _>(failure), TooLarge { .. });
}
