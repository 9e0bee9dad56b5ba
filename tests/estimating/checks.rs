//! Assertions and a problem that several topics share.

use imex_core::schemes::{Ark436L2Sa, Ssp3433};
use imex_core::{Contribution, Estimate, Qoi, Solver, Stats};
use imex_models::{Model, Vector, classic};

pub fn solver() -> Solver<Ssp3433> {
    Solver::new(Ssp3433)
}

/// The sum of `len` components at the end.
pub fn sum_at_end(len: usize) -> Qoi<'static, Vector> {
    Qoi::at_end(Vector::repeat(len, 1.0))
}

/// A nonlinear, non-autonomous problem from zero to one.
pub fn smooth() -> Model {
    classic::manufactured(1.0)
}

/// The sum of its exact components.
pub fn smooth_sum(t: f64) -> f64 {
    classic::manufactured_solution(t).iter().sum()
}

pub fn terms(estimate: &Estimate<Vector>) -> [f64; 3] {
    [
        estimate.discretization(),
        estimate.explicit(),
        estimate.implicit(),
    ]
}

pub fn results(estimate: &Estimate<Vector>) -> (f64, f64, &[Contribution], &Vector) {
    let (value, uncertainty) = (estimate.value(), estimate.uncertainty());
    (value, uncertainty, estimate.by_step(), estimate.gradient())
}

/// Two tolerances and two meshes. A time of a twentieth of the span is a node of the first mesh.
pub fn schedules() -> [Solver<Ark436L2Sa>; 4] {
    let solver = Solver::default;
    [
        solver(),
        solver().tolerances(1e-3, 1e-6),
        solver().steps(20),
        solver().steps(37),
    ]
}

/// One of `len` components at the end.
pub fn component(len: usize, index: usize) -> Qoi<'static, Vector> {
    Qoi::at_end(Vector::from_fn(len, |i, _| f64::from(i == index)))
}

pub fn calls(stats: Stats) -> usize {
    stats.explicit_evaluations() + stats.implicit_evaluations()
}

pub fn effectivity(estimate: &Estimate<Vector>, exact: f64) -> f64 {
    estimate.error() / (exact - estimate.value())
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, allowed: f64, case: &str) {
    assert!(
        (found - expected).abs() <= allowed,
        "{case}: {found:e} is not within {allowed:e} of {expected:e}"
    );
}

/// The estimate is within 1% of the true error, and says that it is reliable.
#[track_caller]
pub fn assert_sharp(estimate: &Estimate<Vector>, exact: f64, case: &str) {
    assert_near(effectivity(estimate, exact), 1.0, 0.01, case);
    assert_eq!(estimate.doubt(), None, "{case}");
}

/// It is reliable, and within its uncertainty of a truth that is itself `known` only so well.
#[track_caller]
pub fn assert_vouched(estimate: &Estimate<Vector>, exact: f64, known: f64, case: &str) {
    assert_eq!(estimate.doubt(), None, "{case}\n{estimate}");
    assert_near(
        estimate.corrected(),
        exact,
        estimate.uncertainty() + known,
        case,
    );
}
