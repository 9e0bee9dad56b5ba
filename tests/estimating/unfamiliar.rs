//! Estimates and `solve_to` on the [trials](crate::trials).

use imex_core::schemes::{Ark436L2Sa, Ark548L2Sa, Ars222};
use imex_core::{Scheme, Solver};

use crate::checks::{assert_near, assert_sharp, effectivity, solver};
use crate::trials::{self, Trial};

/// For each run that succeeds: whether its estimate is within 5%, and is called reliable.
fn verdicts<S: Scheme>(solver: Solver<S>, trials: &[Trial]) -> Vec<(bool, bool)> {
    let mut verdicts = Vec::new();
    for trial in trials {
        let loose = solver.clone().tolerances(1e-2, 1e-5).max_steps(200);
        for solver in [solver.clone().steps(10), solver.clone().steps(47), loose] {
            let Ok(solution) = solver.solve(&trial.problem) else {
                continue;
            };
            let error = trial.exact - solution.final_state()[trial.component];
            // The references end there.
            if error.abs() < 1e-9 * trial.exact.abs() {
                continue;
            }
            let Ok(estimate) = solution.estimate(&trial.qoi()) else {
                verdicts.push((false, false));
                continue;
            };
            let miss = (effectivity(&estimate, trial.exact) - 1.0).abs();
            let case = format!("{}, {solver:?}\n{estimate}", trial.name);
            assert!(miss < 0.25 || !estimate.is_reliable(), "{miss}: {case}");
            verdicts.push((miss < 0.05, estimate.is_reliable()));
        }
    }
    verdicts
}

fn assert_mostly_good_and_never_misleading<S: Scheme>(solver: Solver<S>, trials: &[Trial]) {
    let verdicts = verdicts(solver, trials);
    let trusted = verdicts.iter().filter(|both| both.0 && both.1).count();
    assert!(verdicts.len() >= 2 * trials.len(), "{}", verdicts.len());
    assert!(4 * trusted >= 3 * verdicts.len(), "{verdicts:?}");
}

#[test]
fn estimates_of_small_problems() {
    let trials = trials::small();
    assert_mostly_good_and_never_misleading(Solver::new(Ars222), &trials);
    assert_mostly_good_and_never_misleading(solver(), &trials);
    assert_mostly_good_and_never_misleading(Solver::new(Ark548L2Sa), &trials);
}

#[test]
fn estimates_of_large_problems() {
    let mut trials = trials::large();
    trials.extend(trials::small().iter().map(Trial::enlarged));
    assert_mostly_good_and_never_misleading(Solver::new(Ark436L2Sa), &trials);
}

#[test]
fn solve_to_meets_its_tolerance() {
    for trial in trials::small().into_iter().chain(trials::large()) {
        for share in [1e-2, 1e-5] {
            let (qoi, tolerance) = (trial.qoi(), share * trial.exact.abs());
            let answer = Solver::new(Ark436L2Sa).solve_to(&trial.problem, &qoi, tolerance);
            let value = answer.expect(&trial.name).1.value();
            assert_near(value, trial.exact, tolerance, &trial.name);
        }
    }
}

/// Near a node, or the middle of a step, no quadrature node lies beyond the jump.
#[test]
fn a_forcing_may_jump_anywhere_in_a_step() {
    for time in [0.4003, 0.437, 0.4501, 0.4996] {
        let small = trials::switched(time);
        for trial in [small.enlarged(), small] {
            let solution = solver().steps(10).solve(&trial.problem).unwrap();
            let estimate = solution.estimate(&trial.qoi()).unwrap();
            assert_sharp(&estimate, trial.exact, &format!("{} {time}", trial.name));
        }
    }
}
