//! Hooks after stages and steps.

use std::cell::RefCell;

use imex_core::schemes::{Ark436L2Sa, Ars222, HeunTrapezoid, Ssp2332, Ssp3433};
use imex_core::{ErrorKind, Event, Keep, Obstacle, Problem, Qoi, Scheme, Solver, System};

use crate::support::{C, assert_close, assert_finds, assert_refused, logistic, logistic_at};

const RATE: f64 = -3.0;

fn f(t: f64, y: f64) -> f64 {
    t + y.cos()
}

fn limiter(t: f64, y: f64) -> f64 {
    y.max(0.7 - 0.25 * t)
}

fn filter(y: f64) -> f64 {
    0.97 * y
}

/// Eight steps from the tableau as the manual describes them, with every slope evaluated afresh.
fn by_the_book<S: Scheme>(stage_hook: bool, step_hook: bool) -> f64 {
    let (tableau, k, mut y) = (S::TABLEAU, 0.125, 1.0);
    let limit = |t: f64, y: f64| if stage_hook { limiter(t, y) } else { y };
    for t in (0..8).map(|step| k * f64::from(step)) {
        let (mut slopes, mut last) = (Vec::<[f64; 2]>::new(), y);
        let sum = |slopes: &[[f64; 2]], part: usize, row: &[f64]| {
            k * slopes
                .iter()
                .zip(row)
                .map(|(slope, weight)| weight * slope[part])
                .sum::<f64>()
        };
        for stage in 0..S::STAGES {
            let (a, b, time) = (
                tableau.a()[stage],
                tableau.b()[stage],
                t + k * tableau.c()[stage],
            );
            last = (y + sum(&slopes, 0, a) + sum(&slopes, 1, b)) / (1.0 - k * b[stage] * RATE);
            let is_new = stage > 0 || b[0] != 0.0;
            let value = if is_new { limit(time, last) } else { last };
            slopes.push([f(time, value), RATE * value]);
        }
        y = match S::STIFFLY_ACCURATE {
            true => {
                last + sum(&slopes, 0, tableau.w()) - sum(&slopes, 0, tableau.a()[S::STAGES - 1])
            }
            false => y + sum(&slopes, 0, tableau.w()) + sum(&slopes, 1, tableau.w_tilde()),
        };
        y = if step_hook {
            filter(limit(t + k, y))
        } else {
            limit(t + k, y)
        };
    }
    y
}

fn check_slopes<S: Scheme>() {
    for (stage_hook, step_hook) in [(true, false), (false, true), (true, true)] {
        let stage = move |t: f64, y: &mut f64| *y = if stage_hook { limiter(t, *y) } else { *y };
        let step = move |y: &mut f64| *y = if step_hook { filter(*y) } else { *y };
        let solver = Solver::<S>::default().steps(8);
        let iterated = Problem::new([1.0], (0.0, 1.0))
            .with_step_hook(|_, y| step(&mut y[0]))
            .explicit(|t, y, out| out[0] = f(t, y[0]))
            .implicit(|_, y, out| out[0] = RATE * y[0])
            .with_stage_hook(|t, y| stage(t, &mut y[0]));
        let diagonal = Problem::new(vec![1.0], (0.0, 1.0))
            .explicit(|t, y, out| out[0] = f(t, y[0]))
            .implicit_diagonal(vec![RATE])
            .with_stage_hook(|t, y| stage(t, &mut y[0]))
            .with_step_hook(|_, y| step(&mut y[0]));
        let ends = [
            solver.solve(&iterated).unwrap().final_state()[0],
            solver.solve(&diagonal).unwrap().final_state()[0],
        ];
        assert_close(&ends, &[by_the_book::<S>(stage_hook, step_hook); 2], 1e-12);
        assert!((ends[0] - by_the_book::<S>(false, false)).abs() > 1e-3);
    }
}

#[test]
fn no_slope_outlives_a_change() {
    check_slopes::<Ars222>();
    check_slopes::<Ark436L2Sa>();
    check_slopes::<Ssp3433>();
}

