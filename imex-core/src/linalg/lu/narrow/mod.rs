//! `L D U` of a narrow band without pivoting, from both ends at once.
//!
//! Each row waits for the one before, so two independent halves take hardly longer than one.
//! They meet in a small dense block. A [`Pair`] is a value from the top half, and its mirror image
//! from the bottom half.

mod halves;

use super::blocks::BlockLu;
use super::shifted::ShiftedMatrix;
use super::sweep::Unknowns;
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::memory::{reserved, zeroed};
use crate::linalg::pair::Pair;
use crate::linalg::scalar::Scalar;
use halves::{FactorRows, STRETCH, WIDTHS, backward, eliminate, for_width, forward};

/// Each factor has `width` rows of zeros, then the half, then the `width` nearest rows of the middle block.
pub(super) struct NarrowLu<T: Scalar> {
    band: Band,
    width: usize,
    half: usize,
    lower: Vec<T::Pair>,
    inverse_pivots: Vec<T::Pair>,
    upper: Vec<T::Pair>,
    middle: BlockLu<T>,
    middle_unknowns: Vec<T>,
}

impl<T: Scalar> NarrowLu<T> {
    /// `None` if the band is too wide.
    pub fn new(band: Band) -> Result<Option<Self>, ErrorKind> {
        let fitting = band.lower.max(band.upper)..=band.n;
        let Some(width) = WIDTHS.into_iter().find(|width| fitting.contains(width)) else {
            return Ok(None);
        };
        let half = (band.n - width) / 2;
        let (rows, middle) = (half + 2 * width, band.n - 2 * half);
        Ok(Some(Self {
            band,
            width,
            half,
            lower: reserved(rows.saturating_mul(width))?,
            inverse_pivots: reserved(rows)?,
            upper: reserved(rows.saturating_mul(width))?,
            middle: BlockLu::new(middle, middle)?,
            middle_unknowns: zeroed(middle)?,
        }))
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        let (width, rows) = (self.width, self.half + self.width);
        // Its memory is only touched once it is used.
        let zero = T::Pair::default();
        self.lower.resize((rows + width) * width, zero);
        self.upper.resize((rows + width) * width, zero);
        self.inverse_pivots.resize(rows + width, zero);
        (0..rows).step_by(STRETCH).all(|start| {
            let end = (start + STRETCH).min(rows);
            self.assemble(matrix, start, end);
            let entries = start * width..(end + width) * width;
            let stretch = FactorRows {
                lower: &mut self.lower[entries.clone()],
                inverse_pivots: &mut self.inverse_pivots[start..end + width],
                upper: &mut self.upper[entries],
            };
            for_width!(width, W => eliminate::<T, W>(stretch, self.half.saturating_sub(start)))
        }) && self.factor_middle(matrix)
    }

    fn assemble(&mut self, matrix: ShiftedMatrix<T>, start: usize, end: usize) {
        let (band, width) = (self.band, self.width);
        let diagonal = |offset: isize| {
            [
                matrix.diagonal(band, offset).part(start..end),
                (matrix.diagonal(band, -offset)).part(band.n - end..band.n - start),
            ]
        };
        let entries = (start + width) * width..(end + width) * width;
        for (factor, side) in [(&mut self.lower, -1), (&mut self.upper, 1)] {
            for k in 0..width {
                let rows = factor[entries.clone()].chunks_exact_mut(width);
                let source = diagonal(side * (1 + k as isize));
                fill_pairs(rows.map(|row| &mut row[k]), source, false);
            }
        }
        let pivots = &mut self.inverse_pivots[start + width..end + width];
        fill_pairs(pivots.iter_mut(), diagonal(0), true);
    }

    fn factor_middle(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        let (half, width, size) = (self.half, self.width, self.middle_unknowns.len());
        self.middle.factor_entries(&|row, column| {
            let diagonal = matrix.diagonal(self.band, column as isize - row as isize);
            let mut entry = diagonal.entry(half + row, row == column);
            let mirrored = (size - 1 - row, size - 1 - column);
            for (side, (i, j)) in [(row, column), mirrored].into_iter().enumerate() {
                for back in 0..width.saturating_sub(i.max(j)).min(half) {
                    let step = half + width - 1 - back;
                    entry -= self.lower[(half + width + i) * width + i + back].split()[side]
                        * self.inverse_pivots[step].split()[side].inverse()
                        * self.upper[step * width + j + back].split()[side];
                }
            }
            entry
        })
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, mut x: impl Unknowns<T>) {
        let (first, second) = match TRANSPOSED {
            false => (&self.lower, &self.upper),
            true => (&self.upper, &self.lower),
        };
        let (len, middle) = (x.len(), &mut self.middle_unknowns[..]);
        for_width!(self.width, W => {
            forward::<T, W, TRANSPOSED>(first, x.part(0..len), middle);
            self.middle.solve::<TRANSPOSED>(middle);
            backward::<T, W, TRANSPOSED>([second, &self.inverse_pivots], x, middle);
        });
    }
}

/// Copies a piece of a diagonal from each half, the bottom one in reverse.
#[inline(always)]
fn fill_pairs<'a, T: Scalar<Pair: 'a>>(
    slots: impl ExactSizeIterator<Item = &'a mut T::Pair>,
    [top, bottom]: [ShiftedMatrix<T>; 2],
    is_diagonal: bool,
) {
    let len = slots.len();
    if top.jacobian.len() == len && bottom.jacobian.len() == len && top.mass.is_empty() {
        // The usual case, free of the tests that `entry` makes.
        let entry = |value: f64| top.without_mass(value, is_diagonal);
        for (slot, (&down, &up)) in slots.zip(top.jacobian.iter().zip(bottom.jacobian.iter().rev()))
        {
            *slot = Pair::join([entry(down), entry(up)]);
        }
    } else {
        for (i, slot) in slots.enumerate() {
            *slot = Pair::join([
                top.entry(i, is_diagonal),
                bottom.entry(len - 1 - i, is_diagonal),
            ]);
        }
    }
}

impl NarrowLu<f64> {
    pub fn sign_changes(&self) -> usize {
        let pivots = self.inverse_pivots[self.width..][..self.half].iter();
        pivots
            .flat_map(|pair| pair.split())
            .filter(|&pivot| pivot < 0.0)
            .count()
            + self.middle.sign_changes()
    }
}
