//! How each structure places its entries in one array.

use std::ops::Range;

use super::memory::TOO_LARGE;
use super::structure::DENSE_LIMIT;
use super::{Pattern, Structure};
use crate::error::{ErrorKind, check_size, require};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Layout {
    /// Block after block, each by rows. A dense matrix is one block.
    Blocks {
        size: usize,
    },
    Band(Band),
    /// In the order of the pattern's entries.
    Sparse(Pattern),
}

impl Layout {
    pub fn new(n: usize, structure: &Structure) -> Result<Self, ErrorKind> {
        let size = match *structure {
            Structure::Dense => n.max(1),
            Structure::BlockDiagonal { size } => size,
            Structure::Banded { lower, upper } => {
                return Band::new(n, lower, upper, false).map(Self::Band);
            }
            Structure::PeriodicBanded { lower, upper } => {
                return Band::new(n, lower, upper, true).map(Self::Band);
            }
            Structure::Sparse(ref pattern) => {
                check_size("the sparsity pattern", n, pattern.dimension())?;
                return Ok(Self::Sparse(pattern.clone()));
            }
        };
        let divides = size > 0 && n.is_multiple_of(size);
        let requirement = "a positive divisor of the number of unknowns";
        require(divides, "the block size", size as f64, requirement)?;
        if size > DENSE_LIMIT {
            return Err(ErrorKind::TooLarge {
                what: "a dense matrix of more than 10,000 unknowns",
                remedy: "declare a banded or sparse structure, or solve without a matrix",
            });
        }
        Ok(Self::Blocks { size })
    }

    pub fn len(&self, n: usize) -> usize {
        match self {
            Self::Blocks { size } => n.saturating_mul(*size),
            Self::Band(band) => n * band.width(),
            Self::Sparse(pattern) => pattern.len(),
        }
    }

    /// Where an entry is stored. Both indices must lie inside the matrix.
    #[inline(always)]
    pub fn position(&self, n: usize, row: usize, column: usize) -> Option<usize> {
        // The usual cases are kept short, so that a loop that fills a matrix can be specialised for them.
        match *self {
            Self::Band(band) if !band.periodic => band.position(row, column),
            Self::Blocks { size } if size == n => Some(row * size + column),
            _ => self.any_position(row, column),
        }
    }

    #[inline(never)]
    fn any_position(&self, row: usize, column: usize) -> Option<usize> {
        match *self {
            Self::Blocks { size } => {
                let within = column.wrapping_sub(row - row % size);
                (within < size).then(|| row * size + within)
            }
            Self::Band(band) => band.position(row, column),
            Self::Sparse(ref pattern) => pattern.position(row, column),
        }
    }

    /// Visits `(row, position)` for the stored entries of a column.
    #[inline(always)]
    pub fn for_each_in_column(&self, column: usize, mut visit: impl FnMut(usize, usize)) {
        match *self {
            Self::Blocks { size } => {
                let within = column % size;
                let first = column - within;
                (first..first + size).for_each(|row| visit(row, row * size + within));
            }
            Self::Band(band) => {
                for diagonal in 0..band.width() {
                    if let Some(row) = band.shift(column, band.lower as isize - diagonal as isize) {
                        visit(row, diagonal * band.n + row);
                    }
                }
            }
            Self::Sparse(ref pattern) => {
                let columns = pattern.columns();
                (columns.range(column)).for_each(|at| visit(columns.members[at], at));
            }
        }
    }
}

/// Diagonal after diagonal from the lowest, each with a slot for every row. Slots whose column
/// would lie outside the matrix hold zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Band {
    pub n: usize,
    pub lower: usize,
    pub upper: usize,
    pub periodic: bool,
}

impl Band {
    /// Trims the widths to the matrix, so that no entry has two slots.
    pub fn new(n: usize, lower: usize, upper: usize, periodic: bool) -> Result<Self, ErrorKind> {
        let most = n.saturating_sub(1);
        let lower = lower.min(most);
        let upper = upper.min(if periodic { most - lower } else { most });
        let width = lower.saturating_add(upper).saturating_add(1);
        if n.saturating_mul(width) > isize::MAX as usize / size_of::<f64>() {
            return Err(TOO_LARGE);
        }
        Ok(Self {
            n,
            lower,
            upper,
            periodic,
        })
    }

    #[inline]
    pub fn width(self) -> usize {
        self.lower + self.upper + 1
    }

    /// The slots of the entries `(row, row + offset)`, if the band has them.
    #[inline]
    pub fn diagonal(self, offset: isize) -> Option<Range<usize>> {
        let index = self.lower.wrapping_add_signed(offset);
        (index < self.width()).then(|| index * self.n..(index + 1) * self.n)
    }

    /// `index + offset`, wrapped if periodic. The offset is less than `n` in size.
    #[inline(always)]
    pub fn shift(self, index: usize, offset: isize) -> Option<usize> {
        let shifted = index.wrapping_add_signed(offset);
        if shifted < self.n {
            Some(shifted)
        } else if !self.periodic {
            None
        } else if offset < 0 {
            Some(shifted.wrapping_add(self.n))
        } else {
            Some(shifted - self.n)
        }
    }

    #[inline(always)]
    pub fn position(self, row: usize, column: usize) -> Option<usize> {
        let mut diagonal = (column + self.lower).wrapping_sub(row);
        if diagonal >= self.width() && self.periodic {
            diagonal = if column < row {
                diagonal.wrapping_add(self.n)
            } else {
                diagonal.wrapping_sub(self.n)
            };
        }
        (diagonal < self.width()).then(|| diagonal * self.n + row)
    }
}
