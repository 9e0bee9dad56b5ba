//! Times as people compute them, which miss by rounding.

use imex_core::{Event, Keep, Qoi};
use imex_models::{Model, Vector, model};

use crate::support::*;

/// `start`, and each sum of `t += dt`.
fn sums(start: f64, end: f64, steps: usize) -> Vec<f64> {
    let dt = (end - start) / steps as f64;
    let times = std::iter::successors(Some(start), |t| Some(t + dt));
    times.take(steps + 1).collect()
}

/// Its solution is the time since the start.
fn clock(span: (f64, f64)) -> Model {
    over(span, model([0.0], 0.0, scalar(|_, _| 1.0), nothing()))
}

const GRIDS: [(f64, f64, usize); 10] = [
    (0.0, 0.9, 7),
    (0.0, 1.0, 10),
    (0.0, 100.0, 1000),
    (0.0, 10.0, 10_000),
    (1000.0, 1001.0, 1000),
    (1.0, 0.0, 10),
    (1.0, 0.0, 1000),
    (-3.0, 0.0, 3000),
    (1.7e9, 1.7e9 + 100.0, 1000),
    (1.7e9, 1.7e9 + 1.0, 1000),
];

#[test]
fn a_list_of_sums_reaches_the_end_in_every_call() {
    for (start, end, steps) in GRIDS {
        println!("{start} {end} {steps}");
        let (problem, grid) = (clock((start, end)), sums(start, end, steps));
        for solver in [
            ark().mesh(grid.clone()),
            ark().mesh(grid.clone()).stop_times(grid.clone()),
            ark().steps(steps).stop_times(grid.clone()),
            ark().first_step(1e3).stop_times(grid.clone()),
        ] {
            let solution = solver.solve(&problem).unwrap();
            assert_eq!(
                (solution.stats().steps(), solution.final_time()),
                (steps, end)
            );
        }
        let whole = ark().solve(&problem).unwrap();
        let last = whole.final_state();
        assert_near(last.as_slice(), &[end - start], 1e-12);
        assert_eq!(&whole.sample(&grid).unwrap()[steps], last);

        let kept = ark()
            .keep(Keep::Times(grid.clone()))
            .solve(&problem)
            .unwrap();
        assert_eq!(kept.states().nth(steps), Some(last.as_slice()));

        let mut run = ark().start(&problem).unwrap();
        let states = grid.iter().map(|&t| run.advance_to(t).unwrap().clone());
        assert_eq!(Vec::from_iter(states).last(), Some(last));
    }
}

#[test]
fn a_lone_sum_passes_for_the_end() {
    let millions = [
        (0.0, 1.0, 1_000_000),
        (100.0, 101.0, 1_000_000),
        (7.0, 0.0, 1_000_000),
    ];
    for &(start, end, steps) in GRIDS[..9].iter().chain(&millions) {
        let (problem, sum) = (clock((start, end)), sums(start, end, steps)[steps]);
        let solution = ark().solve(&problem).unwrap();
        let allowed = (sum - end).abs() + 1e-12;
        // Whichever way the sum missed, its mirror image misses the other way.
        for time in [sum, end + (end - sum)] {
            assert_near(
                solution.at(time).unwrap().as_slice(),
                &[end - start],
                allowed,
            );
            let value = solution.galerkin(1).unwrap().at(time).unwrap();
            assert_near(value.as_slice(), &[end - start], allowed);
        }
    }
}

#[test]
fn an_end_that_is_a_sum_leaves_no_sliver() {
    for (start, end, steps) in GRIDS.into_iter().chain([(0.0, 1.0, 100_000)]) {
        let problem = clock((start, sums(start, end, steps)[steps]));
        let solver = ark().step_size((end - start).abs() / steps as f64);
        assert_eq!(solver.solve(&problem).unwrap().stats().steps(), steps);
    }
}

#[test]
fn the_start_may_be_missed_too() {
    let (late, problem) = (0.1 * 3.0, clock((0.1 * 3.0, 1.0)));
    let solver = ark().mesh([0.3, 0.6, 1.0]).keep(Keep::Times(vec![0.3]));
    assert_eq!(solver.solve(&problem).unwrap().times(), [late]);
    let problem = clock((0.3, 1.0));
    let solution = ark().steps(7).stop_times([late]).solve(&problem).unwrap();
    assert_eq!(solution.stats().steps(), 7);

    let problem = clock((0.0, 1.0));
    let back = ark().solve(&problem).unwrap().sample(&sums(1.0, 0.0, 1000));
    assert_near(back.unwrap()[1000].as_slice(), &[0.0], 1e-14);

    let nothing_left = clock((late, 0.3));
    assert_eq!(
        ark().steps(10).solve(&nothing_left).unwrap().times(),
        [late, 0.3]
    );
    let problem = clock((0.0, 0.3));
    let overshot = ark().mesh([0.0, 0.2, late, 0.3]).solve(&problem);
    assert_eq!(overshot.unwrap().times(), [0.0, 0.2, 0.3]);
}

