//! Bad input gives a typed error, and leaves the solution usable.

use imex_core::{ErrorKind, EstimateOptions, Parameters, Qoi};
use imex_models::{Vector, classic, stiff};

use crate::checks::{assert_sharp, smooth, smooth_sum, solver, sum_at_end};

fn refusal(qoi: &Qoi<Vector>, options: &EstimateOptions) -> ErrorKind {
    let problem = smooth();
    let solution = solver().steps(10).solve(&problem).unwrap();
    let error = solution.estimate_with(qoi, options).unwrap_err();
    let after = solution.estimate(&sum_at_end(2)).unwrap();
    assert_sharp(&after, smooth_sum(1.0), "after a refusal");
    let shortfall = solver().solve_to_with(&problem, qoi, 1e-6, options);
    let shortfall = shortfall.unwrap_err();
    assert_eq!(shortfall.kind(), error.kind());
    assert_eq!(shortfall.trajectory().unwrap().final_time(), 1.0);
    error.kind().clone()
}

#[test]
fn options_out_of_range() {
    let new = EstimateOptions::new;
    for (options, culprit) in [
        (new().degree(0), "the degree q"),
        (new().degree(usize::MAX), "the degree q"),
        (new().adjoint_degree(1), "the degree of the adjoint"),
        (new().adjoint_degree(11), "the degree of the adjoint"),
        (new().substeps(0), "the number of substeps"),
        (new().substeps(usize::MAX), "the number of substeps"),
        (new().extra_digits(7), "the number of extra digits"),
        (new().block("a", [2]), "a block's component"),
        (new().block("a", [0]).block("b", [0]), "a block's component"),
    ] {
        let kind = refusal(&sum_at_end(2), &options);
        assert!(
            matches!(kind, ErrorKind::InvalidInput { what, .. } if what == culprit),
            "{kind}"
        );
    }
}

#[test]
fn quantities_that_are_not_finite() {
    let late = |t: f64| if t > 0.5 { f64::NAN } else { 1.0 };
    let parameters = Parameters::from_product(1, |_, _, _, out| out[0] = f64::NAN);
    for qoi in [
        Qoi::at_end(Vector::repeat(2, f64::INFINITY)),
        Qoi::nonlinear_at_end(|_| f64::NAN),
        Qoi::nonlinear_at_end_with_gradient(|_| 1.0, |_, out: &mut Vector| out[0] = f64::NAN),
        Qoi::integral(move |t, weights: &mut Vector| weights[0] = late(t)),
        Qoi::nonlinear_integral(move |t, _| late(t)),
        sum_at_end(2).with_parameters(parameters),
    ] {
        let kind = refusal(&qoi, &EstimateOptions::new());
        assert!(matches!(kind, ErrorKind::NotFinite { .. }), "{kind}");
    }
}

#[test]
fn quantities_of_the_wrong_size() {
    let family = Parameters::from_family(&[1.0], |p| stiff::lorenz(p[0]));
    for qoi in [
        sum_at_end(3),
        Qoi::integral(|_, weights| *weights = Vector::zeros(3)),
        sum_at_end(2).with_parameters(family),
    ] {
        let kind = refusal(&qoi, &EstimateOptions::new());
        assert!(
            matches!(kind, ErrorKind::Dimension { found: 3, .. }),
            "{kind}"
        );
    }
}

#[test]
fn a_memory_budget_that_would_take_for_ever() {
    let problem = classic::manufactured(1.0);
    let solution = solver().steps(1000).solve(&problem).unwrap();
    let options = EstimateOptions::new().memory_budget(0);
    let error = solution.estimate_with(&sum_at_end(2), &options);
    assert!(matches!(
        error.unwrap_err().kind(),
        ErrorKind::TooLarge { .. }
    ));
}

#[test]
fn tolerances_that_are_not_positive() {
    for tolerance in [0.0, -1.0, f64::NAN] {
        let problem = smooth();
        let shortfall = solver().solve_to(&problem, &sum_at_end(2), tolerance);
        let kind = shortfall.unwrap_err().kind().clone();
        assert!(matches!(kind, ErrorKind::InvalidInput { .. }), "{kind}");
    }
}
