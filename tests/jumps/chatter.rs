//! Resets without end give an error and the run so far.

use imex_core::schemes::Ars222;
use imex_core::{Direction, ErrorKind, Event, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{ark, assert_near, problem, term, thermostat};

/// It lands one unit of time after the `start`.
fn ball(floor: f64, start: f64, bounce: Event<Vector>) -> Model {
    let falling = problem(
        &[0.0; 2],
        0.0,
        term(1.0, |_, y| [y[1], -2.0]),
        Rhs::absent(),
    );
    falling
        .restart(
            Vector::from_vec(vec![floor + 1.0, 0.0]),
            (start, start + 300.0),
        )
        .with_event(bounce)
}

#[test]
fn endless_bounces_end_where_they_pile_up() {
    for restitution in [1e-3, 0.3, 0.8, 0.99] {
        for (floor, start) in [(0.0, 0.0), (1.0, 0.0), (-1e3, 0.0), (0.0, 1.7e9)] {
            for direction in [Direction::Either, Direction::Falling] {
                let bounce = Event::new(move |_, y: &Vector| y[0] - floor).direction(direction);
                let problem = ball(floor, start, bounce.reset(move |_, y| y[1] *= -restitution));
                for solver in [ark(), ark().steps(7)] {
                    let case =
                        format!("{restitution}, {floor}, {start}, {direction:?}, {solver:?}");
                    let failure = solver.solve(&problem).expect_err(&case);
                    assert!(
                        matches!(failure.kind(), ErrorKind::Chatter { event: 0, .. }),
                        "{case}: {failure}"
                    );
                    let (run, limit) = (
                        failure.trajectory(),
                        (1.0 + restitution) / (1.0 - restitution),
                    );
                    assert_near(run.final_time() - start, limit, 1e-3 * limit, &case);
                    assert!(run.states().all(|y| y[0] >= floor - 1e-9), "{case}");
                    assert_eq!(run.times().last(), Some(&run.final_time()));
                }
            }
        }
    }
}

/// The third component turns gravity off.
#[test]
fn a_reset_can_bring_the_ball_to_rest() {
    for (restitution, least) in [(0.5_f64, 1e-6_f64), (0.9, 1e-10)] {
        let bounce = Event::new(|_, y: &Vector| y[0]).reset(move |_, y| {
            y[1] *= -restitution;
            if y[1] < least {
                (y[0], y[1], y[2]) = (0.0, 0.0, 0.0);
            }
        });
        let f = term(1.0, |_, y| [y[1], -2.0 * y[2], 0.0]);
        let problem = problem(&[1.0, 0.0, 1.0], 30.0, f, Rhs::absent()).with_event(bounce);
        let solution = ark().solve(&problem).unwrap();
        assert_eq!(solution.final_state().as_slice(), [0.0; 3]);
        assert_eq!(
            solution.discontinuities().len() as f64,
            (0.5 * least).log(restitution).ceil()
        );
    }
}

#[test]
fn a_thermostat_with_no_hysteresis_to_speak_of() {
    for gap in [0.0, 1e-14, 1e-12, 1e-9] {
        let problem = thermostat(&[20.0, 16.0, 16.0 + gap], 1.0);
        for solver in [Solver::new(Ars222), Solver::new(Ars222).steps(300)] {
            let failure = solver.solve(&problem).expect_err(&format!("{gap:e}"));
            assert!(
                matches!(failure.kind(), ErrorKind::Chatter { .. }),
                "{gap:e}: {failure}"
            );
            assert!(failure.to_string().contains("hysteresis"));
            assert_near(
                failure.trajectory().final_time(),
                (10.0_f64 / 6.0).ln(),
                1e-3,
                "the first switch",
            );
        }
    }
}

#[test]
fn a_state_may_go_on_through_a_root_that_resets() {
    let brake = Event::new(|_, y: &Vector| y[0]).reset(|_, y| y[1] *= 0.5);
    let spring = problem(
        &[1.0, 0.0],
        30.0,
        term(1.0, |_, y| [y[1], -y[0]]),
        Rhs::absent(),
    );
    let problem = spring.with_event(brake);
    let solution = ark().tolerances(1e-9, 1e-14).solve(&problem).unwrap();
    assert_near(
        solution.final_state()[0],
        30.0_f64.cos() / 1024.0,
        1e-9,
        "ten passes",
    );
}

#[test]
fn thousands_of_switches_are_no_chatter() {
    let problem = thermostat(&[20.0, 19.995, 20.005], 1.0);
    let solution = ark().max_steps(10_000).solve(&problem).unwrap();
    assert_eq!(solution.discontinuities().len(), 3000);
}

#[test]
fn a_body_that_is_stopped_at_a_level_and_sinks_through_it() {
    let stop = Event::new(|_, y: &Vector| y[0]).reset(|_, y| y[1] = 0.0);
    let problem = ball(0.0, 0.0, stop);
    assert_near(
        ark().solve(&problem).unwrap().final_state()[1],
        -2.0 * 299.0,
        1e-9,
        "the speed",
    );
}
