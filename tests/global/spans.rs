//! Where a run starts, stops and ends.

use imex_core::{Event, Keep};
use imex_models::{Model, Vector};

use crate::checks::{
    assert_sharp, circle, distance, fourth_order, rotor, scalar, second_order, swapped,
};

const JUMP: f64 = 0.73;

/// Decays until the jump, and then rises to one.
fn switched(is_on: fn(f64) -> bool) -> [Model; 2] {
    let explicit = scalar(1.0, 2.0, move |t, y| f64::from(is_on(t)) - y);
    [swapped(&explicit), explicit]
}

fn response(t: f64) -> Vec<f64> {
    vec![(-t).exp() + (1.0 - (JUMP - t).exp()).max(0.0)]
}

#[test]
fn a_jump_at_a_stop_time_is_sampled_from_each_side() {
    for problem in [switched(|t| t > JUMP), switched(|t| t >= JUMP)].concat() {
        for keep in [Keep::All, Keep::End, Keep::Times(vec![0.7, JUMP, 0.74])] {
            for solver in [fourth_order().steps(10), fourth_order()] {
                let solver = solver.stop_times([JUMP]).keep(keep.clone());
                let error = assert_sharp(&solver.solve(&problem).unwrap(), response, "stop");
                // Closing in on a jump would take a rejection for each bit of its time.
                assert!(error.stats().rejected_steps() < 16, "{}", error.stats());
            }
        }
    }
}

#[test]
fn a_jump_with_no_stop_time_is_found() {
    for problem in switched(|t| t > JUMP) {
        for solver in [fourth_order().steps(10), fourth_order()] {
            assert_sharp(&solver.solve(&problem).unwrap(), response, "no stop");
        }
    }
}

#[test]
fn an_empty_span_has_no_error() {
    let problem = rotor((1.0, 1.0));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![1.0, 1.0])] {
        for solver in [fourth_order().steps(3), fourth_order()] {
            let solution = solver.keep(keep.clone()).solve(&problem).unwrap();
            let error = solution.global_error().unwrap();
            assert_eq!(error.at_end().as_slice(), [0.0; 2]);
            assert_eq!(error.uncertainty().as_slice(), [0.0; 2]);
            assert!(error.is_reliable());
            assert!(error.corrected_states().eq(solution.states()));
        }
    }
}

#[test]
fn a_terminal_event_ends_the_error_at_its_time() {
    for end in [9.0, f64::INFINITY, f64::NEG_INFINITY] {
        let problem = rotor((0.0, end)).with_event(Event::new(|_, y: &Vector| y[0]).terminal());
        let times = [1.0, 2.0_f64].map(|t| t.copysign(end));
        for keep in [Keep::All, Keep::End, Keep::Times(times.into())] {
            let solver = fourth_order().keep(keep);
            let fixed = end.is_finite().then(|| solver.clone().steps(100));
            for solver in fixed.into_iter().chain([solver]) {
                let error = assert_sharp(&solver.solve(&problem).unwrap(), circle, "event");
                assert!((error.final_time().abs() - std::f64::consts::FRAC_PI_2).abs() < 1e-3);
            }
        }
    }
}

#[test]
fn a_partial_run_has_the_error_so_far() {
    let problem = rotor((0.0, 9.0));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![0.001, 8.0])] {
        for solver in [second_order().steps(200), second_order()] {
            for steps in [0, 1, 40] {
                let mut run = solver.clone().keep(keep.clone()).start(&problem).unwrap();
                (0..steps).for_each(|_| run.step().unwrap());
                let solution = run.into_solution();
                let case = &format!("{steps} steps of {solver:?}");
                if steps > 1 {
                    assert_sharp(&solution, circle, case);
                } else {
                    let exact = circle(solution.final_time());
                    let error = solution.global_error().unwrap();
                    let miss = distance(error.corrected().as_slice(), &exact);
                    assert!(
                        miss <= error.uncertainty().amax() + f64::EPSILON,
                        "{case}: {miss:e}"
                    );
                }
            }
        }
    }
}
