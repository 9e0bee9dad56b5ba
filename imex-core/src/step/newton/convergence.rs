//! When a stage is solved: the rules that long states, small states and SIMD lanes all follow.
//!
//! Every size is a mean square in units of Newton's tolerance. A stage is solved when
//!
//! - its residual is within the tolerance, which bounds the error of a dissipative term whatever
//!   the Jacobian; or
//! - the error that the contraction rate of its corrections leaves is, as in RADAU5 (Hairer and
//!   Wanner II, IV.8), and so is the part of the residual that they have not brought down. A
//!   Jacobian that is far too stiff makes corrections small without solving anything, and only the
//!   residual shows it.

pub(crate) const MAX_ITERATIONS: usize = 12;

/// A rate is credited with at least this share of the one before it, and the first with this share
/// of one, as in SUNDIALS. The first correction is mostly what converges at once, so it flatters.
const RATE_MEMORY: f64 = 0.3;

/// Whether a component of the residual is still within a digit of the largest that it has been.
#[inline(always)]
pub(crate) fn persists(residual: f64, peak: f64) -> bool {
    10.0 * residual.abs() > peak.abs()
}

/// The course of one stage's corrections under one Jacobian.
#[derive(Clone, Copy)]
pub(crate) struct Contraction {
    /// The size of the last correction.
    pub(crate) size: f64,
    /// Its length over that of the one before.
    pub(crate) rate: f64,
}

impl Contraction {
    #[inline(always)]
    pub(crate) fn first(size: f64) -> Self {
        Self { size, rate: 1.0 }
    }

    /// The course with one more correction, and the size of the error that is left after it.
    #[inline(always)]
    pub(crate) fn then(self, size: f64) -> (Self, f64) {
        let rate = (size / self.size).sqrt();
        let least = RATE_MEMORY * self.rate;
        let credited = if rate < least { least } else { rate };
        let share = credited / (1.0 - credited);
        let left = if credited < 1.0 {
            share * share * size
        } else {
            f64::INFINITY
        };
        (Self { size, rate }, left)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Criterion {
    /// The size of the error that a stage may be left with.
    target: f64,
    /// Corrections of this size are rounding, which has no rate.
    noise: f64,
    /// The size of half a unit in the last place.
    last_digit: f64,
    /// Follows from the others.
    spared: f64,
}

impl Criterion {
    pub(crate) fn new(relative: f64) -> Self {
        let rounding = 2.0 * f64::EPSILON / relative.max(super::accuracy::TIGHTEST_TOLERANCE);
        let noise = f64::from(relative > 0.0) * rounding * rounding;
        Self {
            target: 1.0,
            noise,
            last_digit: noise / 16.0,
            spared: RATE_MEMORY * RATE_MEMORY,
        }
    }

    /// What the iterations leave has one sign and adds up, so beyond a hundred steps each may leave
    /// less, down to rounding.
    #[inline(always)]
    pub(crate) fn share_among(&mut self, steps: f64) {
        self.target = (100.0 / steps).clamp(0.01, 1.0).powi(2);
        self.spared = (RATE_MEMORY * RATE_MEMORY * self.target).max(self.last_digit);
    }

    /// Learns that corrections of this size are rounding. They scatter, so twice their length is too.
    pub(super) fn raise_noise(&mut self, size: f64) {
        self.noise = self.noise.max(4.0 * size);
    }

    #[inline(always)]
    pub(crate) fn allows(self, error: f64) -> bool {
        error <= self.target
    }

    /// Whether a stage with this `residual` is left as it is. One more correction would leave far
    /// less than the tolerance, so it is spared only where the residual is well within it too, or
    /// is within the rounding of the stage value, which it could not change.
    #[inline(always)]
    pub(crate) fn spares_correction(self, residual: f64) -> bool {
        residual <= self.spared
    }

    /// Whether a `correction`, made from this `residual` and leaving this error, is the last that
    /// is needed, as long as no residual [persists].
    #[inline(always)]
    pub(crate) fn is_met(self, residual: f64, correction: f64, left: f64) -> bool {
        self.allows(residual) & self.allows(correction)
            | self.allows(left)
            | (correction <= self.noise)
    }

    /// The size of the least error that can be asked for and told from rounding.
    #[inline(always)]
    pub(crate) fn resolution(self) -> f64 {
        self.target.max(16.0 * self.noise)
    }
}
