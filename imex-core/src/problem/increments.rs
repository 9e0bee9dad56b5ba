//! How far, and in which direction, a state is moved to difference a function of it.

use std::sync::Arc;

/// The square and cube roots of the rounding unit balance truncation against rounding.
pub(crate) const ONE_SIDED_INCREMENT: f64 = 1.5e-8;
pub(crate) const CENTRAL_INCREMENT: f64 = 6e-6;

/// Chords that agree to this share give a second-order quotient with five digits.
pub(crate) const STRAIGHT: f64 = 3e-3;
/// A move within which a function is not straight is shortened by this much at a time.
pub(crate) const SHORTENING: f64 = 1e-3;
/// A move by this share of its component leaves a quotient four digits.
pub(crate) const LEAST_SHARE: f64 = 1e-12;

/// The size given to components that are near zero, from the mean magnitude of all. It follows a
/// large mean only weakly, because one huge component says little about the others.
#[inline(always)]
pub(crate) fn increment_floor(mean: f64) -> f64 {
    1e-3 * if mean > 1.0 { mean.sqrt() } else { mean }
}

/// The same for a state that may be all zeros, which says nothing of its scale.
#[inline(always)]
pub(crate) fn difference_floor(mean: f64) -> f64 {
    increment_floor(if mean > 1e-100 { mean } else { 1.0 })
}

/// What the caller's tolerances say of the size of an increment.
#[derive(Clone, Default)]
pub(crate) struct Floors {
    /// For each component or for all, the floor that makes an increment negligible.
    pub(super) caps: Option<Arc<[f64]>>,
    /// The share of itself by which a component is moved at least, for a matrix. As in IDA it is
    /// the tolerance: the rounding of a shorter move makes Newton's error drift along a conserved
    /// sum, which the truncation of a longer one does not.
    pub(crate) share: f64,
    /// Whether a matrix's moves are shortened where the term curves within them. That takes at least
    /// twice the calls, so a matrix that finds no curvature ends it.
    pub(crate) seeks_kinks: bool,
}

/// A second-order quotient over this share has six digits.
const MAX_SHARE: f64 = 1e-3;

impl Floors {
    /// An `absolute` change of zero says nothing of a component's size.
    pub(crate) fn from_negligible(relative: f64, absolute: &[f64]) -> Self {
        let cap = |&change: &f64| {
            if change > 0.0 {
                change / ONE_SIDED_INCREMENT
            } else {
                f64::INFINITY
            }
        };
        Self {
            caps: Some(absolute.iter().map(cap).collect()),
            share: relative.min(MAX_SHARE),
            seeks_kinks: false,
        }
    }

    /// The `common` floor, as the component's tolerance [limits](limited) it.
    #[inline(always)]
    pub(crate) fn at(&self, index: usize, common: f64) -> f64 {
        let caps = self.caps.as_deref().unwrap_or(&[]);
        caps.get(index)
            .or(caps.first())
            .map_or(common, |&cap| limited(common, cap))
    }
}

/// The `common` floor, lowered where an increment from it would not be negligible. A state that has
/// decayed below its tolerance says nothing of the size of what the term adds it to, so the floor then
/// comes from the tolerance.
#[inline(always)]
pub(super) fn limited(common: f64, cap: f64) -> f64 {
    let has_decayed = cap.is_finite() && common < increment_floor(ONE_SIDED_INCREMENT * cap);
    if has_decayed {
        common.max(increment_floor(cap.min(1.0)))
    } else {
        common.min(cap)
    }
}

/// Irregular values of magnitude from a half to one, with no structure that a model could share.
pub(crate) fn probe_pattern(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let size = 0.5 + (mixed >> 40) as f64 / f64::from(1 << 25);
    if mixed >> 39 & 1 == 0 { size } else { -size }
}
