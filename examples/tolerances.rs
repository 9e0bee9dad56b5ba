//! The errors of adaptive runs on stiff test problems, over tolerances from 1e-2 to 1e-10, with
//! three schemes, exact and differenced Jacobians, and `Vec` and array states.

use imex_core::Scheme;
use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa, Ark548L2Sa};
use imex_models::field::{self, Case};

/// The scheme's column: the largest error, in tolerances, and the runs that failed.
fn column<S: Scheme, const LEN: usize>(case: &Case, tolerances: &[f64]) -> String {
    let (mut worst, mut failures) = (0.0_f64, 0);
    for &relative in tolerances {
        for trial in case.trials::<S, LEN>(relative, case.absolute * relative) {
            match trial.error {
                Ok(error) => worst = worst.max(error / trial.tolerance),
                Err(error) => {
                    eprintln!(
                        "{}, {}, {relative:e}, {}: {error}",
                        case.name,
                        S::NAME,
                        trial.form
                    );
                    failures += 1;
                }
            }
        }
    }
    match failures {
        0 => format!("{worst:.2}"),
        _ => format!("{worst:.2}, and {failures} failed"),
    }
}

/// From 1e-2 down to so many `digits`, with `per_decade` in each decade.
fn tolerances(digits: u32, per_decade: u32) -> Vec<f64> {
    (2 * per_decade..=digits * per_decade)
        .map(|i| 10_f64.powf(-f64::from(i) / f64::from(per_decade)))
        .collect()
}

fn row<const LEN: usize>(case: Case, tolerances: &[f64]) {
    let columns = [
        column::<Ark324L2Sa, LEN>(&case, tolerances),
        column::<Ark436L2Sa, LEN>(&case, tolerances),
        column::<Ark548L2Sa, LEN>(&case, tolerances),
    ];
    println!("| {} | {} |", case.name, columns.join(" | "));
}

fn main() {
    println!("| Problem | `Ark324L2Sa` | `Ark436L2Sa` | `Ark548L2Sa` |\n|---|--:|--:|--:|");
    let dense = &tolerances(10, 4);
    row::<3>(field::robertson(), dense);
    row::<4>(field::e5(), dense);
    row::<4>(field::e5_long(), dense);
    row::<8>(field::hires(), dense);
    row::<3>(field::oregonator(), dense);
    row::<2>(field::van_der_pol(), dense);
    row::<2>(field::stick_slip(), dense);
    // Arrays of over eight unknowns take the same path as a `Vec`, so one of them stands for all.
    row::<20>(field::pollution(), dense);
    row::<20>(field::medakzo(), &tolerances(10, 1));
    // These take millions of steps at the tightest tolerances.
    for case in [field::weno_shock(), field::beam(), field::ring_modulator()] {
        row::<20>(case, &tolerances(8, 1));
    }
}
