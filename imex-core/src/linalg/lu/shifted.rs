//! The matrix `M - gamma * J`, formed entry by entry as a factorisation reads it.

use std::ops::Range;

use crate::linalg::layout::Band;
use crate::linalg::scalar::Scalar;

#[derive(Clone, Copy)]
pub(super) struct ShiftedMatrix<'a, T> {
    /// Laid out as `jacobian` is; empty for the identity.
    pub mass: &'a [f64],
    pub minus_gamma: T,
    pub jacobian: &'a [f64],
}

impl<T: Scalar> ShiftedMatrix<'_, T> {
    /// Positions past the end give what the identity has there.
    #[inline(always)]
    pub fn entry(self, position: usize, is_diagonal: bool) -> T {
        let jacobian = self.jacobian.get(position).copied().unwrap_or(0.0);
        match self.mass.get(position) {
            Some(&mass) => self.minus_gamma.scaled(jacobian) + T::from(mass),
            None => self.without_mass(jacobian, is_diagonal),
        }
    }

    #[inline(always)]
    pub fn without_mass(self, jacobian: f64, is_diagonal: bool) -> T {
        let entry = self.minus_gamma.scaled(jacobian);
        if is_diagonal { entry + T::ONE } else { entry }
    }

    #[inline(always)]
    pub fn part(self, positions: Range<usize>) -> Self {
        Self {
            mass: self.mass.get(positions.clone()).unwrap_or(&[]),
            minus_gamma: self.minus_gamma,
            jacobian: self.jacobian.get(positions).unwrap_or(&[]),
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
                let same = |value: &&f64| **value == values[0];
                // No early exit inside a chunk, so that it vectorises.
                let all_same =
                    |chunk: &&[f64; 16]| chunk.iter().fold(true, |all, v| all & same(&v));
                let whole = 16 * values.as_chunks().0.iter().take_while(all_same).count();
                whole + values[whole..].iter().take_while(same).count()
            })
    }
}
