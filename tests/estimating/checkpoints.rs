//! Estimates under a memory budget.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{EstimateOptions, Keep, Qoi, Solver, Structure};
use imex_models::{Rhs, Vector, model, paper, stiff};

use crate::checks::{assert_near, assert_sharp, results, smooth, solver, sum_at_end};

#[test]
fn checkpoints_give_the_same_bits_as_full_storage() {
    for (problem, len) in [(smooth(), 2), (paper::burgers(0.05, 40, 0.3), 40)] {
        let qoi = Qoi::at_end(paper::first_half(len));
        for steps in (1..=12).chain([17, 33, 64]) {
            let solve = |keep: Keep| solver().steps(steps).keep(keep).solve(&problem).unwrap();
            let full = solve(Keep::All).estimate(&qoi).unwrap();
            for states in [0, 4, 7] {
                let options = EstimateOptions::new().memory_budget(states * len * 8);
                let short = solve(Keep::End).estimate_with(&qoi, &options).unwrap();
                assert_eq!(results(&short), results(&full), "{steps} steps, {states}");
                assert!(steps < 17 || short.stats().steps() > full.stats().steps());
            }
        }
    }
}

/// The reference of a few unknowns has a checkpoint every 64 of its steps.
#[test]
fn so_do_many_checkpoints_of_an_adaptive_run() {
    let (problem, qoi) = (stiff::van_der_pol(1e-3, 2.0), sum_at_end(2));
    let solve = |keep: Keep| {
        Solver::new(Ark436L2Sa)
            .stop_times([0.7])
            .keep(keep)
            .solve(&problem)
            .unwrap()
    };
    let full = solve(Keep::All).estimate(&qoi).unwrap();
    assert!(full.by_step().len() > 5 * 64);
    for (keep, states) in [
        (Keep::End, 8),
        (Keep::All, 12),
        (Keep::Times(vec![0.3]), 500),
    ] {
        let options = EstimateOptions::new().memory_budget(states * 2 * 8);
        let short = solve(keep).estimate_with(&qoi, &options).unwrap();
        assert_eq!(results(&short), results(&full), "{states}");
        assert!(short.stats().steps() > 2 * full.stats().steps());
    }
}

/// Its 36 states take 18 MiB, so the run itself is made again from checkpoints.
#[test]
fn a_run_too_large_to_store_gives_the_same_error() {
    let len = 1 << 16;
    let half = Rhs::new(|_, y, out| {
        out.iter_mut()
            .zip(y)
            .for_each(|(out, y)| *out = -0.5 * y * y)
    });
    let half = half.with_structure(Structure::BlockDiagonal { size: 1 });
    let problem = model(vec![1.0; len], 3.0, half.clone(), half);
    let solution = solver().steps(36).keep(Keep::End).solve(&problem).unwrap();
    let qoi = Qoi::at_end(Vector::repeat(len, 1.0 / len as f64));
    let options = EstimateOptions::new().memory_budget(8 * len * 8);
    let estimate = solution.estimate_with(&qoi, &options).unwrap();
    assert_sharp(&estimate, 0.25, "1 / (1 + t)");
    assert_near(estimate.gradient().sum(), 1.0 / 16.0, 1e-7, "gradient");
    let shares = estimate.by_step().iter().map(|step| step.total().abs());
    assert!(shares.fold(0.0, f64::max) < 0.5 * estimate.error().abs());
}
