//! A limit on the step, from the state at its start.

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{ErrorKind, Event, Keep, Problem, Qoi, Scheme, Solution, Solver, System};

use crate::support::{assert_close, assert_finds, assert_refused, lengths, logistic, logistic_at};

fn limit(t: f64, y: f64) -> f64 {
    0.02 / y + 0.001 * t
}

fn limited(end: f64) -> impl System<State = Vec<f64>> {
    logistic(end)
        .with_step_limit(|t, y| limit(t, y[0]))
        .with_step_limit(|_, _| f64::INFINITY)
}

/// Each step's length over the limit at its start.
fn shares<P: System>(solution: &Solution<P>) -> Vec<f64> {
    let starts = solution.times().iter().zip(solution.states());
    Vec::from_iter(
        lengths(solution.times())
            .iter()
            .zip(starts)
            .map(|(length, (&t, y))| length / limit(t, y[0])),
    )
}

#[test]
fn alone_it_is_the_step_up_to_each_stop() {
    for end in [4.0, -2.0] {
        let problem = limited(end);
        let solution = Solver::new(Ars222)
            .steps_at_limit()
            .stop_times([0.5 * end])
            .solve(&problem)
            .unwrap();
        for (share, &time) in shares(&solution).iter().zip(&solution.times()[1..]) {
            assert!(if [0.5 * end, end].contains(&time) {
                *share < 1.0
            } else {
                (share - 1.0).abs() < 1e-12
            });
        }
        assert!(solution.times().contains(&(0.5 * end)) && solution.final_time() == end);
    }
}

#[test]
fn sums_of_a_constant_limit_leave_no_sliver_and_share_their_factors() {
    let problem = Problem::new(vec![1.0], (0.0, 1.0))
        .implicit(|_t, y, out| out[0] = -y[0])
        .implicit_linearity(imex_core::Linearity::Linear)
        .with_step_limit(|_, _| 0.1);
    for (max_step, steps) in [(1.0, 10), (1e-2, 100)] {
        let stats = Solver::new(Ars222)
            .steps_at_limit()
            .max_step(max_step)
            .solve(&problem)
            .unwrap()
            .stats();
        assert_eq!([stats.steps(), stats.factorizations()], [steps, 1]);
    }
}

fn check_on_top<S: Scheme>() {
    let (problem, solver) = (limited(4.0), Solver::<S>::default());
    let loose = solver
        .clone()
        .tolerances(1e-2, 1e-2)
        .solve(&problem)
        .unwrap();
    assert!(shares(&loose).iter().all(|&share| share <= 1.0 + 1e-9));
    assert!(shares(&loose).iter().sum::<f64>() > 0.8 * loose.stats().steps() as f64);
    let tight = solver.tolerances(1e-11, 1e-11).solve(&problem).unwrap();
    assert!(tight.stats().steps() > 2 * loose.stats().steps());
}

#[test]
fn with_tolerances_the_stricter_counts() {
    check_on_top::<Ark436L2Sa>();
    check_on_top::<Ars222>();
}

#[test]
fn the_second_half_of_a_doubled_step_keeps_to_its_own_limit() {
    let problem = logistic(2.0).with_step_limit(|t, _| if t < 0.99 { 0.2 } else { 0.01 });
    let solution = Solver::new(Ars222)
        .tolerances(0.1, 0.1)
        .first_step(0.1)
        .solve(&problem)
        .unwrap();
    let steps = solution.times().iter().zip(lengths(solution.times()));
    assert!(
        steps
            .filter(|(t, _)| **t >= 0.99)
            .all(|(_, length)| length <= 0.01)
    );
    assert_close(solution.final_state(), &logistic_at(2.0), 2e-3);
}

