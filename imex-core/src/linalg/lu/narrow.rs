//! `L D U` of a narrow band without pivoting. The rows in play stay in registers.

use std::array::from_fn;

use super::GROWTH_LIMIT;
use super::shifted::Shifted;
use crate::ErrorKind;
use crate::linalg::kernels::{Cpu, with_simd};
use crate::linalg::layout::Band;
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

/// Rows between two flushes of subnormal numbers.
const STRETCH: usize = 64;

/// A band with at most `W` diagonals on each side. Rows of `L` and `U` are negated, and run
/// outwards from their unit diagonals.
pub(super) struct NarrowLu<T, const W: usize> {
    lower: Vec<T>,
    inverse_pivots: Vec<T>,
    upper: Vec<T>,
}

impl<T: Scalar, const W: usize> NarrowLu<T, W> {
    pub fn new(n: usize) -> Result<Self, ErrorKind> {
        Ok(Self {
            lower: zeroed(n * W)?,
            inverse_pivots: zeroed(n)?,
            upper: zeroed(n * W)?,
        })
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, band: Band, matrix: Shifted<T>) -> bool {
        let left: [_; W] = from_fn(|k| matrix.diagonal(band, -1 - k as isize));
        let right: [_; W] = from_fn(|k| matrix.diagonal(band, 1 + k as isize));
        let middle = matrix.diagonal(band, 0);
        let sides = self
            .lower
            .as_chunks_mut::<W>()
            .0
            .iter_mut()
            .zip(self.upper.as_chunks_mut::<W>().0);
        let rows = sides.zip(&mut self.inverse_pivots).enumerate();
        with_simd(
            #[inline(always)]
            move |cpu| {
                // The last rows of `U` and their inverse pivots, nearest first.
                let (mut above, mut inverses) = ([[T::ZERO; W]; W], [T::ZERO; W]);
                for (row, ((lower, upper), inverse_pivot)) in rows {
                    let (mut before, mut after) = ([T::ZERO; W], [T::ZERO; W]);
                    for k in 0..W {
                        before[k] = left[k].entry(row, false);
                        after[k] = right[k].entry(row, false);
                    }
                    let mut pivot = middle.entry(row, true);
                    for k in (0..W).rev() {
                        let entry = before[k];
                        lower[k] = -entry * inverses[k];
                        for j in 0..W {
                            let target = match j.cmp(&k) {
                                std::cmp::Ordering::Less => &mut before[k - j - 1],
                                std::cmp::Ordering::Equal => &mut pivot,
                                std::cmp::Ordering::Greater => &mut after[j - k - 1],
                            };
                            *target = target.plus_product(entry, above[k][j], cpu);
                        }
                    }
                    let inverse = pivot.inverse();
                    let mut growth = pivot.pivot_check(inverse);
                    for entry in &mut after {
                        *entry = -*entry * inverse;
                        growth += entry.magnitude();
                    }
                    if !(..=1.0 + GROWTH_LIMIT).contains(&growth) {
                        return false;
                    }
                    (*upper, *inverse_pivot) = (after, inverse);
                    push(&mut above, after);
                    push(&mut inverses, inverse);
                    if row % STRETCH == 0 {
                        above.iter_mut().for_each(flush);
                    }
                }
                true
            },
        )
    }

    pub fn solve<const TRANSPOSED: bool>(&self, x: &mut [T]) {
        let (lower, upper) = (self.lower.as_chunks::<W>().0, self.upper.as_chunks::<W>().0);
        let (first, second) = if TRANSPOSED {
            (upper, lower)
        } else {
            (lower, upper)
        };
        with_simd(
            #[inline(always)]
            move |cpu| {
                let mut window = [T::ZERO; W];
                for (x, rows) in x.chunks_mut(STRETCH).zip(first.chunks(STRETCH)) {
                    for (x, row) in x.iter_mut().zip(rows) {
                        *x = substitute::<T, W, TRANSPOSED>(*x, row, &mut window, cpu);
                    }
                    flush(&mut window);
                }
                window = [T::ZERO; W];
                let factors = second
                    .chunks(STRETCH)
                    .zip(self.inverse_pivots.chunks(STRETCH));
                for (x, (rows, inverses)) in x.chunks_mut(STRETCH).zip(factors).rev() {
                    for ((x, row), &inverse) in x.iter_mut().zip(rows).zip(inverses).rev() {
                        *x = substitute::<T, W, TRANSPOSED>(*x * inverse, row, &mut window, cpu);
                    }
                    flush(&mut window);
                }
            },
        );
    }
}

/// One unknown of a triangular solve. The window holds the last unknowns or, when transposed,
/// what they add to the next ones.
#[inline(always)]
fn substitute<T: Scalar, const W: usize, const TRANSPOSED: bool>(
    mut value: T,
    row: &[T; W],
    window: &mut [T; W],
    cpu: Cpu,
) -> T {
    if TRANSPOSED {
        value += window[0];
        for k in 1..W {
            window[k - 1] = window[k].plus_product(row[k - 1], value, cpu);
        }
        window[W - 1] = row[W - 1] * value;
    } else {
        // The newest unknown comes last, so that only one operation waits for it.
        for k in (0..W).rev() {
            value = value.plus_product(row[k], window[k], cpu);
        }
        push(window, value);
    }
    value
}

#[inline(always)]
fn push<V: Copy, const W: usize>(window: &mut [V; W], newest: V) {
    for k in (1..W).rev() {
        window[k] = window[k - 1];
    }
    window[0] = newest;
}

#[inline(always)]
fn flush<T: Scalar, const W: usize>(window: &mut [T; W]) {
    for value in window {
        *value = value.flushed();
    }
}
