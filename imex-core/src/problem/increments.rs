//! How far, and in which direction, a state is moved to difference a function of it.

use std::sync::Arc;

/// The square and cube roots of the rounding unit balance truncation against rounding.
pub(super) const ONE_SIDED_INCREMENT: f64 = 1.5e-8;
pub(crate) const CENTRAL_INCREMENT: f64 = 6e-6;

/// The size given to components that are near zero, from the mean magnitude of all. It follows a
/// large mean only weakly, because one huge component says little about the others.
pub(crate) fn increment_floor(mean: f64) -> f64 {
    1e-3 * if mean > 1.0 { mean.sqrt() } else { mean }
}

/// For each component or for all, a change that the caller's tolerances call negligible.
#[derive(Clone, Default)]
pub(crate) struct Floors(pub(super) Option<Arc<[f64]>>);

impl Floors {
    /// Zero says nothing of a component's size.
    pub(crate) fn from_negligible(changes: &[f64]) -> Self {
        let cap = |&change: &f64| {
            if change > 0.0 {
                change / ONE_SIDED_INCREMENT
            } else {
                f64::INFINITY
            }
        };
        Self(Some(changes.iter().map(cap).collect()))
    }

    /// The `common` floor, lowered where an increment from it would not be negligible.
    #[inline(always)]
    pub(crate) fn at(&self, index: usize, common: f64) -> f64 {
        let caps = self.0.as_deref().unwrap_or(&[]);
        caps.get(index)
            .or(caps.first())
            .map_or(common, |cap| cap.min(common))
    }
}

/// Irregular values of magnitude from a half to one, with no structure that a model could share.
pub(crate) fn probe_pattern(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let size = 0.5 + (mixed >> 40) as f64 / f64::from(1 << 25);
    if mixed >> 39 & 1 == 0 { size } else { -size }
}
