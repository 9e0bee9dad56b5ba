//! Events, jumps, stops and hooks, which leave the algebraic unknowns to be solved for.

use imex_core::schemes::{Ark436L2Sa, Ars443};
use imex_core::{ErrorKind, Event, Parameters, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::adjoint::{assert_estimates, assert_gradient, derivatives, reaction};
use crate::support::{Case, Form, assert_finds, distance, exact, semi_explicit, system, vector};

fn check(family: fn(&[f64]) -> Model, parameters: &[f64], end: fn(&[f64]) -> f64) {
    let (problem, y) = (family(parameters), end(parameters));
    let solution = Solver::new(Ark436L2Sa).steps(30).solve(&problem).unwrap();
    let [jump] = solution.discontinuities() else {
        panic!("one is due")
    };
    for side in [jump.before(), jump.after()] {
        assert!((side[1] - parameters[0] * side[0] * side[0]).abs() < 1e-12);
    }
    let truth = [y, parameters[0] * y * y];
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &truth,
        "global",
    );
    let qoi = Qoi::at_end(vector(&[1.0, 0.0]))
        .with_parameters(Parameters::from_family(parameters, family));
    let estimate = solution.estimate(&qoi).unwrap();
    assert_estimates(&estimate, y, "estimate");
    assert_gradient(
        estimate.parameter_gradient(),
        &derivatives(end, parameters),
        "gradient",
    );
}

#[test]
fn a_dose_may_read_the_algebraic_unknown() {
    // Its time is the third parameter.
    let family = |p: &[f64]| reaction(p).with_jump(p[2], |y| y[0] += y[1]);
    check(family, &[1.5, 2.0, 0.8], |p| {
        let before = p[1] / (1.0 + p[0] * p[1] * p[2]);
        ((before + p[0] * before * before).recip() + p[0] * (2.0 - p[2])).recip()
    });
}

#[test]
fn an_event_may_watch_it() {
    let family = |p: &[f64]| {
        let level = p[2];
        reaction(p)
            .with_event(Event::new(move |_, y: &Vector| y[1] - level).reset(|_, y| y[0] += 1.0))
    };
    check(family, &[1.5, 2.0, 0.25], |p| {
        let before = (p[2] / p[0]).sqrt();
        let time = (before.recip() - p[1].recip()) / p[0];
        ((before + 1.0).recip() + p[0] * (2.0 - time)).recip()
    });
}

#[test]
fn a_constraint_may_jump_at_a_stop() {
    let g = Rhs::new(|t, y, out| out.copy_from_slice(&[y[1] - y[0], y[1] - f64::from(t > 0.5)]));
    let problem = semi_explicit(&[1.0, 0.0], 1.0, Rhs::absent(), g);
    let truth = [(-1_f64).exp() + 1.0 - (-0.5_f64).exp(), 1.0];
    let solution = Solver::new(Ark436L2Sa)
        .steps(10)
        .stop_times([0.5])
        .solve(&problem)
        .unwrap();
    assert!(distance(solution.final_state().as_slice(), &truth) < 1e-6);
    assert!((solution.at(0.5 + 1e-12).unwrap()[1] - 1.0).abs() < 1e-9);
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &truth,
        "global",
    );
    assert_estimates(
        &solution
            .estimate(&Qoi::at_end(vector(&[1.0, 0.0])))
            .unwrap(),
        truth[0],
        "estimate",
    );
}

#[test]
fn at_index_two_a_root_is_located_and_a_jump_must_keep_to_the_constraint() {
    let problem = || system(Case::Flat, Form::Plain, (0.0, 1.0));
    let solver = Solver::new(Ars443).steps(40);
    let ended = problem().with_event(Event::new(|_, y: &Vector| y[0] - 2.5).terminal());
    let solution = solver.solve(&ended).unwrap();
    let (error, miss) = (
        solution.global_error().unwrap(),
        0.5_f64.asin() - solution.final_time(),
    );
    assert!(
        miss.abs() < 1e-5 && (error.final_time_error() / miss - 1.0).abs() < 0.05,
        "{miss:e} {error}"
    );

    // This one puts the state back on the closed form, with a pressure that is wrong.
    let mut there = exact(Case::Flat, Form::Plain, 0.5);
    there[2] = 9.0;
    let off = problem().restart(vector(&[2.2, 0.9, 0.0]), (0.0, 1.0));
    let mended = off.with_jump(0.5, move |y| y.copy_from(&there));
    let solution = solver.solve(&mended).unwrap();
    assert!(
        (solution.discontinuities()[0].after() - exact(Case::Flat, Form::Plain, 0.5)).amax() < 1e-6
    );
    let truth = exact(Case::Flat, Form::Plain, 1.0);
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        truth.as_slice(),
        "jump",
    );

    let failure = solver
        .solve(&problem().with_jump(0.5, |y| y[0] += 0.1))
        .unwrap_err();
    assert!(
        matches!(failure.kind(), ErrorKind::InconsistentConstraints { .. }),
        "{failure}"
    );
    assert_eq!(failure.trajectory().final_time(), 0.5);
}

#[test]
fn the_algebraic_unknown_follows_a_hook_and_a_change_by_hand() {
    let holds = |y: &[f64]| (y[1] - 1.5 * y[0] * y[0]).abs() < 1e-12;
    let (problem, solver) = (reaction(&[1.5, 2.0]), Solver::new(Ars443).steps(10));
    let mut run = solver.start(&problem).unwrap();
    run.change_state(|y| y[0] = 5.0).unwrap();
    assert!(run.state()[0] == 5.0 && holds(run.state().as_slice()));
    let filtered = reaction(&[1.5, 2.0]).with_step_hook(|_, y| y[0] *= 0.9);
    assert!(solver.solve(&filtered).unwrap().states().all(holds));
}
