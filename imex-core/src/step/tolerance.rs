//! Weighted norms.

use std::sync::Arc;

use crate::error::{ErrorKind, check_size, require};
use crate::vector::State;
use crate::vector::passes::sums;

#[derive(Clone, Debug)]
pub(crate) enum Absolute {
    Same(f64),
    Each(Arc<[f64]>),
}

/// Component `i` may be off by `relative * |y_i| + absolute_i`.
#[derive(Clone, Debug)]
pub(crate) struct Tolerance {
    pub(crate) relative: f64,
    pub(crate) absolute: Absolute,
}

impl Absolute {
    pub(crate) fn values(&self) -> &[f64] {
        match self {
            Self::Same(value) => std::slice::from_ref(value),
            Self::Each(values) => values,
        }
    }
}

impl Tolerance {
    pub(crate) fn check(&self, len: usize) -> Result<(), ErrorKind> {
        require(
            (0.0..1.0).contains(&self.relative),
            "the relative tolerance",
            self.relative,
            "at least 0 and below 1",
        )?;
        if let Absolute::Each(values) = &self.absolute {
            check_size("the vector of absolute tolerances", len, values.len())?;
        }
        self.absolute.values().iter().try_for_each(|&value| {
            let holds = value.is_finite() && value >= 0.0 && value + self.relative > 0.0;
            require(
                holds,
                "an absolute tolerance",
                value,
                "finite and positive, or zero beside a relative one",
            )
        })
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let absolute = match &self.absolute {
            Absolute::Same(value) => Absolute::Same(factor * value),
            Absolute::Each(values) => {
                Absolute::Each(values.iter().map(|value| factor * value).collect())
            }
        };
        Self {
            relative: factor * self.relative,
            absolute,
        }
    }

    /// Sums `terms(x, y, allowed)`, where `allowed` is at least `floor` and follows the larger of
    /// `y` and `other`.
    #[inline(always)]
    pub(crate) fn sums<V: State, const K: usize>(
        &self,
        [x, y, other]: [&[f64]; 3],
        floor: f64,
        terms: impl Fn(f64, f64, f64) -> [f64; K],
    ) -> [f64; K] {
        let relative = self.relative;
        let larger = |a: f64, b: f64| if a.abs() > b.abs() { a.abs() } else { b.abs() };
        match &self.absolute {
            Absolute::Same(absolute) => {
                let absolute = absolute + floor;
                sums::<V, 3, K>([x, y, other], |[x, y, other]| {
                    terms(x, y, relative * larger(y, other) + absolute)
                })
            }
            Absolute::Each(absolute) => {
                sums::<V, 4, K>([x, y, other, absolute], |[x, y, other, absolute]| {
                    terms(x, y, relative * larger(y, other) + (absolute + floor))
                })
            }
        }
    }

    /// The sum of squares of `x` in units of the tolerance at `y` and `other`.
    #[inline(always)]
    pub(crate) fn squares<V: State>(&self, x: &V, y: &V, other: &V) -> f64 {
        let vectors = [x.values(), y.values(), other.values()];
        self.sums::<V, 1>(vectors, f64::MIN_POSITIVE, |x, _, allowed| {
            [(x / allowed).powi(2)]
        })[0]
    }
}
