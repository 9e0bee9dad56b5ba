//! Roots of event functions.

use std::f64::consts::{FRAC_PI_2, PI};

use imex_core::{Direction, Event, Keep};
use imex_models::{Rhs, Vector, model};

use crate::support::*;

fn height(level: f64) -> Event<Vector> {
    Event::new(move |_, y: &Vector| y[0] - level)
}

#[test]
fn roots_are_found_by_direction_along_the_run() {
    for sign in [1.0, -1.0] {
        for (direction, quarter_turns) in [
            (Direction::Either, [1.0, 3.0, 5.0].as_slice()),
            (Direction::Falling, &[1.0, 5.0]),
            (Direction::Rising, &[3.0]),
        ] {
            let problem = circle((0.0, sign * 9.0)).with_event(height(0.0).direction(direction));
            let expected: Vec<_> = quarter_turns.iter().map(|n| sign * n * FRAC_PI_2).collect();
            for solution in [
                ark().steps(200).solve(&problem),
                ark().solve(&problem),
                ars().tolerances(1e-8, 1e-8).solve(&problem),
            ] {
                let solution = solution.unwrap();
                let times: Vec<_> = solution
                    .crossings()
                    .iter()
                    .map(|root| root.time())
                    .collect();
                assert_near(&times, &expected, 2e-5);
                assert!(
                    solution
                        .crossings()
                        .iter()
                        .all(|root| root.state()[0].abs() < 1e-8)
                );
            }
        }
    }
}

#[test]
fn a_terminal_event_ends_the_run_and_hides_later_roots_of_its_step() {
    let problem = circle((0.0, 2.0))
        .with_event(height(0.49))
        .with_event(height(0.5).terminal())
        .with_event(height(0.51));
    for (keep, kept) in [
        (Keep::All, 12),
        (Keep::End, 1),
        (Keep::Times(vec![1.01, 1.09]), 1),
    ] {
        let solution = ark().steps(20).keep(keep).solve(&problem).unwrap();
        let events: Vec<_> = solution
            .crossings()
            .iter()
            .map(|root| root.event())
            .collect();
        assert_eq!((events, solution.times().len()), (vec![2, 1], kept));
        assert_near(
            &[solution.final_time(), solution.final_state()[0]],
            &[PI / 3.0, 0.5],
            1e-6,
        );
    }
}

#[test]
fn a_restarted_ball_meets_each_bounce_once() {
    let fall = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -2.0]));
    let mut problem = model([1.0, 0.0], 9.0, fall, nothing())
        .with_event(height(0.0).direction(Direction::Falling).terminal());
    for expected in [1.0, 2.0, 2.5, 2.75, 2.875, 2.9375] {
        let run = ark().solve(&problem).unwrap().into_trajectory();
        assert_near(&[run.final_time()], &[expected], 1e-9);
        let rebound = vec![run.final_state()[0], -0.5 * run.final_state()[1]];
        problem = problem.restart(Vector::from_vec(rebound), (run.final_time(), 9.0));
    }
}

#[test]
fn a_root_at_the_start_does_not_count_and_one_on_a_node_counts_once() {
    for start in [0.0, 1e9] {
        let clock = move |t: f64, _: &Vector| {
            let t = 64.0 * (t - start);
            t * (t - 0.25) * (t - 2.0) * (t - 4.0)
        };
        let problem =
            over((start, start + 0.0625), decay((0.0, 1.0))).with_event(Event::new(clock));
        let solution = ark().steps(4).solve(&problem).unwrap();
        let times: Vec<_> = solution
            .crossings()
            .iter()
            .map(|root| 64.0 * (root.time() - start))
            .collect();
        assert_near(&times, &[0.25, 2.0, 4.0], 1e-4);
    }
}

#[test]
fn flat_steep_and_jumping_functions_are_located() {
    let shapes: [fn(f64) -> f64; 5] = [
        |x| x.powi(9),
        f64::cbrt,
        f64::signum,
        |x| 1e-300 * x,
        |x| (900.0 * x).exp_m1(),
    ];
    for shape in shapes {
        let problem = decay((0.0, 1.0)).with_event(Event::new(move |t, _| shape(t - 0.37)));
        let solution = ark().steps(1).solve(&problem).unwrap();
        assert_near(&[solution.crossings()[0].time()], &[0.37], 1e-12);
    }
}

#[test]
fn a_function_that_stays_at_zero_fires_once_when_it_arrives() {
    type Shape = fn(f64) -> f64;
    let shapes: [(Shape, Direction); 3] = [
        (|x| x.max(0.0), Direction::Falling),
        (|x| (-x).min(0.0), Direction::Rising),
        (|x| f64::from(x > 0.0), Direction::Falling),
    ];
    for ((shape, direction), end) in shapes.into_iter().flat_map(|it| [(it, 9.0), (it, -9.0)]) {
        let fall = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -2.0]));
        let problem = model([1.0, 0.0], end, fall, nothing())
            .with_event(Event::new(move |_, y: &Vector| shape(y[0])));
        for solver in [ark(), ark().steps(1), ark().steps(9), ark().steps(50)] {
            let solution = solver.solve(&problem).unwrap();
            let [root] = solution.crossings() else {
                panic!("{:?}", solution.crossings());
            };
            assert_near(&[root.time()], &[end.signum()], 1e-12);
            assert_eq!(root.direction(), direction);
        }
    }
}

#[test]
fn a_function_that_starts_flat_fires_only_when_it_returns() {
    let trough = Event::new(|_, y: &Vector| y[0].min(0.0));
    let problem = circle((0.0, 12.0)).with_event(trough);
    let solution = ark().steps(200).solve(&problem).unwrap();
    let times = Vec::from_iter(solution.crossings().iter().map(|root| root.time()));
    assert_near(&times, &[3.0 * FRAC_PI_2, 7.0 * FRAC_PI_2], 1e-6);
}

#[test]
fn a_root_costs_few_steps() {
    let work = |problem| {
        ark()
            .steps(90)
            .solve(problem)
            .unwrap()
            .stats()
            .explicit_evaluations()
    };
    let plain = circle((0.0, 9.0));
    let watched = plain.clone().with_event(height(0.3));
    let (each_step, roots) = (work(&plain) / 90, 3);
    assert!(work(&watched) - work(&plain) <= 7 * roots * each_step);
}

#[test]
fn a_run_may_start_at_the_edge_of_an_events_domain() {
    let angle = Event::new(|_, y: &Vector| y[0].acos() - 1.0).terminal();
    let problem = circle((0.0, 2.0)).with_event(angle);
    assert_near(&[ark().solve(&problem).unwrap().final_time()], &[1.0], 1e-5);
}

#[test]
fn watching_does_not_change_the_run() {
    let (plain, watched) = (
        circle((0.0, 9.0)),
        circle((0.0, 9.0)).with_event(height(0.3)),
    );
    let [plain, watched] = [&plain, &watched].map(|problem| ark().solve(problem).unwrap());
    assert!(plain.states().eq(watched.states()));
}

#[test]
fn a_nan_in_an_event_is_an_error() {
    let problem = decay((0.0, 1.0)).with_event(Event::new(|t, _| (0.6 - t).sqrt()));
    let error = assert_fails!(
        ark().steps(4).solve(&problem),
        NotFinite {
            what: "an event function",
            ..
        }
    );
    assert_eq!(error.time(), Some(0.75));
}
