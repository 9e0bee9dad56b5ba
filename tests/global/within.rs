//! `solve_within` meets its tolerance.

use std::ops::ControlFlow;

use imex_core::{Event, Keep, Scheme, Solver};
use imex_models::{Model, Rhs, Vector, model, stiff};

use crate::checks::{circle, fourth_order, rotor, scalar, second_order, swapped};

/// Returns the number of runs and of sweeps of the reference.
#[track_caller]
fn assert_within<S: Scheme>(
    solver: &Solver<S>,
    problem: &Model,
    (relative, absolute): (f64, f64),
    exact: impl Fn(f64) -> Vec<f64>,
) -> usize {
    let case = &format!("{relative:e}, {absolute:e}, {solver:?}");
    let mut starts = 0;
    let found = solver.solve_within_observed(problem, relative, absolute, |progress| {
        starts += usize::from(progress.stats().steps() == 1);
        ControlFlow::Continue(())
    });
    let (solution, error) = found.expect(case);
    assert_eq!(error.times(), solution.times(), "{case}");
    let end = (&solution.final_time(), solution.final_state().as_slice());
    for (&t, state) in solution.times().iter().zip(solution.states()).chain([end]) {
        for (y, exact) in state.iter().zip(exact(t)) {
            let allowed = absolute + relative * exact.abs();
            assert!(
                (y - exact).abs() <= allowed,
                "{case}: {y} for {exact} at {t}"
            );
        }
    }
    starts
}

#[test]
fn the_true_error_is_within_the_tolerance_in_about_two_runs() {
    let (mut sweeps, mut cases) = (0, 0);
    for keep in [Keep::End, Keep::Times(vec![0.0, 0.13, 0.5, 0.5, 0.97])] {
        let mut check = |problem: &Model, exact: fn(f64) -> Vec<f64>| {
            for relative in [1e-2, 1e-4, 1e-6, 1e-9] {
                let (solver, wanted) = (
                    fourth_order().keep(keep.clone()),
                    (relative, 0.1 * relative),
                );
                sweeps += assert_within(&solver, problem, wanted, exact);
                cases += 1;
            }
            assert_within(
                &second_order().keep(keep.clone()),
                problem,
                (1e-4, 1e-5),
                exact,
            );
        };
        check(&rotor((0.0, 20.0)), circle);
        check(&stiff::kaps(1e-5), |t| vec![(-2.0 * t).exp(), (-t).exp()]);
        check(&stiff::arctan(-1e3), |t| vec![t.atan()]);
        check(&scalar(1.0, 0.99, |_, y| y * y), |t| vec![1.0 / (1.0 - t)]);
    }
    // Each run is followed by a sweep of the reference.
    assert!(sweeps <= 5 * cases, "{sweeps} in {cases}");
}

#[test]
fn either_tolerance_may_be_zero_or_negligible() {
    let solver = fourth_order().keep(Keep::Times(vec![0.0, 1.0]));
    for wanted in [
        (1e-6, 0.0),
        (0.0, 1e-6),
        (1e-20, 1e-6),
        (0.9, 0.0),
        (0.0, 1e300),
    ] {
        assert_within(&solver, &rotor((0.0, 4.0)), wanted, circle);
    }
}

#[test]
fn a_component_that_stays_zero_needs_no_absolute_tolerance() {
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0] * y[0], -y[1]]));
    let problem = model([1.0, 0.0], 1.0, Rhs::absent(), g);
    let exact = |t: f64| vec![1.0 / (1.0 + t), 0.0];
    assert_within(
        &fourth_order().keep(Keep::End),
        &problem,
        (1e-6, 0.0),
        exact,
    );
}

#[test]
fn errors_of_zero_are_within_any_tolerance() {
    let solver = fourth_order().keep(Keep::End);
    assert_within(&solver, &rotor((1.0, 1.0)), (1e-9, 0.0), circle);
    let resting = swapped(&scalar(0.0, 1.0, |_, y| -y));
    assert_within(&solver, &resting, (1e-9, 0.0), |_| vec![0.0]);
    let ramp = scalar(1.0, 1.0, |_, _| 1.0);
    assert_within(&solver, &ramp, (1e-9, 0.0), |t| vec![1.0 + t]);
}

#[test]
fn backward_and_up_to_a_terminal_event() {
    let solver = fourth_order().keep(Keep::End);
    assert_within(&solver, &rotor((0.0, -9.0)), (1e-7, 1e-7), circle);
    let event = Event::new(|_, y: &Vector| y[0]).terminal();
    let problem = rotor((0.0, f64::INFINITY)).with_event(event);
    assert_within(&solver, &problem, (1e-7, 1e-7), circle);
    let (solution, _) = solver.solve_within(&problem, 1e-7, 1e-7).unwrap();
    assert_eq!(solution.crossings()[0].time(), solution.final_time());
}

#[test]
fn the_solution_keeps_what_the_solver_says_and_can_be_judged_again() {
    let problem = rotor((0.0, 3.0));
    for keep in [Keep::All, Keep::End, Keep::Times(vec![1.0, 2.0])] {
        let solver = fourth_order().steps(1).keep(keep.clone());
        let (solution, error) = solver.solve_within(&problem, 1e-6, 1e-6).unwrap();
        match &keep {
            Keep::End => assert_eq!(solution.times(), [3.0]),
            Keep::Times(times) => assert_eq!(solution.times(), times),
            _ => assert_eq!(solution.times().len(), solution.stats().steps() + 1),
        }
        assert_eq!(solution.at(0.5).is_ok(), keep == Keep::All);
        assert_eq!(solution.global_error().unwrap().at_end(), error.at_end());
    }
}