#[test]
fn hooks_that_change_nothing_cost_no_evaluation() {
    let (plain, hooked) = (
        logistic(2.0),
        logistic(2.0)
            .with_stage_hook(|_, _| ())
            .with_step_hook(|_, _| ()),
    );
    for solver in [Solver::new(Ars222), Solver::new(Ars222).steps(10)] {
        let (plain, hooked) = (
            solver.solve(&plain).unwrap(),
            solver.solve(&hooked).unwrap(),
        );
        assert_eq!(
            (plain.final_state(), plain.stats()),
            (hooked.final_state(), hooked.stats())
        );
    }
}

#[test]
fn each_new_state_is_shown_once_and_in_order() {
    fn calls<S: Scheme>() -> Vec<(char, f64)> {
        let calls = RefCell::new(Vec::new());
        let note = |name: char| {
            let calls = &calls;
            move |t: f64, _: &mut Vec<f64>| calls.borrow_mut().push((name, t))
        };
        let problem = logistic(1.0)
            .with_step_hook(note('c'))
            .with_stage_hook(note('a'))
            .with_stage_hook(note('b'));
        Solver::<S>::default().steps(1).solve(&&problem).unwrap();
        calls.take()
    }
    let (inner, end) = (Ars222::TABLEAU.c()[1], [('a', 1.0), ('b', 1.0), ('c', 1.0)]);
    assert_eq!(
        calls::<Ars222>(),
        [&[('a', inner), ('b', inner)], &end[..]].concat()
    );
    assert_eq!(calls::<HeunTrapezoid>(), [&end[..2], &end].concat());
}

#[test]
fn a_projection_holds_in_every_kept_state_and_its_error_is_found() {
    let problem = Problem::new(vec![C::ONE], (0.0, 5.0))
        .explicit(|_t, y, out| out[0] = C::I * y[0] * y[0].norm_sqr())
        .with_step_hook(|_t, y| y[0] = y[0].unscale(y[0].norm()));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![0.77, 3.1])] {
        let solver = Solver::new(Ars222).keep(keep);
        for solver in [solver.clone().steps(100), solver.tolerances(1e-4, 1e-4)] {
            let solution = solver.solve(&problem).unwrap();
            assert!(
                solution
                    .states()
                    .all(|y| (y[0].hypot(y[1]) - 1.0).abs() < 1e-15)
            );
            assert_finds(
                &solution.global_error().unwrap(),
                solution.final_state(),
                &vec![C::cis(5.0)],
            );
        }
    }
    let (solution, _) = Solver::new(Ars222)
        .solve_within(&problem, 1e-5, 0.0)
        .unwrap();
    assert_close(solution.final_state(), &vec![C::cis(5.0)], 1e-5);
}

#[test]
fn a_limiter_keeps_a_stiff_decay_positive_and_its_error_is_found() {
    let decay = Problem::new(vec![1.0; 2], (0.0, 1.0)).implicit_diagonal(vec![-1.0, -500.0]);
    let limited = decay.clone().with_stage_hook(|_t, y| y[1] = y[1].max(0.0));
    let solver = Solver::new(Ssp2332).steps(20);
    assert!(solver.solve(&decay).unwrap().states().any(|y| y[1] < -1e-2));
    let solution = solver.solve(&limited).unwrap();
    assert!(solution.states().all(|y| (0.0..=1.0).contains(&y[1])));
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &vec![(-1_f64).exp(), 0.0],
    );
}

#[test]
fn what_a_filter_removes_counts_as_error_and_the_adjoint_is_refused() {
    let (problem, qoi) = (
        logistic(1.0).with_step_hook(|_t, y| y[0] *= 0.999),
        Qoi::at_end(vec![1.0]),
    );
    let solution = Solver::new(Ars222).steps(10).solve(&problem).unwrap();
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &logistic_at(1.0),
    );
    assert_refused(&solution.estimate(&qoi).unwrap_err(), "global_error");
    assert_refused(
        Solver::new(Ars222)
            .solve_to(&problem, &qoi, 1e-3)
            .unwrap_err()
            .error(),
        "solve_within",
    );
}

