//! The error is shared out among steps and terms as it is with no jump.

use imex_core::schemes::{Ars111, Ars222};
use imex_core::{Event, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{CASES, area, assert_near, first, problem, term};

fn smooth() -> Model {
    problem(
        &[1.0],
        2.0,
        term(1.0, |t, y| [t.cos() * y[0]]),
        term(1.0, |_, y| [-2.0 * y[0] * y[0]]),
    )
}

fn terms(problem: &Model, qoi: &Qoi<Vector>, steps: usize) -> [f64; 3] {
    let estimate = Solver::new(Ars222)
        .steps(steps)
        .solve(problem)
        .unwrap()
        .estimate(qoi)
        .unwrap();
    assert!(estimate.split_is_settled(), "{estimate}");
    [
        estimate.discretization(),
        estimate.explicit(),
        estimate.implicit(),
    ]
}

#[track_caller]
fn assert_alike(found: [f64; 3], expected: [f64; 3], share: f64) {
    let size: f64 = expected.iter().map(|term| term.abs()).sum();
    for (found, expected) in found.into_iter().zip(expected) {
        assert_near(found, expected, share * size, "a term");
    }
}

#[test]
fn a_reset_that_changes_nothing() {
    let idle = smooth().with_event(Event::new(|_, y: &Vector| y[0] - 0.4).reset(|_, _| ()));
    for qoi in [Qoi::at_end(first(1)), area()] {
        assert_alike(terms(&idle, &qoi, 100), terms(&smooth(), &qoi, 100), 0.03);
    }
}

#[test]
fn an_observation_is_split_as_the_end_of_a_shorter_run() {
    let shorter = smooth().restart(first(1), (0.0, 1.0));
    let expected = terms(&shorter, &Qoi::at_end(first(1)), 50);
    assert_alike(
        terms(&smooth(), &Qoi::at(1.0, first(1)), 100),
        expected,
        1e-3,
    );
    assert_alike(
        terms(&smooth(), &Qoi::at(1.007, first(1)), 100),
        expected,
        0.03,
    );
}

/// Euler's method misses `h^2` of `t^2` in a step of `h`, and each delays the root by that over the slope.
#[test]
fn each_step_adds_its_own_delay() {
    let arrival = Event::new(|_, y: &Vector| y[0] - 1.0).terminal();
    let problem =
        problem(&[0.0], 2.0, term(1.0, |t, _| [2.0 * t]), Rhs::absent()).with_event(arrival);
    let solution = Solver::new(Ars111).steps(2000).solve(&problem).unwrap();
    let estimate = solution.estimate(&Qoi::crossing_time(0)).unwrap();
    for step in &estimate.by_step()[..990] {
        assert_near(step.explicit(), -0.5e-6, 1e-10, "E2");
        assert_near(step.total(), -0.5e-6, 1e-10, "total");
    }
}

#[test]
fn steps_add_up_and_none_stands_out() {
    for case in &CASES {
        let problem = case.forward();
        let solution = Solver::new(Ars222).steps(200).solve(&problem).unwrap();
        let estimate = solution.estimate(&area()).unwrap();
        let steps = estimate.by_step();
        assert_eq!(steps.len(), solution.stats().steps());
        let total: f64 = steps.iter().map(|step| step.total()).sum();
        assert_near(total, estimate.error(), 1e-6 * total.abs(), case.name);
        let sizes = steps.iter().map(|step| {
            step.discretization().abs() + step.explicit().abs() + step.implicit().abs()
        });
        assert!(
            sizes.clone().fold(0.0, f64::max) < 0.06 * sizes.sum::<f64>(),
            "{}",
            case.name
        );
    }
}
