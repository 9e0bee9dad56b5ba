//! Fixed steps, and stop times.

use imex_core::{Keep, Qoi};
use imex_models::{Vector, model};

use crate::support::*;

#[test]
fn a_step_size_that_divides_the_span_leaves_no_sliver() {
    for (span, size, steps) in [
        ((0.0, 1.0), 0.1, 10),
        ((1.0, 0.0), 0.1, 10),
        ((0.0, 0.9), 0.3, 3),
        ((0.0, 1.0), 0.3, 4),
        ((0.0, 1.0), 7.0, 1),
        ((1e9, 1e9 + 0.7), 0.1, 7),
        ((1e9 + 0.1, 1e9 + 0.3), 0.1, 2),
    ] {
        let problem = over(span, decay((0.0, 1.0)));
        let solution = ark().step_size(size).solve(&problem).unwrap();
        assert_eq!(solution.stats().steps(), steps, "{span:?}");
        assert_eq!(solution.times().last(), Some(&span.1));
    }
}

#[test]
fn a_given_mesh_is_followed() {
    let (problem, nodes) = (decay((0.0, 1.0)), [0.0, 0.01, 0.3, 0.35, 1.0]);
    let solution = ark().mesh(nodes).solve(&problem).unwrap();
    assert_eq!(solution.times(), nodes);
    assert_near(solution.final_state().as_slice(), &[(-1_f64).exp()], 1e-4);
}

#[test]
fn an_empty_span_returns_the_initial_state() {
    let problem = decay((0.0, 0.0));
    for solver in [
        ark(),
        ark().steps(3),
        ark().step_size(0.1),
        ark().mesh([0.0]),
    ] {
        for keep in [Keep::All, Keep::End, Keep::Times(vec![0.0])] {
            let solver = solver.clone().keep(keep).stop_times([0.0]);
            let solution = solver.solve(&problem).unwrap();
            assert_eq!(solution.times(), [0.0]);
            assert_eq!(
                (solution.final_state()[0], solution.stats().steps()),
                (1.0, 0)
            );
        }
    }
}

#[test]
fn stops_are_hit_exactly_in_either_direction() {
    let stops = [0.77, 0.3, 0.3_f64.next_up(), 0.3, 1.0, 0.0, 1e-200];
    for span in [(0.0, 1.0), (1.0, 0.0)] {
        let problem = decay(span);
        for solution in [
            ark().stop_times(stops).solve(&problem),
            ars().stop_times(stops).solve(&problem),
            ars().steps(100).stop_times(stops).solve(&problem),
        ] {
            let solution = solution.unwrap();
            assert!(stops.iter().all(|stop| solution.times().contains(stop)));
            assert!(
                solution
                    .times()
                    .is_sorted_by(|a, b| (a < b) == (span.0 < span.1) && a != b)
            );
            assert_near(solution.final_state().as_slice(), &[(-span.1).exp()], 5e-5);
        }
    }
}

#[test]
fn a_stop_within_rounding_of_a_node_replaces_it() {
    for start in [0.0, 1e9 + 0.1] {
        let problem = over((start, start + 1.0), decay((0.0, 1.0)));
        let solver = ark().steps(10).stop_times([(start + 0.3).next_up()]);
        assert_eq!(solver.solve(&problem).unwrap().stats().steps(), 10);
    }
}

#[test]
fn a_jump_at_a_stop_costs_nothing_whichever_side_owns_it() {
    let switches: [fn(f64) -> bool; 2] = [|t| t < 0.3, |t| t <= 0.3];
    for (is_before, span) in switches
        .into_iter()
        .flat_map(|s| [(s, (0.0, 1.0)), (s, (1.0, 0.0))])
    {
        let term = scalar(move |t, _| if is_before(t) { 1.0 } else { -2.0 });
        let problem = over(span, model([0.0], 0.0, term.clone(), term));
        for solution in [
            ark().steps(4).stop_times([0.3]).solve(&problem),
            ars().steps(4).stop_times([0.3]).solve(&problem),
            ark().stop_times([0.3]).solve(&problem),
            ars().stop_times([0.3]).solve(&problem),
        ] {
            let solution = solution.unwrap();
            assert_eq!(solution.stats().rejected_steps(), 0);
            assert_near(
                solution.final_state().as_slice(),
                &[-2.2 * (span.1 - span.0)],
                1e-12,
            );
            let estimate = solution.estimate(&Qoi::at_end(Vector::repeat(1, 1.0)));
            assert_near(&[estimate.unwrap().error()], &[0.0], 1e-12);
        }
    }
}
