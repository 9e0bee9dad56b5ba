//! Spans with no end.

use std::ops::ControlFlow;

use imex_core::{Event, Keep, Qoi, Structure, System, Term};
use imex_models::{Model, Rhs, Vector, model};

use crate::support::*;

const ENDS: [f64; 4] = [f64::INFINITY, f64::MAX, f64::NEG_INFINITY, f64::MIN];

fn until(level: f64) -> Event<Vector> {
    Event::new(move |_, y: &Vector| y[0] - level).terminal()
}

/// Its solution is `1 - exp(-|t|)`.
fn charging(end: f64) -> Model {
    model(
        [0.0],
        end,
        nothing(),
        scalar(move |_, y| end.signum() * (1.0 - y)),
    )
}

#[test]
fn a_terminal_event_ends_the_run_however_it_begins() {
    for end in ENDS.into_iter().chain([1e300, 1e30]) {
        let from_rest = model([0.0], end, scalar(|t, _| t.sin()), nothing());
        let level = model([1.0], end, scalar(|t, y| -2.0 * t * y), nothing());
        for (problem, time) in [
            (charging(end).with_event(until(0.9)), 10_f64.ln()),
            (from_rest.with_event(until(0.5)), 0.5_f64.acos()),
            (level.with_event(until(0.5)), 2_f64.ln().sqrt()),
        ] {
            for solution in [ark().solve(&problem), ars().solve(&problem)] {
                assert_near(
                    &[solution.unwrap().final_time()],
                    &[time.copysign(end)],
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn stops_and_output_times_work_up_to_the_event() {
    for end in ENDS {
        let (problem, sign) = (charging(end).with_event(until(0.9)), end.signum());
        let solver = ark().stop_times([-sign, sign, 9.0 * sign, end]);
        assert!(solver.solve(&problem).unwrap().times().contains(&sign));
        let solver = solver.keep(Keep::Times(vec![0.0, 2.0 * sign, 5.0 * sign]));
        let solution = solver.solve(&problem).unwrap();
        let kept = Vec::from_iter(solution.states().map(|state| state[0]));
        assert_near(&kept, &[0.0, 1.0 - (-2_f64).exp()], 1e-5);
    }
}

#[test]
fn what_could_never_end_is_refused_at_once() {
    let qoi = Qoi::at_end(Vector::repeat(1, 1.0));
    for end in ENDS {
        let watched = charging(end).with_event(Event::new(|_, y: &Vector| y[0] - 0.9));
        let failure = ark().solve(&watched).unwrap_err();
        assert_eq!(failure.trajectory().stats().steps(), 0);
        let error = assert_fails!(Err::<(), _>(failure), InvalidInput { .. });
        assert!(error.to_string().contains("terminal event"), "{error}");

        let problem = charging(end).with_event(until(0.9));
        for solver in [
            ark().steps(10),
            ark().step_size(0.1),
            ark().mesh([0.0, end]),
        ] {
            assert_fails!(
                solver.solve(&problem),
                InvalidInput {
                    what: "the end of the span",
                    ..
                }
            );
        }
        assert_fails!(
            ars().solve_to(&charging(end), &qoi, 1e-6),
            InvalidInput { .. }
        );
    }
}

#[test]
fn an_event_that_never_comes_is_named_and_the_run_handed_back() {
    for end in ENDS {
        let problem = charging(end).with_event(until(2.0));
        let (error, run) = ark().solve(&problem).unwrap_err().into_parts();
        assert!(error.to_string().contains("no terminal event"), "{error}");
        assert!(run.stats().steps() < 2000, "{}", run.stats());
        assert_near(run.final_state().as_slice(), &[1.0], 1e-6);

        let growth = model([1.0], end, scalar(move |_, y| end.signum() * y), nothing());
        let error = error_of(ark().solve(&growth.with_event(until(0.0))));
        assert!(error.to_string().contains("no terminal event"), "{error}");

        let problem = circle((0.0, end)).with_event(until(2.0));
        let error = assert_fails!(ark().max_steps(500).solve(&problem), TooManySteps { .. });
        assert!(error.to_string().contains("no terminal event"), "{error}");
    }
}

#[test]
fn the_caller_may_end_the_run() {
    for end in ENDS {
        let problem = charging(end);
        for keep in [Keep::All, Keep::End] {
            let mut run = ars().keep(keep).start(&problem).unwrap();
            let state = run.advance_to(end.signum()).unwrap();
            assert_near(state.as_slice(), &[1.0 - (-1_f64).exp()], 1e-4);
            let solution = run.into_solution();
            let error = 1.0 - (-solution.final_time().abs()).exp() - solution.final_state()[0];
            let estimate = solution.estimate(&Qoi::at_end(Vector::repeat(1, 1.0)));
            assert_digits(&[estimate.unwrap().error()], &[error], 0.01);
        }
        let outcome = ark().solve_observed(&problem, |progress| {
            assert_eq!(progress.fraction(), 0.0);
            ControlFlow::Break(())
        });
        assert_fails!(outcome, Cancelled);
    }
}

#[test]
fn structure_is_detected_at_finite_times() {
    for end in ENDS {
        let g = Rhs::new(|t, y, out| (0..8).for_each(|i| out[i] = -(1.0 + t * t) * y[i]));
        let problem = model([1.0; 8], end, nothing(), g)
            .detect_structure()
            .unwrap();
        assert_eq!(
            problem.terms().1.structure(),
            Structure::BlockDiagonal { size: 1 }
        );
    }
}