#[test]
fn a_bad_state_from_a_hook_is_named_and_a_limiter_hides_no_nan() {
    fn failure(problem: &impl System<State = Vec<f64>>) -> ErrorKind {
        let failure = Solver::new(Ars222).steps(4).solve(problem).unwrap_err();
        assert_eq!(failure.trajectory().final_time(), 0.5);
        failure.error().kind().clone()
    }
    let spoilt = |spoil: fn(&mut Vec<f64>)| {
        move |t: f64, y: &mut Vec<f64>| {
            if t > 0.5 {
                spoil(y)
            }
        }
    };
    let resized = failure(&logistic(1.0).with_stage_hook(spoilt(Vec::clear)));
    assert!(matches!(
        resized,
        ErrorKind::Dimension {
            what: "the state after a hook",
            ..
        }
    ));
    let infinite = failure(&logistic(1.0).with_step_hook(spoilt(|y| y[0] = f64::INFINITY)));
    assert!(matches!(
        infinite,
        ErrorKind::NotFinite {
            what: "the state after a hook",
            ..
        }
    ));
    let undefined = Problem::new(vec![1.0], (0.0, 1.0))
        .explicit(|t, _y, out| out[0] = (0.5 - t).sqrt())
        .with_stage_hook(|_t, y| y[0] = y[0].max(0.0));
    assert!(matches!(
        failure(&undefined),
        ErrorKind::NotFinite {
            what: "the explicit term",
            ..
        }
    ));
}

#[test]
fn ensembles_call_them() {
    let problem = Problem::new([1.0], (0.0, 1.0))
        .explicit(|_t, _y, out| out[0] = -2.0)
        .with_step_hook(|_t, y| y[0] = y[0].max(0.0));
    let problems = vec![problem; 32];
    for member in Solver::new(Ars222)
        .steps(4)
        .solve_ensemble(&problems)
        .iter()
    {
        assert_eq!(member.as_ref().unwrap().final_state(), &[0.0]);
    }
}

#[test]
fn a_limiter_lets_the_state_reach_an_event_at_its_bound() {
    let problem = Problem::new([1.0], (0.0, 2.0))
        .explicit(|t, _, out| out[0] = -(-0.5 * t).exp())
        .with_stage_hook(|_, y| y[0] = y[0].max(0.0))
        .with_event(Event::new(|_, y: &[f64; 1]| y[0]).terminal());
    let ends = [
        Solver::new(Ssp2332).steps(10).solve(&problem),
        Solver::new(Ark436L2Sa).steps(10).solve(&problem),
    ];
    for end in ends.map(|solved| solved.unwrap().final_time()) {
        assert!((end - 4_f64.ln()).abs() < 2e-3, "{end}");
    }
}

#[test]
fn the_reference_leans_on_a_limiter_where_a_term_needs_it() {
    // A draining tank, `(1 - t / 2)^2` until it is empty, and the integral of its level.
    let problem = Problem::new([1.0_f64, 0.0], (0.0, 3.0))
        .explicit(|_, y, out| *out = [-y[0].sqrt(), y[0]])
        .with_stage_hook(|_, y| y[0] = y[0].max(0.0));
    let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
    let error = solution.global_error().unwrap();
    assert_finds(&error, solution.final_state(), &[0.0, 2.0 / 3.0]);
}

#[test]
fn a_filter_stalls_no_step_control_and_is_named_where_it_bars_a_tolerance() {
    let filtered = logistic(2.0).with_step_hook(|_, y| y[0] *= 0.99999);
    let solver = Solver::new(Ars222);
    let steps = solver.solve(&filtered).unwrap().stats().steps();
    assert!(steps <= 2 * solver.solve(&logistic(2.0)).unwrap().stats().steps());

    let shortfall = solver.solve_within(&filtered, 1e-6, 1e-6).unwrap_err();
    let kind = shortfall.kind();
    assert!(
        matches!(
            kind,
            ErrorKind::ToleranceNotMet {
                reason: Obstacle::Hook,
                ..
            }
        ),
        "{shortfall}"
    );
}
