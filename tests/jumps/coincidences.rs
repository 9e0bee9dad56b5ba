//! Things that happen at one time, or nearly.

use std::f64::consts::PI;

use imex_core::schemes::Ars222;
use imex_core::{Doubt, Estimate, EstimateOptions, Event, Parameters, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{THERMOSTAT, ark, assert_near, assert_sharp, first, problem, term};

fn decay(initial: f64, end: f64) -> Model {
    problem(&[initial], end, Rhs::absent(), term(1.0, |_, y| [-y[0]]))
}

fn by_parameter(value: f64, family: impl Fn(&[f64]) -> Model) -> Estimate<Vector> {
    let qoi = Qoi::at_end(first(1)).with_parameters(Parameters::from_family(&[value], &family));
    ark()
        .solve(&family(&[value]))
        .unwrap()
        .estimate(&qoi)
        .unwrap()
}

#[test]
fn roots_that_are_nodes_but_for_rounding() {
    let problem = decay(0.0, 3.5)
        .with_event(Event::new(|t, _: &Vector| (PI * t).sin()).reset(|_, y| y[0] += 1.0));
    let exact: f64 = [0.5, 1.5, 2.5].map(|age: f64| (-age).exp()).iter().sum();
    for steps in (7..200).step_by(7) {
        let solution = Solver::new(Ars222).steps(steps).solve(&problem).unwrap();
        assert_sharp(
            &solution.estimate(&Qoi::at_end(first(1))).unwrap(),
            exact,
            &steps.to_string(),
        );
    }
}

/// The rate doubles at a time that is the dose's, and that may move with it.
#[test]
fn a_dose_at_the_switch_of_a_term() {
    let switched = |time: f64| {
        decay(1.0, 2.0).implicit_term(term(1.0, move |t, y| {
            [-y[0] * if t < time { 1.0 } else { 2.0 }]
        }))
    };
    let both = by_parameter(0.5, |p| switched(p[0]).with_jump(p[0], |y| y[0] += 1.0));
    let dose = by_parameter(0.5, |p| switched(0.5).with_jump(p[0], |y| y[0] += 1.0));
    for (estimate, exact) in [
        (both, (-3.5_f64).exp() + 2.0 * (-3.0_f64).exp()),
        (dose, 2.0 * (-3.0_f64).exp()),
    ] {
        assert!(estimate.is_reliable(), "{estimate}");
        assert_near(
            estimate.parameter_gradient()[0],
            exact,
            1e-4 * exact,
            "by the time",
        );
    }

    let as_an_event = by_parameter(0.5, |p| {
        let time = p[0];
        switched(time)
            .with_event(Event::new(move |t, _: &Vector| t - time).reset(|_, y| y[0] += 1.0))
    });
    assert_eq!(as_an_event.doubt(), Some(Doubt::UnresolvedGradient));
}

#[test]
fn a_jump_that_a_parameter_moves_past_another() {
    let dosed = |p: &[f64]| decay(1.0, 2.0).with_jump(p[0], |y| y[0] += 1.0);
    let doubled = by_parameter(1.0, |p| dosed(p).with_jump(1.0, |y| y[0] *= 2.0));
    assert_eq!(doubled.doubt(), Some(Doubt::UnresolvedGradient));
    let added = by_parameter(1.0, |p| dosed(p).with_jump(1.0, |y| y[0] += 2.0));
    assert!(added.is_reliable());
    assert_near(
        added.parameter_gradient()[0],
        (-1.0_f64).exp(),
        1e-5,
        "they commute",
    );
}

/// `y' = drive - y` is reset from one to zero, so a spike takes `ln(drive / (drive - 1))`.
fn neurons(drives: [f64; 2]) -> Model {
    let spike = |index: usize| {
        Event::new(move |_, y: &Vector| y[index] - 1.0).reset(move |_, y| y[index] = 0.0)
    };
    let (f, g) = (
        term(1.0, move |_, _| drives),
        term(1.0, |_, y| [-y[0], -y[1]]),
    );
    problem(&[0.0; 2], 4.0, f, g)
        .with_event(spike(0))
        .with_event(spike(1))
}

#[test]
fn two_roots_far_closer_than_their_errors() {
    for gap in [1e-10, 1e-7, -1e-7] {
        let drives = [1.5, 1.5 + gap];
        let level = |drive: f64| drive * (1.0 - (-(4.0 % (drive / (drive - 1.0)).ln())).exp());
        let problem = neurons(drives);
        let solution = Solver::new(Ars222).steps(40).solve(&problem).unwrap();
        let estimate = solution
            .estimate(&Qoi::at_end(Vector::repeat(2, 1.0)))
            .unwrap();
        assert_sharp(
            &estimate,
            drives.map(level).iter().sum(),
            &format!("{gap:e}"),
        );
    }
}

#[test]
fn a_terminal_event_at_the_root_of_a_reset() {
    let late_spike = Event::new(|t, y: &Vector| if t > 3.0 { y[0] - 1.0 } else { -1.0 });
    let problem = neurons([1.5, 0.5]).with_event(late_spike.terminal());
    let estimate = ark()
        .solve(&problem)
        .unwrap()
        .estimate(&Qoi::crossing_time(2))
        .unwrap();
    assert_sharp(&estimate, 3.0 * 3.0_f64.ln(), "the third spike");
}

#[test]
fn an_observation_beside_a_reset_spoils_no_other_quantity() {
    let (problem, root) = (
        THERMOSTAT.forward(),
        THERMOSTAT.root.unwrap()(THERMOSTAT.parameters),
    );
    let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
    let between = solution.crossings()[0].time().midpoint(root);
    let qois = [Qoi::at(between, first(2)), Qoi::crossing_time(0)];
    let estimates = solution
        .estimate_all(&qois, &EstimateOptions::new())
        .unwrap();
    assert_eq!(estimates[0].doubt(), Some(Doubt::DifferentEvents));
    assert_sharp(&estimates[1], root, "the root");
}
