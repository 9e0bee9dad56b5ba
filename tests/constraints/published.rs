//! The Bari test set.

use imex_core::schemes::{Ark436L2Sa, Ark437L2Sa, Ars443};
use imex_core::{Keep, Qoi, Solver, System};
use imex_models::constrained::*;

use crate::support::assert_finds;

fn check<const N: usize>(
    problem: &impl System<State = [f64; N]>,
    published: [f64; N],
    absolute: f64,
    most_steps: usize,
) {
    let solver = Solver::new(Ark436L2Sa).keep(Keep::End);
    let solution = solver
        .clone()
        .tolerances(1e-9, 1e-9 * absolute)
        .solve(problem)
        .unwrap();
    for (found, published) in solution.final_state().iter().zip(published) {
        assert!(
            (found - published).abs() <= 1e-7 * (absolute + published.abs()),
            "{found} {published}"
        );
    }
    assert_eq!(solution.dae_index(), 1);

    let usual = solver
        .tolerances(1e-5, 1e-5 * absolute)
        .solve(problem)
        .unwrap();
    assert!(usual.stats().steps() <= most_steps, "{}", usual.stats());
    let doubled = Solver::new(Ars443)
        .tolerances(1e-4, 1e-4 * absolute)
        .solve(problem)
        .unwrap();
    for solution in [usual, doubled] {
        assert_finds(
            &solution.global_error().unwrap(),
            solution.final_state(),
            &published,
            N,
        );
        for index in [0, N - 1] {
            let estimate = solution
                .estimate(&Qoi::at_end(std::array::from_fn(|own| {
                    f64::from(own == index)
                })))
                .unwrap();
            let effectivity = estimate.error() / (published[index] - estimate.value());
            assert!(
                estimate.is_reliable() && (effectivity - 1.0).abs() < 0.05,
                "{index}: {effectivity}\n{estimate}"
            );
        }
    }
}

#[test]
fn robertson_with_its_conservation_law() {
    check(
        &robertson(40.0),
        [0.71582706872, 9.1855347646e-6, 0.28416374575],
        1e-4,
        200,
    );
    let problem = robertson(1e11);
    let solution = Solver::new(Ark436L2Sa)
        .tolerances(1e-8, 1e-14)
        .solve(&problem)
        .unwrap();
    for (found, published) in solution.final_state().iter().zip(ROBERTSON_AT_END) {
        assert!(
            (found / published - 1.0).abs() < 1e-4,
            "{found} {published}"
        );
    }
    assert!(
        solution
            .states()
            .all(|y| (y.iter().sum::<f64>() - 1.0).abs() < 1e-13)
    );
}

#[test]
fn robertson_keeps_to_its_branch_with_a_species_below_the_tolerance() {
    let problem = robertson(1e11);
    for (digits, absolute) in (1..8).flat_map(|digits| [(digits, 1e-4), (digits, 1e-5)]) {
        let solver = Solver::new(Ark437L2Sa).tolerances(0.1_f64.powi(digits), absolute);
        let end = solver.solve(&problem).unwrap().final_state()[0];
        assert!(
            (end - ROBERTSON_AT_END[0]).abs() < 100.0 * absolute,
            "{digits}: {end}"
        );
    }
}

#[test]
fn the_amplifier_needs_fewer_jacobians_than_steps() {
    let problem = amplifier();
    let solution = Solver::new(Ark436L2Sa)
        .tolerances(1e-6, 1e-6)
        .solve(&problem)
        .unwrap();
    let stats = solution.stats();
    assert!(stats.jacobian_evaluations() < stats.steps(), "{stats}");
}

#[test]
fn the_transistor_amplifier() {
    check(&amplifier(), AMPLIFIER_AT_END, 1.0, 3000);
}

#[test]
fn the_akzo_nobel_reactor() {
    check(&akzo_nobel(), AKZO_NOBEL_AT_END, 1e-2, 200);
}
