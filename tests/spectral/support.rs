//! What the tests share.

use imex_core::nalgebra::Complex;
use imex_core::{Error, ErrorKind, GlobalError, Problem, State, Term};

pub type C = Complex<f64>;
pub type Modes = Vec<C>;

pub fn distance<V: State>(a: &V, b: &V) -> f64 {
    assert_eq!(a.values().len(), b.values().len());
    let gaps = a
        .values()
        .iter()
        .zip(b.values())
        .map(|(a, b)| (a - b).powi(2));
    gaps.sum::<f64>().sqrt()
}

#[track_caller]
pub fn assert_close<V: State>(a: &V, b: &V, tolerance: f64) {
    let gap = distance(a, b);
    assert!(gap <= tolerance, "{gap:e} apart, not {tolerance:e}");
}

/// The error is reliable, and within 2% of the true one.
#[track_caller]
pub fn assert_finds<V: State>(error: &GlobalError<V>, computed: &V, exact: &V) {
    assert!(error.is_reliable(), "{error}");
    assert_close(error.corrected(), exact, 0.02 * distance(computed, exact));
}

#[track_caller]
pub fn assert_refused(error: &Error, remedy: &str) {
    assert!(
        matches!(error.kind(), ErrorKind::Unsupported { .. }),
        "{error}"
    );
    assert!(error.to_string().contains(remedy), "{error}");
}

/// `y' = y - y^2` from a tenth, with the loss implicit.
pub fn logistic(
    end: f64,
) -> Problem<Vec<f64>, impl Term<Vec<f64>> + Clone, impl Term<Vec<f64>> + Clone> {
    Problem::new(vec![0.1], (0.0, end))
        .explicit(|_t, y, out| out[0] = y[0])
        .implicit(|_t, y, out| out[0] = -y[0] * y[0])
}

pub fn logistic_at(t: f64) -> Vec<f64> {
    vec![1.0 / (1.0 + 9.0 * (-t).exp())]
}

pub fn lengths(times: &[f64]) -> Vec<f64> {
    Vec::from_iter(times.windows(2).map(|ends| (ends[1] - ends[0]).abs()))
}