#[test]
fn a_time_that_is_truly_outside_is_refused() {
    for (span, time) in [
        ((0.0, 1.0), 1.0 + 1e-9),
        ((0.0, 1.0), -1e-9),
        ((0.0, 1e-20), 2e-20),
        ((0.0, 1e11), -1e-6),
        ((0.0, 1e11), -1.0),
        ((1e11, 0.0), -1e-6),
        ((1.7e9, 1.7e9 + 10.0), 1.7e9 + 10.0001),
        ((1.7e9, 1.7e9 + 10.0), 1.7e9 - 0.0001),
        ((0.0, 1.0), f64::INFINITY),
    ] {
        let problem = clock(span);
        let kept = ark().keep(Keep::Times(vec![time])).solve(&problem);
        assert_eq!(assert_fails!(kept, OutsideSpan { .. }).time(), Some(time));
        assert_fails!(ark().solve(&problem).unwrap().at(time), OutsideSpan { .. });
        assert_fails!(
            ark().start(&problem).unwrap().advance_to(time),
            OutsideSpan { .. }
        );
    }
}

#[test]
fn times_that_are_meant_to_differ_do() {
    for (span, stops) in [
        ((0.0, 1e11), [1e-6, 2e-6]),
        ((1e11, 0.0), [2e-6, 1e-6]),
        ((1e11, 0.0), [2.0, 1.0]),
        ((1.7e9, 1.7e9 + 3600.0), [1.7e9 + 1e-4, 1.7e9 + 2e-4]),
        ((1.7e9 - 3600.0, 1.7e9), [1.7e9 - 2e-4, 1.7e9 - 1e-4]),
    ] {
        let problem = clock(span);
        for solver in [ark(), ark().steps(10)] {
            let solution = solver.stop_times(stops).solve(&problem).unwrap();
            assert!(
                stops.iter().all(|stop| solution.times().contains(stop)),
                "{span:?}"
            );
        }
    }
}

#[test]
fn stops_outside_the_span_are_ignored() {
    let (problem, qoi) = (decay((0.5, 1.0)), Qoi::at_end(Vector::repeat(1, 1.0)));
    let stops = [f64::NEG_INFINITY, 0.25, 0.9, 1.5, f64::INFINITY];
    for solver in [ars(), ars().steps(7)] {
        let [all, inner] =
            [&stops[..], &[0.9]].map(|stops| solver.clone().stop_times(stops.to_vec()));
        let (found, expected) = (all.solve(&problem).unwrap(), inner.solve(&problem).unwrap());
        assert_eq!(found.times(), expected.times());
        let (solution, _) = all.solve_to(&problem, &qoi, 1e-7).unwrap();
        assert!(solution.times().contains(&0.9));
        assert_near(solution.final_state().as_slice(), &[(-1_f64).exp()], 1e-7);
    }
}

#[test]
fn a_jump_is_seen_from_one_side_though_its_stop_misses_it() {
    let sum = sums(0.0, 100.0, 1000)[1000];
    // The jump, the stop and the end.
    for (jump, stop, end) in [
        (0.3, 0.1 * 3.0, 1.0),
        (0.3, 0.1 * 3.0, 0.3),
        (sum, sum, 100.0),
    ] {
        let switch = scalar(move |t, _| if t < jump { 1.0 } else { -2.0 });
        let problem = model([0.0], end, switch, nothing());
        let solution = ark().steps(2).stop_times([stop]).solve(&problem).unwrap();
        assert_near(
            solution.final_state().as_slice(),
            &[3.0 * jump - 2.0 * end],
            1e-11,
        );
    }
}

#[test]
fn stepping_by_hand_forgives_rounding() {
    let problem = clock((0.0, 1.0)).with_event(Event::new(|t, _| t - 0.7).terminal());
    let mut run = ark().stop_times([0.3]).start(&problem).unwrap();
    run.advance_to(0.1 * 3.0).unwrap();
    assert_eq!(run.time(), 0.3);
    run.step().unwrap();
    assert_near(run.advance_to(0.7 - 0.4).unwrap().as_slice(), &[0.3], 1e-15);
    assert_near(run.advance_to(0.1 * 7.0).unwrap().as_slice(), &[0.7], 1e-15);
    assert_fails!(run.advance_to(0.7001), OutsideSpan { .. });
    for (time, words) in [(0.9, "a terminal event"), (0.1, "no further back")] {
        let error = run.advance_to(time).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }

    let solver = ark().keep(Keep::Times(vec![0.1 * 7.0, 0.8]));
    assert_eq!(solver.solve(&problem).unwrap().times(), [0.7]);
}
