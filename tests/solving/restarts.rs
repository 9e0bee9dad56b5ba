//! Going on from an event: each root is met once, and none is lost.

use std::f64::consts::FRAC_PI_2;

use imex_core::schemes::Ark436L2Sa;
use imex_core::{Direction, Event, Solver, System, Trajectory};
use imex_models::{Model, Rhs, Vector, model};

use crate::support::*;

const UNIX: f64 = 1.7e9;

/// Heights and velocities of balls, each with its own gravity.
fn balls(heights: &[f64], gravities: &[f64], span: (f64, f64)) -> Model {
    let gravities = gravities.to_vec();
    let fall = Rhs::new(move |_, y, out| {
        for (ball, gravity) in gravities.iter().enumerate() {
            out[2 * ball..][..2].copy_from_slice(&[y[2 * ball + 1], -gravity]);
        }
    });
    let initial = heights.iter().flat_map(|&height| [height, 0.0]);
    over(span, model(initial, 0.0, fall, nothing()))
}

fn reaches(component: usize, level: f64) -> Event<Vector> {
    Event::new(move |_, y: &Vector| y[component] - level)
}

fn run(solver: &Solver<Ark436L2Sa>, problem: &Model) -> Trajectory<Vector> {
    solver.solve(problem).unwrap().into_trajectory()
}

/// The problem from the end of `run`, with every velocity times `factor`.
fn resumed(problem: &Model, run: &Trajectory<Vector>, factor: f64) -> Model {
    let mut state = run.final_state().clone();
    state
        .iter_mut()
        .skip(1)
        .step_by(2)
        .for_each(|v| *v *= factor);
    let span = (run.final_time(), problem.span().1);
    problem.clone().restart(state, span)
}

fn events(run: &Trajectory<Vector>) -> Vec<usize> {
    run.crossings().iter().map(|root| root.event()).collect()
}

#[test]
fn each_bounce_is_met_once() {
    // The start, the floor, the restitution, the bounces, and the error allowed in a flight.
    let cases = [
        (0.0, 0.0, 0.8, 30, 1e-12),
        (0.0, 0.0, 0.01, 6, 1e-14),
        (-1.0, 0.0, 0.5, 20, 1e-12),
        (0.0, 0.3, 0.1, 5, 1e-9),
        (0.0, 1e6, 0.1, 3, 1e-6),
        (UNIX, 0.0, 0.5, 10, 2e-6),
        (UNIX, 7.0, 0.5, 10, 2e-6),
    ];
    for (start, floor, restitution, bounces, allowed) in cases {
        for (direction, sign) in [
            (Direction::Either, 1.0),
            (Direction::Either, -1.0),
            (Direction::Falling, 1.0),
            (Direction::Falling, -1.0),
        ] {
            for solver in [ark(), ark().steps(1), ark().step_size(0.1)] {
                let mut problem = balls(&[floor + 4.905], &[9.81], (start, start + sign * 20.0))
                    .with_event(reaches(0, floor).direction(direction).terminal());
                for bounce in 0..=bounces {
                    let landed = run(&solver, &problem);
                    let flight = sign * (landed.final_time() - problem.span().0);
                    let expected = f64::powi(restitution, bounce) * f64::from(bounce.min(1) + 1);
                    assert_near(&[flight], &[expected], allowed);
                    assert_eq!(landed.crossings()[0].direction(), Direction::Falling);
                    problem = resumed(&problem, &landed, -restitution);
                }
            }
        }
    }
}

#[test]
fn a_function_of_any_shape_lets_the_ball_leave_even_with_the_clock_reset() {
    let shapes: [fn(f64) -> f64; 7] = [
        |x| x.powi(3),
        f64::cbrt,
        f64::signum,
        |x| x.max(0.0),
        |x| 1e-200 * x,
        |x| x.exp() - 1.0,
        |x| (x + 273.15) - 273.15,
    ];
    for (shape, floor) in shapes.into_iter().flat_map(|it| [(it, 0.0), (it, 0.7)]) {
        for solver in [ark(), ark().steps(1)] {
            let problem = balls(&[floor + 4.905], &[9.81], (0.0, 9.0))
                .with_event(Event::new(move |_, y: &Vector| shape(y[0] - floor)).terminal());
            let problem = resumed(&problem, &run(&solver, &problem), -0.3);
            let flight = run(&solver, &over((0.0, 9.0), problem)).final_time();
            assert_near(&[flight], &[0.6], 1e-11);
        }
    }
}

#[test]
fn an_unchanged_restart_goes_on_to_the_next_root() {
    let functions: [fn(f64, &Vector) -> f64; 4] = [
        |_, y| y[0],
        |_, y| y[0].signum(),
        |_, y| (y[0] + 1.0).powi(2) + y[1] * y[1] - 2.0,
        |t, _| t.cos(),
    ];
    for (function, sign) in functions.into_iter().flat_map(|it| [(it, 1.0), (it, -1.0)]) {
        for solver in [ark(), ark().step_size(0.1)] {
            let mut problem =
                circle((0.0, sign * 20.0)).with_event(Event::new(function).terminal());
            for turns in [1.0, 3.0, 5.0, 7.0] {
                let leg = run(&solver, &problem);
                assert_near(&[leg.final_time()], &[sign * turns * FRAC_PI_2], 1e-4);
                problem = resumed(&problem, &leg, 1.0);
            }
        }
    }
}