#[test]
fn fixed_steps_are_divided_and_keep_their_nodes() {
    let problem = limited(4.0);
    let solution = Solver::new(Ars222).steps(32).solve(&problem).unwrap();
    assert!(shares(&solution).iter().all(|&share| share <= 1.0 + 1e-9));
    assert!((0..=32).all(|node| solution.times().contains(&(f64::from(node) / 8.0))));
    assert_eq!(solution.times()[1], 0.125);
}

#[test]
fn errors_and_goals_hold_whatever_is_kept() {
    let (problem, exact, qoi) = (limited(4.0), logistic_at(4.0), Qoi::at_end(vec![1.0]));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![1.0, 3.0])] {
        let solver = Solver::new(Ars222).keep(keep);
        for solver in [
            solver.clone().steps_at_limit(),
            solver.clone().steps(7),
            solver.tolerances(1e-3, 1e-3),
        ] {
            let solution = solver.solve(&problem).unwrap();
            assert_finds(
                &solution.global_error().unwrap(),
                solution.final_state(),
                &exact,
            );
            let estimate = solution.estimate(&qoi).unwrap();
            assert!(estimate.is_reliable() && estimate.by_step().len() == solution.stats().steps());
            assert!((estimate.corrected() - exact[0]).abs() < 0.01 * estimate.error().abs());
        }
    }
    for tolerance in [1e-2, 1e-6] {
        let solver = Solver::new(Ars222);
        let within = solver.solve_within(&problem, 0.0, tolerance).unwrap().0;
        for solution in [
            within,
            solver.solve_to(&problem, &qoi, tolerance).unwrap().0,
        ] {
            assert_close(solution.final_state(), &exact, tolerance);
            assert!(shares(&solution).iter().all(|&share| share <= 1.0 + 1e-9));
        }
    }
}

#[test]
fn a_terminal_event_may_end_an_endless_span() {
    let problem = logistic(f64::INFINITY)
        .with_step_limit(|_, _| 0.01)
        .with_event(Event::new(|_, y: &Vec<f64>| y[0] - 0.5).terminal());
    let solution = Solver::new(Ark436L2Sa)
        .steps_at_limit()
        .solve(&problem)
        .unwrap();
    assert!((solution.final_time() - 9_f64.ln()).abs() < 1e-8);
}

#[test]
fn a_bad_limit_ends_the_run_with_what_it_had() {
    for solver in [Solver::new(Ars222).steps_at_limit(), Solver::new(Ars222)] {
        let failure = |bad: f64| {
            let problem = logistic(2.0)
                .with_step_limit(move |t, _| if t < 1.0 { 0.25 } else { bad })
                .with_step_limit(|_, _| 1.0);
            let failure = solver.clone().max_steps(2000).solve(&problem).unwrap_err();
            assert!(
                failure.trajectory().final_time() >= 1.0
                    && failure.to_string().contains("step limit"),
                "{failure}"
            );
            failure.error().kind().clone()
        };
        for bad in [0.0, -1.0, f64::NAN] {
            assert!(matches!(failure(bad), ErrorKind::InvalidInput { .. }));
        }
        assert!(matches!(failure(1e-20), ErrorKind::StepTooSmall { .. }));
        assert!(matches!(failure(1e-9), ErrorKind::TooManySteps { .. }));
    }
}

#[test]
fn steps_at_a_limit_need_one_and_ensembles_heed_it() {
    let plain = || Problem::new([1.0], (0.0, 1.0)).explicit(|_t, y, out| out[0] = -y[0]);
    let problems = vec![plain(); 32];
    for member in Solver::new(Ars222)
        .steps_at_limit()
        .solve_ensemble(&problems)
        .iter()
    {
        assert_refused(member.as_ref().unwrap_err().error(), "with_step_limit");
    }
    let problems = vec![plain().with_step_limit(|_, _| 0.25); 32];
    for member in Solver::new(Ars222)
        .steps(2)
        .solve_ensemble(&problems)
        .iter()
    {
        assert_eq!(member.as_ref().unwrap().stats().steps(), 4);
    }
}
