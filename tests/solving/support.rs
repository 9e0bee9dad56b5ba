//! Small problems with closed forms, and comparisons.

use std::fmt::Debug;

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{Error, Solver, System};
use imex_models::classic::manufactured_solution;
use imex_models::{Model, Rhs, model};

/// Order 4, with embedded weights.
pub fn ark() -> Solver<Ark436L2Sa> {
    Solver::default()
}

/// Order 2, first same as last, and adaptive by step doubling.
pub fn ars() -> Solver<Ars222> {
    Solver::default()
}

pub fn nothing() -> Rhs {
    Rhs::new(|_, _, out| out.fill(0.0))
}

pub fn scalar(term: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Rhs {
    Rhs::new(move |t, y, out| out[0] = term(t, y[0]))
}

/// Its solution is `exp(-t)`.
pub fn decay(span: (f64, f64)) -> Model {
    let half = scalar(|_, y| -0.5 * y);
    over(span, model([(-span.0).exp()], 0.0, half.clone(), half))
}

/// Its solution is `(cos t, -sin t)`.
pub fn circle(span: (f64, f64)) -> Model {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], 0.0]));
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[0.0, -y[0]]));
    over(span, model([span.0.cos(), -span.0.sin()], 0.0, f, g))
}

pub fn over(span: (f64, f64), problem: Model) -> Model {
    let initial = problem.initial_state().clone();
    problem.restart(initial, span)
}

/// The largest difference, or NaN if there is one.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    gaps.max_by(f64::total_cmp).unwrap()
}

pub fn manufactured_error(t: f64, y: &[f64]) -> f64 {
    distance(y, &manufactured_solution(t))
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], absolute: f64) {
    let gap = distance(found, expected);
    assert!(gap <= absolute, "{found:?} is {gap:e} from {expected:?}");
}

#[track_caller]
pub fn assert_digits(found: &[f64], expected: &[f64], relative: f64) {
    let ratios: Vec<_> = found.iter().zip(expected).map(|(a, b)| a / b).collect();
    let gap = distance(&ratios, &vec![1.0; expected.len()]);
    assert!(gap <= relative, "{found:?} is {gap:e} from {expected:?}");
}

/// The order shown by the error with some steps and with twice as many.
pub fn observed_order(steps: usize, error: impl Fn(usize) -> f64) -> f64 {
    let (coarse, fine) = (error(steps), error(2 * steps));
    println!("errors {coarse:e} and {fine:e}");
    (coarse / fine).log2()
}

#[track_caller]
pub fn error_of(outcome: Result<impl Debug, impl Into<Error>>) -> Error {
    outcome.map_err(Into::into).unwrap_err()
}

/// Asserts that the outcome is an error of this kind, and gives that error.
macro_rules! assert_fails {
    ($outcome:expr, $($kind:tt)+) => {{
        use imex_core::ErrorKind::*;
        let error = $crate::support::error_of($outcome);
        assert!(matches!(error.kind(), $($kind)+), "{error:?}");
        error
    }};
}
pub(crate) use assert_fails;