#[test]
fn a_true_root_just_after_the_start_is_found() {
    for (start, level, gap) in [
        (0.0, 0.0, 1e-30),
        (0.0, 1.0, 1e-13),
        (0.0, 1e6, 1e-8),
        (UNIX, 1.0, 1e-9),
    ] {
        let rise = model([level - gap], 0.0, scalar(|_, _| 1.0), nothing());
        let problem = over((start, start + 1.0), rise).with_event(reaches(0, level).terminal());
        for solver in [ark(), ark().steps(2)] {
            let time = run(&solver, &problem).final_time();
            assert!(time > start);
            assert_near(&[time], &[start + gap], 0.02 * gap + f64::EPSILON * start);
        }
    }
}

#[test]
fn twins_are_reported_together_and_not_again() {
    for index in 1..=40 {
        let level = 0.02 * f64::from(index);
        let twins = [
            reaches(1, 3.0 * level),
            Event::new(move |_, y: &Vector| y[0] * y[0] - level * level),
            Event::new(move |_, y: &Vector| 1e9 * (y[1] / 3.0).ln() - 1e9 * level.ln()),
            Event::new(move |_, y: &Vector| (y[0] + 273.15) - (level + 273.15)),
        ];
        for (twin, terminal) in twins.iter().flat_map(|it| [(it, true), (it, false)]) {
            let twin = if terminal {
                twin.clone().terminal()
            } else {
                twin.clone()
            };
            let fade = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0], -y[1]]));
            let problem = model([1.0, 3.0], 5.0, nothing(), fade)
                .with_event(reaches(0, level).terminal())
                .with_event(twin);
            for solver in [ark(), ark().steps(500)] {
                let first = run(&solver, &problem);
                assert_eq!(events(&first), [0, 1], "{level}");
                assert_near(&[first.final_time()], &[-level.ln()], 1e-4);
                assert_eq!(events(&run(&solver, &resumed(&problem, &first, 1.0))), []);
            }
        }
    }
}

#[test]
fn balls_that_land_together_bounce_together() {
    for (start, floor, allowed) in [(0.0, 0.0, 1e-11), (0.0, 0.1, 1e-11), (UNIX, 0.1, 1e-5)] {
        for solver in [ark(), ark().step_size(0.001), ark().step_size(0.25)] {
            let gravities = [9.81, 29.43, 171.7];
            let heights = gravities.map(|gravity| floor + 0.5 * gravity);
            let mut problem = balls(&heights, &gravities, (start, start + 9.0));
            for ball in 0..3 {
                problem = problem.with_event(reaches(2 * ball, floor).terminal());
            }
            for expected in [1.0, 2.0, 2.5, 2.75] {
                let landed = run(&solver, &problem);
                assert_eq!(events(&landed), [0, 1, 2]);
                assert_near(&[landed.final_time() - start], &[expected], allowed);
                problem = resumed(&problem, &landed, -0.5);
            }
        }
    }
}

#[test]
fn twins_that_end_nothing_are_reported_once_wherever_the_nodes_fall() {
    let problem = balls(&[4.905, 14.715], &[9.81, 29.43], (0.0, 2.0))
        .with_event(reaches(0, 0.0))
        .with_event(reaches(2, 0.0))
        .with_event(Event::new(|t, _| t - 1.0));
    for steps in 1..=60 {
        let mut found = events(&run(&ark().steps(steps), &problem));
        found.sort_unstable();
        assert_eq!(found, [0, 1, 2], "{steps}");
    }
}

#[test]
fn roots_that_are_merely_close_stay_apart() {
    let rise = Rhs::new(|_, _, out| out.fill(1.0));
    let problem = model([0.0, 0.0], 1.0, rise, nothing())
        .with_event(reaches(0, 0.5).terminal())
        .with_event(reaches(1, 0.5 + 1e-10).terminal());
    let first = run(&ark(), &problem);
    let second = run(&ark(), &resumed(&problem, &first, 1.0));
    assert_eq!([events(&first), events(&second)], [[0], [1]]);
    assert_near(&[second.final_time() - first.final_time()], &[1e-10], 1e-15);
}

#[test]
fn a_root_at_the_end_of_a_leg_is_met_once() {
    for steps in 1..=40 {
        let solver = ark().steps(steps);
        let problem = model([0.0], 0.7, scalar(|_, _| 1.0), nothing()).with_event(reaches(0, 0.7));
        let first = run(&solver, &problem);
        let second = run(
            &solver,
            &problem.restart(first.final_state().clone(), (0.7, 2.0)),
        );
        assert_eq!(
            [events(&first), events(&second)],
            [vec![0], vec![]],
            "{steps}"
        );
    }
}
