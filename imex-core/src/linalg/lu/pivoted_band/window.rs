//! The rows of a band that the next four pivots can touch, and their elimination.

use super::tile::{Chunk, SIDE, Tile, add_multiple, add_product, flushed, transposed};
use crate::ErrorKind;
use crate::linalg::dispatch::Cpu;
use crate::linalg::layout::Band;
use crate::linalg::lu::shifted::ShiftedMatrix;
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

#[derive(Clone, Copy, Default)]
struct Row {
    /// Where its chunks start. The first is that of the next pivots' columns.
    start: usize,
    /// How many may be nonzero.
    len: usize,
    /// The inverse of the size that the row had at first.
    weight: f64,
}

pub(super) struct Window<T> {
    band: Band,
    rows: Vec<Row>,
    /// The chunks that each row has room for.
    stride: usize,
    chunks: Vec<Chunk<T>>,
    /// The four pivot rows, by chunks, from their second on.
    pivot_rows: Vec<Tile<T>>,
}

impl<T: Scalar> Window<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        let (height, stride) = (
            SIDE + band.lower,
            1 + (band.lower + band.upper).div_ceil(SIDE),
        );
        Ok(Self {
            band,
            rows: zeroed(height)?,
            stride,
            chunks: zeroed(height.saturating_mul(stride))?,
            pivot_rows: zeroed(stride)?,
        })
    }

    pub fn clear(&mut self) {
        for (index, row) in self.rows.iter_mut().enumerate() {
            row.start = index * self.stride;
        }
    }

    /// Takes in the rows that are new when the next pivot is number `first`. Those past the end are the
    /// identity's. False if one is not finite.
    #[inline(always)]
    pub fn load(&mut self, matrix: ShiftedMatrix<T>, first: usize) -> bool {
        let Band {
            n, lower, upper, ..
        } = self.band;
        let known = if first == 0 { 0 } else { lower };
        for (offset, own) in self.rows.iter_mut().enumerate().skip(known) {
            let (row, entries) = (
                first + offset,
                self.chunks[own.start..][..self.stride].as_flattened_mut(),
            );
            entries.fill(T::ZERO);
            let (mut sum, columns) = (0.0, row.saturating_sub(lower)..n.min(row + upper + 1));
            if row >= n {
                (entries[offset], sum) = (T::ONE, 1.0);
            } else {
                let mut position = (columns.start + lower - row) * n + row;
                for (column, entry) in columns.clone().zip(&mut entries[columns.start - first..]) {
                    *entry = matrix.entry(position, column == row);
                    (sum, position) = (sum + entry.magnitude(), position + n);
                }
            }
            if !sum.is_finite() {
                return false;
            }
            (own.len, own.weight) = ((columns.end.max(row + 1) - first).div_ceil(SIDE), 1.0 / sum);
        }
        true
    }

    /// Eliminates within the first chunk, which is left with the negated multipliers and the inverse pivots.
    /// Returns the row that each was exchanged with, or `None` if the matrix is singular.
    #[inline(always)]
    pub fn pivot(&mut self, cpu: Cpu) -> Option<[usize; SIDE]> {
        Some([
            self.pivot_in::<0>(cpu)?,
            self.pivot_in::<1>(cpu)?,
            self.pivot_in::<2>(cpu)?,
            self.pivot_in::<3>(cpu)?,
        ])
    }

    #[inline(always)]
    fn pivot_in<const COLUMN: usize>(&mut self, cpu: Cpu) -> Option<usize> {
        let (rows, chunks) = (
            &mut self.rows[COLUMN..=COLUMN + self.band.lower],
            &mut self.chunks[..],
        );
        let merit = |row: &Row| chunks[row.start][COLUMN].magnitude() * row.weight;
        // A slight preference for the diagonal avoids fill.
        let (mut best, mut best_merit) = (0, 2.0 * merit(&rows[0]));
        for (index, row) in rows.iter().enumerate().skip(1) {
            if merit(row) > best_merit {
                (best, best_merit) = (index, merit(row));
            }
        }
        rows.swap(0, best);
        let own = chunks[rows[0].start];
        let inverse = own[COLUMN].inverse();
        if !own[COLUMN].pivot_check(inverse).is_finite() {
            return None;
        }
        chunks[rows[0].start][COLUMN] = inverse;
        for row in &rows[1..] {
            let chunk = &mut chunks[row.start];
            chunk[COLUMN] *= -inverse;
            for later in COLUMN + 1..SIDE {
                chunk[later] = chunk[later].plus_product(chunk[COLUMN], own[later], cpu);
            }
        }
        Some(COLUMN + best)
    }

    /// The first chunks of the pivot rows.
    #[inline(always)]
    pub fn diagonal_tile(&self) -> Tile<T> {
        let rows = &self.rows[..SIDE];
        [0, 1, 2, 3].map(|row| self.chunks[rows[row].start])
    }

    /// The first chunks of four rows from this one on.
    #[inline(always)]
    pub fn first_tile(&self, row: usize) -> Tile<T> {
        let mut tile = [[T::ZERO; SIDE]; SIDE];
        for (chunk, row) in tile.iter_mut().zip(&self.rows[row..]) {
            *chunk = flushed(self.chunks[row.start]);
        }
        tile
    }

    /// Finishes the pivot rows, whose first tile is `diagonal`, takes them from the others, and moves on by four
    /// rows and columns. Adds their tiles to `upper`, by columns, over their negated pivots.
    #[inline(always)]
    pub fn advance(&mut self, diagonal: &Tile<T>, upper: &mut Vec<Tile<T>>, cpu: Cpu) {
        let (pivots, others) = self.rows.split_at_mut(SIDE);
        let reach = pivots.iter().fold(1, |most, row| row.len.max(most)) - 1;
        let pivot_rows = &mut self.pivot_rows[..reach];
        for (index, kept) in pivot_rows.iter_mut().enumerate() {
            let mut tile = [[T::ZERO; SIDE]; SIDE];
            for i in 0..SIDE {
                let mut chunk = self.chunks[pivots[i].start + 1 + index];
                for (earlier, &multiplier) in tile[..i].iter().zip(&diagonal[i]) {
                    add_multiple(&mut chunk, earlier, multiplier, cpu);
                }
                tile[i] = flushed(chunk);
            }
            *kept = tile;
            for (i, chunk) in tile.iter_mut().enumerate() {
                chunk.iter_mut().for_each(|value| *value *= -diagonal[i][i]);
            }
            upper.push(transposed(&tile));
        }
        for row in others {
            let len = row.len.max(reach + 1);
            let chunks = &mut self.chunks[row.start..][..len];
            let multipliers = flushed(chunks[0]);
            for index in 1..len {
                chunks[index - 1] = match pivot_rows.get(index - 1) {
                    Some(tile) => add_product::<T, false>(chunks[index], tile, multipliers, cpu),
                    None => chunks[index],
                };
            }
            (chunks[len - 1], row.len) = ([T::ZERO; SIDE], len - 1);
        }
        self.rows.rotate_left(SIDE);
    }
}
