//! Adaptive runs are as accurate as their tolerances suggest. The `tolerances` example is the whole
//! sweep, of which this is a part.

use imex_core::Scheme;
use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa, Ark548L2Sa};
use imex_models::field::{self, Case};

/// Every form of the run succeeds, with an error of at most `factor` tolerances or `floor`.
#[track_caller]
fn check<S: Scheme, const LEN: usize>(
    case: &Case,
    tolerances: (f64, f64),
    factor: f64,
    floor: f64,
) {
    for trial in case.trials::<S, LEN>(tolerances.0, tolerances.1) {
        let label = format!("{}, {}, {tolerances:?}, {}", case.name, S::NAME, trial.form);
        let error = trial
            .error
            .unwrap_or_else(|error| panic!("{label}: {error}"));
        assert!(
            error <= floor.max(factor * trial.tolerance),
            "{label}: {error:e}"
        );
    }
}

#[test]
fn robertson_keeps_its_sign_when_the_answer_is_below_the_absolute_tolerance() {
    let case = field::robertson();
    for relative in [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6] {
        for absolute in [1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 1e-9, 1e-10] {
            check::<Ark324L2Sa, 3>(&case, (relative, absolute), 3.0, 0.0);
            check::<Ark436L2Sa, 3>(&case, (relative, absolute), 3.0, 0.0);
            check::<Ark548L2Sa, 3>(&case, (relative, absolute), 3.0, 0.0);
        }
    }
}

#[test]
fn e5_keeps_its_invariant_to_the_end() {
    // The answer is 1e-12 of its peak, whose rounding leaves SciPy's solvers 0.5% off too.
    let case = field::e5_long();
    for relative in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8] {
        let tolerances = (relative, case.absolute * relative);
        check::<Ark324L2Sa, 4>(&case, tolerances, 100.0, 0.01 * case.truth.value);
        check::<Ark436L2Sa, 4>(&case, tolerances, 100.0, 0.01 * case.truth.value);
    }
}

#[test]
fn errors_follow_the_tolerance() {
    let others = [field::e5(), field::pollution(), field::stick_slip()];
    for case in field::classics().into_iter().chain(others) {
        for relative in [1e-2, 1e-4, 1e-6, 1e-8] {
            // Local errors add up, and the Oregonator's shift its phase.
            let tolerances = (relative, case.absolute * relative);
            check::<Ark324L2Sa, 3>(&case, tolerances, 200.0, 0.0);
            check::<Ark436L2Sa, 3>(&case, tolerances, 100.0, 0.0);
            check::<Ark548L2Sa, 3>(&case, tolerances, 100.0, 0.0);
        }
    }
}
