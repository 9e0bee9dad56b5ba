//! By how much a solution's error exceeds the tolerances of `solve_within`.

use crate::reference::GlobalError;
use crate::vector::{State, magnitudes};

/// The largest error with `margin` times its uncertainty, in tolerances, at the end and perhaps `at_times`.
pub(super) fn excess<V: State>(
    error: &GlobalError<V>,
    at_times: bool,
    margin: f64,
    relative: f64,
    absolute: f64,
) -> f64 {
    let end = [error.at_end(), error.uncertainty(), error.corrected()].map(V::values);
    let kept = error
        .errors()
        .zip(error.uncertainties())
        .zip(error.corrected_states());
    let rows = kept
        .filter(|_| at_times)
        .map(|((a, b), c)| [a, b, c])
        .chain([end]);
    let mut worst: f64 = 0.0;
    for [errors, uncertainties, exact] in rows {
        let computed = Vec::from_iter(exact.iter().zip(errors).map(|(exact, error)| exact - error));
        let [errors, uncertainties, exact, computed] =
            [errors, uncertainties, exact, &computed].map(magnitudes::<V>);
        for ((error, uncertainty), (exact, computed)) in
            errors.zip(uncertainties).zip(exact.zip(computed))
        {
            let allowed = absolute + relative * exact.min(computed);
            if !uncertainty.is_finite() {
                worst = f64::INFINITY;
            } else if allowed > 0.0 || error != 0.0 {
                // What is zero in both solutions is within a tolerance of zero.
                worst = worst.max((error + margin * uncertainty) / allowed);
            }
        }
    }
    if !V::DISTRIBUTED {
        return worst;
    }
    // Parts can only add, and a high power's sum bounds the largest.
    let mut power = [worst.powi(16)];
    error.at_end().sum_over_parts(&mut power);
    power[0].powf(1.0 / 16.0)
}
