//! Each kind of quantity of interest, on a solution that is `(cos t, 1/2 + sin 2t)`.

use imex_core::{EstimateOptions, Qoi};
use imex_models::{Vector, stiff};

use crate::checks::{assert_near, assert_sharp, smooth, smooth_sum, solver, sum_at_end};

/// Each quantity with its name and exact value.
fn kinds() -> Vec<(&'static str, Qoi<'static, Vector>, f64)> {
    let (cos, sin) = (1.0_f64.cos(), 1.0_f64.sin());
    let (product, moment, squares) = (
        cos * (0.5 + 2.0 * sin * cos),
        cos + sin - 1.0,
        0.5 + 0.5 * sin * cos,
    );
    let at_end = |y: &Vector| y[0] * y[1];
    let integrand = |_, y: &Vector| y[0] * y[0];
    let weighted = Qoi::integral(|t, weights: &mut Vector| weights[0] = t);
    let sum = weighted.clone() + Qoi::nonlinear_at_end(at_end) + sum_at_end(2);
    let at_end_with_gradient =
        Qoi::nonlinear_at_end_with_gradient(at_end, |y, out| out.copy_from_slice(&[y[1], y[0]]));
    let integral_with_gradient =
        Qoi::nonlinear_integral_with_gradient(integrand, |_, y, out| out[0] = 2.0 * y[0]);
    vec![
        ("linear", sum_at_end(2), smooth_sum(1.0)),
        ("weighted integral", weighted, moment),
        ("nonlinear", Qoi::nonlinear_at_end(at_end), product),
        ("nonlinear, with gradient", at_end_with_gradient, product),
        ("integrand", Qoi::nonlinear_integral(integrand), squares),
        ("integrand, with gradient", integral_with_gradient, squares),
        ("sum", sum, moment + product + smooth_sum(1.0)),
    ]
}

#[test]
fn each_kind_alone_and_all_together() {
    let problem = smooth();
    let solution = solver().steps(12).solve(&problem).unwrap();
    let qois = Vec::from_iter(kinds().into_iter().map(|kind| kind.1));
    let together = solution.estimate_all(&qois, &EstimateOptions::new());
    for (index, (name, qoi, exact)) in kinds().into_iter().enumerate() {
        assert_sharp(&solution.estimate(&qoi).unwrap(), exact, name);
        assert_sharp(&together.as_ref().unwrap()[index], exact, name);
    }
}

#[test]
fn solve_to_takes_each_kind() {
    for (name, qoi, exact) in kinds() {
        let (_, estimate) = solver().solve_to(&smooth(), &qoi, 1e-8).unwrap();
        assert_near(estimate.value(), exact, 1e-8, name);
    }
}

#[test]
fn quantities_together_share_jacobians_and_factors() {
    let problem = stiff::kaps(1e-3);
    let solution = solver().steps(20).solve(&problem).unwrap();
    let work = |count: u8| {
        let scaled = |power: u8| Qoi::at_end(Vector::repeat(2, f64::from(1 << power)));
        let qois = Vec::from_iter((0..count).map(scaled));
        let estimates = solution.estimate_all(&qois, &EstimateOptions::new());
        let stats = estimates.unwrap()[0].stats();
        [stats.factorizations(), stats.jacobian_evaluations()]
    };
    assert!(work(1)[0] >= 20);
    assert_eq!(work(5), work(1));
}

#[test]
fn a_weight_may_switch_on_anywhere_in_a_step() {
    let problem = smooth();
    let solution = solver().steps(10).solve(&problem).unwrap();
    for from in [0.4003, 0.437, 0.4501, 0.4996, 0.5] {
        let qoi = Qoi::integral(|t, weights: &mut Vector| weights[0] = f64::from(t > from));
        let exact = 1.0_f64.sin() - from.sin();
        assert_sharp(&solution.estimate(&qoi).unwrap(), exact, &from.to_string());
    }
}

#[test]
fn a_quantity_at_its_minimum_has_a_second_order_error() {
    let problem = smooth();
    let miss = Qoi::nonlinear_at_end(|y: &Vector| (y.sum() - smooth_sum(1.0)).powi(2));
    let solution = solver().steps(12).solve(&problem).unwrap();
    let estimate = solution.estimate(&miss).unwrap();
    assert_near(estimate.corrected(), 0.0, 0.01 * estimate.value(), "miss");
}
