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

/// With `per_decade` tolerances in each decade.
fn row<const LEN: usize>(case: Case, per_decade: u32) {
    let exponents =
        (2 * per_decade..=10 * per_decade).map(|i| f64::from(i) / f64::from(per_decade));
    let tolerances = Vec::from_iter(exponents.map(|exponent| 10_f64.powf(-exponent)));
    let columns = [
        column::<Ark324L2Sa, LEN>(&case, &tolerances),
        column::<Ark436L2Sa, LEN>(&case, &tolerances),
        column::<Ark548L2Sa, LEN>(&case, &tolerances),
    ];
    println!("| {} | {} |", case.name, columns.join(" | "));
}

fn main() {
    println!("| Problem | `Ark324L2Sa` | `Ark436L2Sa` | `Ark548L2Sa` |\n|---|--:|--:|--:|");
    row::<3>(field::robertson(), 4);
    row::<4>(field::e5(), 4);
    row::<4>(field::e5_long(), 4);
    row::<8>(field::hires(), 4);
    row::<3>(field::oregonator(), 4);
    row::<2>(field::van_der_pol(), 4);
    row::<2>(field::stick_slip(), 4);
    // Arrays of over eight unknowns take the same path as a `Vec`, so one of them stands for all.
    row::<20>(field::pollution(), 4);
    for case in [
        field::medakzo(),
        field::weno_shock(),
        field::beam(),
        field::ring_modulator(),
    ] {
        row::<20>(case, 1);
    }
}
