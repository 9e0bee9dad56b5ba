//! Estimates and `solve_to` on the [trials](crate::trials).

use imex_core::schemes::{Ark436L2Sa, Ark548L2Sa, Ars222};
use imex_core::{ErrorKind, Scheme, Solution, Solver};
use imex_models::Model;

use crate::checks::{assert_near, assert_sharp, solver};
use crate::trials::{self, Trial};

/// The first of ever finer runs that gets through. Only steps that are too long may stop one.
fn first_run<S: Scheme>(trial: &Trial, solver: impl Fn(u32) -> Solver<S>) -> Solution<'_, Model> {
    let solve = |doublings| match solver(doublings).solve(&trial.problem) {
        Err(failure)
            if matches!(
                failure.kind(),
                ErrorKind::NewtonFailed { .. } | ErrorKind::NotFinite { .. }
            ) =>
        {
            None
        }
        outcome => Some(outcome.expect(&trial.name)),
    };
    // `Ssp3433` gets through Robertson's initial layer only with some 10,000 steps.
    (0..=10).find_map(solve).expect(&trial.name)
}

/// Whether the estimate is within 5%, and is called reliable.
fn is_good_and_trusted(trial: &Trial, solution: &Solution<'_, Model>) -> bool {
    let estimate = solution.estimate(&trial.qoi()).expect(&trial.name);
    let error = (trial.exact - estimate.value()).abs();
    // The exact values are known to about this.
    let miss = (trial.exact - estimate.corrected()).abs() - 1e-11 * trial.exact.abs();
    assert!(
        miss < 0.25 * error || !estimate.is_reliable(),
        "{}, {:?}\n{estimate}",
        trial.name,
        solution.stats()
    );
    miss < 0.05 * error && estimate.is_reliable()
}

fn assert_mostly_good_and_never_misleading<S: Scheme>(solver: Solver<S>, trials: &[Trial]) {
    let mut others = Vec::new();
    for trial in trials {
        for solution in [
            first_run(trial, |doublings| solver.clone().steps(10 << doublings)),
            first_run(trial, |doublings| solver.clone().steps(47 << doublings)),
            solver
                .clone()
                .tolerances(1e-2, 1e-5)
                .solve(&trial.problem)
                .expect(&trial.name),
        ] {
            if !is_good_and_trusted(trial, &solution) {
                others.push((&trial.name, solution.stats().steps()));
            }
        }
    }
    assert!(4 * others.len() <= 3 * trials.len(), "{others:?}");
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
