//! The matrix `M - gamma * J`, formed entry by entry as a factorisation reads it.

use std::ops::Range;

use crate::linalg::layout::Band;
use crate::linalg::scalar::Scalar;

#[derive(Clone, Copy)]
pub(super) struct Shifted<'a, T> {
    /// Laid out as `jacobian` is; empty for the identity.
    pub mass: &'a [f64],
    pub minus_gamma: T,
    pub jacobian: &'a [f64],
}

impl<T: Scalar> Shifted<'_, T> {
    /// Positions past the end give what the identity has there.
    #[inline(always)]
    pub fn entry(self, position: usize, is_diagonal: bool) -> T {
        let identity = if is_diagonal { 1.0 } else { -0.0 };
        let mass = self.mass.get(position).copied().unwrap_or(identity);
        let jacobian = self.jacobian.get(position).copied().unwrap_or(0.0);
        self.minus_gamma.scaled(jacobian) + T::from(mass)
    }

    #[inline(always)]
    pub fn part(self, positions: Range<usize>) -> Self {
        Self {
            mass: self.mass.get(positions.clone()).unwrap_or(&[]),
            minus_gamma: self.minus_gamma,
            jacobian: &self.jacobian[positions],
        }
    }

    /// One diagonal, indexed by row; all zero if the band lacks it.
    #[inline(always)]
    pub fn diagonal(self, band: Band, offset: isize) -> Self {
        self.part(band.diagonal(offset).unwrap_or(0..0))
    }

    /// How many of the `limit` entries from `position` on repeat the first.
    pub fn repeats(self, position: usize, limit: usize) -> usize {
        [self.jacobian, self.mass]
            .iter()
            .fold(limit, |limit, values| {
                let Some(values) = values.get(position..position + limit) else {
                    return limit;
                };
                values
                    .iter()
                    .take_while(|&&value| value == values[0])
                    .count()
            })
    }
}
