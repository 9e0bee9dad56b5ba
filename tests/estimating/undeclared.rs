//! An `f` that declares no structure.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{EstimateOptions, Qoi, Solver};
use imex_models::{Model, Rhs, Vector, model};

use crate::checks::{assert_near, assert_sharp, component, sum_at_end};

fn ark(steps: usize) -> Solver<Ark436L2Sa> {
    Solver::default().steps(steps)
}

/// Each unknown decays with the one `reach` further round a ring, so all stay `1 / (1 + t)`.
fn ring(len: usize, reach: usize) -> Model {
    let f = Rhs::new(move |_, y, out| (0..len).for_each(|i| out[i] = -y[i] * y[(i + reach) % len]));
    model(vec![1.0; len], 1.0, f, Rhs::absent())
}

#[test]
fn its_sparsity_is_found_in_far_fewer_calls_than_it_has_unknowns() {
    for (len, reach) in [(3000, 1), (3000, 977), (12_000, 2)] {
        let problem = ring(len, reach);
        let qoi = Qoi::at_end(Vector::repeat(len, 1.0 / len as f64));
        let estimate = ark(8).solve(&problem).unwrap().estimate(&qoi).unwrap();
        assert_sharp(&estimate, 0.5, "ring");
        assert!(estimate.gradient_is_reliable());
        assert_near(estimate.gradient()[7] * len as f64, 0.25, 1e-6, "gradient");
        assert!(
            estimate.stats().explicit_evaluations() < len / 3,
            "{}",
            estimate.stats()
        );
    }
}

/// The sweep starts at the end, where the coupling is off.
#[test]
fn a_coupling_that_acts_only_at_times_is_found_by_the_check() {
    let f = Rhs::new(|t, y, out| {
        out.iter_mut().zip(y).for_each(|(out, y)| *out = -y);
        out[3] += f64::from((0.5..1.0).contains(&t)) * y[30];
    });
    let problem = model((0..40).map(|i| f64::from(i == 30)), 2.0, f, Rhs::absent());
    let solution = ark(20).stop_times([0.5, 1.0]).solve(&problem).unwrap();
    let (estimate, exact) = (
        solution.estimate(&component(40, 3)).unwrap(),
        0.5 * (-2.0_f64).exp(),
    );
    assert_sharp(&estimate, exact, "coupling");
    assert!(estimate.gradient_is_reliable());
    assert_near(estimate.gradient()[30], exact, 1e-7, "gradient");
}

/// Each unknown decays with the mean of all.
#[test]
fn a_dense_one_takes_one_jacobian_a_step() {
    let (len, steps) = (100, 30);
    let f = Rhs::new(move |_, y, out| {
        let mean = y.iter().sum::<f64>() / len as f64;
        out.iter_mut().zip(y).for_each(|(out, y)| *out = -mean * y);
    });
    let problem = model(vec![1.0; len], 2.0, f, Rhs::absent());
    let solution = ark(steps).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(len)).unwrap();
    assert_sharp(&estimate, len as f64 / 3.0, "dense");
    assert!(estimate.gradient_is_reliable());
    assert_near(estimate.gradient()[0], 1.0 / 9.0, 1e-5, "gradient");
    // One for each node.
    assert_eq!(estimate.stats().jacobian_evaluations(), steps + 1);

    let closer = solution.estimate_with(&sum_at_end(len), &EstimateOptions::new().extra_digits(1));
    assert_near(
        closer.unwrap().gradient()[0],
        1.0 / 9.0,
        1e-9,
        "with every Jacobian",
    );

    let coarse = ark(3)
        .solve(&problem)
        .unwrap()
        .estimate(&sum_at_end(len))
        .unwrap();
    assert_sharp(&coarse, len as f64 / 3.0, "coarse");
    assert!(!coarse.gradient_is_reliable());
}
