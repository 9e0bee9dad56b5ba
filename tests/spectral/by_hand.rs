//! Steps, and changes of the state, that the caller makes in a loop of their own.

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{CallbackError, ErrorKind, Event, Keep, Problem, Qoi, Solver, Term};

use crate::support::{assert_close, assert_finds, assert_refused, logistic, logistic_at};

#[test]
fn equal_steps_are_those_of_a_fixed_mesh_whatever_the_solver_says() {
    for end in [1.0, -1.0] {
        let (problem, solver) = (logistic(end), Solver::new(Ark436L2Sa));
        let fixed = solver.clone().steps(10).solve(&problem).unwrap();
        for solver in [solver.clone(), solver.steps(3)] {
            let mut run = solver.start(&problem).unwrap();
            (0..10).for_each(|_| run.step_by(0.1).unwrap());
            assert!(run.is_finished());
            assert_close(run.state(), fixed.final_state(), 1e-14);
            run.step_by(0.1).unwrap();
            assert_eq!(run.stats().steps(), 10);
        }
    }
}

#[test]
fn a_step_ends_at_a_stop_a_jump_or_a_root() {
    let problem = Problem::new(vec![0.0], (0.0, 9.0))
        .explicit(|_t, _y, out| out[0] = 1.0)
        .with_jump(2.0, |y| y[0] += 1.0)
        .with_event(Event::new(|_t, y: &Vec<f64>| y[0] - 4.0).reset(|_t, y| y[0] = -9.0));
    let mut run = Solver::new(Ars222)
        .stop_times([1.0])
        .start(&problem)
        .unwrap();
    for expected in [[1.0, 1.0], [2.0, 3.0], [3.0, -9.0], [9.0, -3.0]] {
        run.step_by(100.0).unwrap();
        assert_close(&[run.time(), run.state()[0]], &expected, 1e-10);
    }
}

#[test]
fn a_mix_with_the_solvers_own_steps_has_its_error_whatever_is_kept() {
    let (problem, exact) = (logistic(4.0), logistic_at(4.0));
    for keep in [Keep::All, Keep::End] {
        let solver = Solver::new(Ars222).keep(keep).stop_times([1.0, 1.1]);
        for solver in [solver.clone().steps(37), solver.tolerances(1e-4, 1e-4)] {
            let (mut run, mut times) = (solver.start(&problem).unwrap(), vec![0.0]);
            while !run.is_finished() {
                match times.len() % 5 {
                    0 | 1 => run.step().unwrap(),
                    _ => run.step_by(0.05 / run.state()[0].max(0.3)).unwrap(),
                }
                times.push(run.time());
            }
            assert!(
                times.is_sorted_by(|a, b| a < b) && times.contains(&1.0) && times.contains(&1.1)
            );
            let solution = run.into_solution();
            assert_finds(
                &solution.global_error().unwrap(),
                solution.final_state(),
                &exact,
            );
            let estimate = solution.estimate(&Qoi::at_end(vec![1.0])).unwrap();
            assert!(
                estimate.is_reliable() && estimate.mesh() == times,
                "{estimate}"
            );
        }
    }
}

#[test]
fn a_step_that_fails_may_be_tried_again_unless_the_error_is_fatal() {
    struct Decay;

    impl Term<Vec<f64>> for Decay {
        fn eval(&self, t: f64, y: &Vec<f64>, out: &mut Vec<f64>) -> Result<(), CallbackError> {
            out[0] = -y[0];
            match (t > 20.0, y[0] < 0.0) {
                (true, _) => Err(CallbackError::new("no data")),
                (_, true) => Err(CallbackError::recoverable("negative")),
                _ => Ok(()),
            }
        }
    }

    let problem = Problem::new(vec![1.0], (0.0, 100.0)).explicit_term(Decay);
    let mut run = Solver::new(Ars222).start(&problem).unwrap();
    run.step_by(0.5).unwrap();
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY, 1e-20, 10.0] {
        assert!(run.step_by(bad).is_err(), "{bad}");
        assert_eq!(run.time(), 0.5);
    }
    assert!(matches!(
        run.advance_to(0.25).unwrap_err().kind(),
        ErrorKind::OutsideSpan { .. }
    ));
    run.step_by(0.5).unwrap();
    assert_close(run.state(), &vec![0.625 * 0.625], 1e-15);
    assert_eq!(
        run.step_by(90.0).unwrap_err(),
        run.step_by(0.1).unwrap_err()
    );
}

#[test]
fn a_changed_state_is_gone_on_from_with_no_stale_slope() {
    let solver = Solver::new(Ars222).steps(1);
    let (problem, restarted) = (logistic(1.0), logistic(1.0).restart(vec![0.7], (0.5, 1.0)));
    let mut run = solver.start(&problem).unwrap();
    run.step_by(0.5).unwrap();
    run.change_state(|y| y[0] = 0.7).unwrap();
    run.step().unwrap();
    assert_close(
        run.state(),
        solver.solve(&restarted).unwrap().final_state(),
        1e-13,
    );
    assert_eq!(run.into_solution().at(0.5).unwrap(), [0.7]);
}

#[test]
fn a_change_drops_the_half_step_ahead_and_fires_no_event() {
    let problem = logistic(1.0).with_event(Event::new(|_t, y: &Vec<f64>| y[0] - 0.3));
    let mut run = Solver::new(Ars222)
        .tolerances(1e-7, 1e-7)
        .start(&problem)
        .unwrap();
    run.step().unwrap();
    let t = run.time();
    run.change_state(|y| y[0] = 0.5).unwrap();
    assert_close(
        run.advance_to(0.5 * t).unwrap(),
        &logistic_at(0.5 * t),
        1e-7,
    );
    assert_close(
        run.advance_to(1.0).unwrap(),
        &logistic_at(9_f64.ln() + 1.0 - t),
        1e-5,
    );
    assert!(run.crossings().is_empty());
}

#[test]
fn a_bad_change_leaves_the_state_and_the_run_as_they_were() {
    let problem = logistic(1.0);
    let mut run = Solver::new(Ars222)
        .steps(10)
        .keep(Keep::End)
        .start(&problem)
        .unwrap();
    assert!(matches!(
        run.change_state(|y| y.push(1.0)).unwrap_err().kind(),
        ErrorKind::Dimension { .. }
    ));
    assert!(matches!(
        run.change_state(|y| y[0] = f64::NAN).unwrap_err().kind(),
        ErrorKind::NotFinite { .. }
    ));
    run.change_state(|y| y[0] = y[0].max(0.0)).unwrap();
    run.advance_to(1.0).unwrap();
    let solution = run.into_solution();
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &logistic_at(1.0),
    );
}

#[test]
fn a_change_counts_as_error_and_what_cannot_be_found_is_refused() {
    let problem = logistic(1.0);
    let solve = |keep: Keep| {
        let mut run = Solver::new(Ars222)
            .steps(10)
            .keep(keep)
            .start(&problem)
            .unwrap();
        while !run.is_finished() {
            run.step().unwrap();
            run.change_state(|y| y[0] *= 0.9999).unwrap();
        }
        run.into_solution()
    };
    let solution = solve(Keep::All);
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &logistic_at(1.0),
    );
    assert_refused(
        &solution.estimate(&Qoi::at_end(vec![1.0])).unwrap_err(),
        "global_error",
    );
    assert_refused(
        &solve(Keep::End).global_error().unwrap_err(),
        "with_step_hook",
    );
}
