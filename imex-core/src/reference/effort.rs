//! How closely `Z` is computed, and at what most cost.

/// An adaptive run's error is seldom below this share of its tolerance for long, so the first sweep
/// spends nothing on the moments when it is.
const ADAPTIVE_BASE: f64 = 0.03;
/// Its steps keep the error of a lower order within the tolerance, and add less than this themselves.
const ADAPTIVE_LOCAL: f64 = 0.3;
/// A sweep attempts at most this many steps, and so many more for each of the run's.
const SPARE_ATTEMPTS: usize = 20_000;
const ATTEMPTS_PER_STEP: usize = 32;
/// A rough sweep finds the error to some 20%.
const ROUGH_SLACK: f64 = 20.0;

/// One that the adjoint will correct can do with a few percent.
const CORRECTED_SLACK: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Multiplies what each step may leave.
    pub(super) slack: f64,
    /// An error below this, in the run's units, is not resolved in its own right.
    pub(super) base: f64,
    /// The most that one step of the run is taken to add to its error, in its units. An error beyond
    /// their sum has been amplified, and is no measure of what a step may leave.
    pub(super) local: f64,
    /// The fewest halvings of each step of the run.
    pub(super) halvings: u32,
    /// The most substeps to attempt.
    pub(super) attempts: usize,
}

impl Effort {
    pub(super) fn usual(is_adaptive: bool, steps: usize) -> Self {
        let (base, local) = if is_adaptive {
            (ADAPTIVE_BASE, ADAPTIVE_LOCAL)
        } else {
            (0.0, f64::INFINITY)
        };
        Self {
            slack: 1.0,
            base,
            local,
            halvings: 0,
            attempts: ATTEMPTS_PER_STEP
                .saturating_mul(steps)
                .saturating_add(SPARE_ATTEMPTS),
        }
    }

    pub(super) fn rough(self) -> Self {
        Self {
            slack: ROUGH_SLACK,
            ..self
        }
    }

    pub(super) fn for_correction(self) -> Self {
        Self {
            slack: CORRECTED_SLACK,
            ..self
        }
    }

    pub(super) fn with_extra_digits(self, digits: u32) -> Self {
        Self {
            slack: self.slack * 0.1_f64.powi(digits as i32),
            attempts: self.attempts.saturating_mul(1 << digits),
            ..self
        }
    }

    /// For a second sweep, which halves every step.
    pub(super) fn finer(self) -> Self {
        Self {
            base: 0.0,
            halvings: 1,
            ..self.with_extra_digits(1)
        }
    }
}
