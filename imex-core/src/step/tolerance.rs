//! Weighted norms.

use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::repeat_n;
use std::sync::Arc;

use crate::error::{ErrorKind, check_size, require};
use crate::vector::passes::sums;
use crate::vector::{State, as_complex, modulus, width};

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

    /// The same with one for each of a component's values, unless one serves all.
    pub(crate) fn on_values<V: State>(&self) -> Vec<f64> {
        match self {
            Self::Same(value) => vec![*value],
            Self::Each(values) => {
                Vec::from_iter((values.iter()).flat_map(|&value| repeat_n(value, width::<V>())))
            }
        }
    }
}

impl Tolerance {
    /// `len` counts components.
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

    #[inline(always)]
    pub(crate) fn for_component(&self, index: usize, size: f64) -> f64 {
        let absolute = match &self.absolute {
            Absolute::Same(value) => *value,
            Absolute::Each(values) => values[index],
        };
        self.relative * size + absolute
    }

    /// What each part of complex component `index` may be off by, when that has this `size`. The mean
    /// square over the parts is then that of the moduli over the components.
    #[inline(always)]
    pub(crate) fn for_part(&self, index: usize, size: f64, floor: f64) -> f64 {
        FRAC_1_SQRT_2 * self.for_component(index, size) + floor
    }

    /// The sum of squares of `x` in units of the tolerance at the larger of `y` and `other`.
    #[inline(always)]
    pub(crate) fn squares<V: State>(&self, x: &V, y: &V, other: &V) -> f64 {
        const FLOOR: f64 = f64::MIN_POSITIVE;
        let [x, y, other] = [x.values(), y.values(), other.values()];
        if V::COMPLEX {
            let [x, y, other] = [x, y, other].map(as_complex);
            let each = x.iter().zip(y).zip(other).enumerate();
            let squares = each.map(|(index, ((&x, &y), &other))| {
                let allowed = self.for_part(index, modulus(y).max(modulus(other)), FLOOR);
                (x * allowed.recip()).norm_sqr()
            });
            return squares.sum();
        }
        let relative = self.relative;
        let square = move |x: f64, a: f64, b: f64, absolute: f64| {
            let larger = if a.abs() > b.abs() { a.abs() } else { b.abs() };
            [(x / (relative * larger + absolute)).powi(2)]
        };
        match &self.absolute {
            Absolute::Same(absolute) => {
                let absolute = absolute + FLOOR;
                sums::<V, 3, 1>([x, y, other], move |[x, y, other]| {
                    square(x, y, other, absolute)
                })[0]
            }
            Absolute::Each(absolute) => {
                sums::<V, 4, 1>([x, y, other, absolute], move |[x, y, other, absolute]| {
                    square(x, y, other, absolute + FLOOR)
                })[0]
            }
        }
    }
}
