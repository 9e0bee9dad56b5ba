//! The change to one entry that makes a failed condition hold.

use super::conditions::{Conditions, Failure};
use super::pair::{Entry, Pair};
use super::wide::Wide;

/// A change to one entry.
#[derive(Clone, Copy, Debug)]
pub struct Mend {
    pub entry: Entry,
    pub shift: Wide,
}

impl Mend {
    pub fn apply(self, pair: &Pair) -> Pair {
        let mut mended = pair.clone();
        if let Some(entry) = mended[self.entry.part].entry_mut(self.entry) {
            *entry = *entry + self.shift;
        }
        mended
    }

    /// The change to `entry` that makes the `failed` condition hold, by the secant method.
    pub fn solving(pair: &Pair, entry: Entry, failed: Failure, tolerance: f64) -> Option<Self> {
        const ITERATIONS: usize = 12;
        let residual = |shift| {
            let mended = Self { entry, shift }.apply(pair);
            Conditions::new(&mended, tolerance).residual(failed.tree, failed.weights)
        };
        let mut previous = (Wide::ZERO, residual(Wide::ZERO));
        let mut shift = Wide::from(1e-3);
        for _ in 0..ITERATIONS {
            let current = residual(shift);
            if current.to_f64().abs() <= 1e-6 * tolerance {
                return Some(Self { entry, shift });
            }
            let step = current * (shift - previous.0) * (current - previous.1).recip();
            if !step.to_f64().is_finite() {
                return None;
            }
            previous = (shift, current);
            shift = shift - step;
        }
        None
    }
}
