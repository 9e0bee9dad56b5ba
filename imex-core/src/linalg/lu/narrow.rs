//! `L D U` of a narrow band without pivoting, from both ends at once.
//!
//! Each row waits for the one before, so two independent halves take hardly longer than one.
//! They meet in a small dense block.

use std::array::from_fn;
use std::cmp::Ordering;

use super::GROWTH_LIMIT;
use super::blocks::BlockLu;
use super::shifted::Shifted;
use crate::ErrorKind;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::layout::Band;
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

/// Rows between two flushes of subnormal numbers.
const STRETCH: usize = 64;

/// A value from the top half, and its mirror image from the bottom half.
type Pair<T> = [T; 2];

/// A band with at most `W` diagonals on each side, and at least `W` rows.
///
/// Rows of `L` and `U` are negated, and run outwards from their unit diagonals. Each array has
/// `W` rows of zeros, then the half, then the `W` nearest rows of the middle block.
pub(super) struct NarrowLu<T, const W: usize> {
    half: usize,
    lower: Vec<[Pair<T>; W]>,
    inverse_pivots: Vec<Pair<T>>,
    upper: Vec<[Pair<T>; W]>,
    middle: BlockLu<T>,
}

impl<T: Scalar, const W: usize> NarrowLu<T, W>
where
    [Pair<T>; W]: Default,
{
    pub fn new(n: usize) -> Result<Self, ErrorKind> {
        let half = (n - W) / 2;
        Ok(Self {
            half,
            lower: zeroed(half + 2 * W)?,
            inverse_pivots: zeroed(half + 2 * W)?,
            upper: zeroed(half + 2 * W)?,
            middle: BlockLu::new(n - 2 * half, n - 2 * half)?,
        })
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, band: Band, matrix: Shifted<T>) -> bool {
        let is_stable = with_simd(
            #[inline(always)]
            |cpu| {
                for start in (0..self.half + W).step_by(STRETCH) {
                    let end = (start + STRETCH).min(self.half + W);
                    self.assemble(band, matrix, start, end);
                    if !self.eliminate(start, end, cpu) {
                        return false;
                    }
                }
                true
            },
        );
        is_stable && self.factor_middle(band, matrix)
    }

    #[inline(always)]
    fn assemble(&mut self, band: Band, matrix: Shifted<T>, start: usize, end: usize) {
        let rows = start + W..end + W;
        let diagonal = |offset: isize| {
            let (top, bottom) = (
                matrix.diagonal(band, offset),
                matrix.diagonal(band, -offset),
            );
            [
                top.part(start..end),
                bottom.part(band.n - end..band.n - start),
            ]
        };
        for k in 0..W {
            let lower = self.lower[rows.clone()].iter_mut().map(|row| &mut row[k]);
            fill_pairs(lower, diagonal(-1 - k as isize), false);
            let upper = self.upper[rows.clone()].iter_mut().map(|row| &mut row[k]);
            fill_pairs(upper, diagonal(1 + k as isize), false);
        }
        fill_pairs(self.inverse_pivots[rows].iter_mut(), diagonal(0), true);
    }

    #[inline(always)]
    fn eliminate(&mut self, start: usize, end: usize, cpu: Cpu) -> bool {
        let mut is_stable = [true; 2];
        for row in start..end {
            let (above, upper) = self.upper[row..=row + W].split_at_mut(W);
            let (inverses, inverse) = self.inverse_pivots[row..=row + W].split_at_mut(W);
            let lower = &mut self.lower[row + W];
            let (mut before, mut pivot, mut after) = (*lower, inverse[0], upper[0]);
            for k in (0..W).rev() {
                let entry = before[k];
                for (j, &factor) in above[W - 1 - k].iter().enumerate() {
                    let target = match j.cmp(&k) {
                        Ordering::Less => &mut before[k - j - 1],
                        Ordering::Equal => &mut pivot,
                        Ordering::Greater => &mut after[j - k - 1],
                    };
                    *target = plus_product(*target, entry, factor, cpu);
                }
                before[k] = product([-entry[0], -entry[1]], inverses[W - 1 - k]);
            }
            *lower = before;
            if row >= self.half {
                (inverse[0], upper[0]) = Default::default();
                continue;
            }
            let inverted = [pivot[0].inverse(), pivot[1].inverse()];
            let mut growth: Pair<f64> = from_fn(|side| pivot[side].pivot_check(inverted[side]));
            for entry in &mut after {
                *entry = product([-entry[0], -entry[1]], inverted);
                growth = from_fn(|side| growth[side] + entry[side].magnitude());
            }
            (inverse[0], upper[0]) = (inverted, after);
            is_stable = from_fn(|side| is_stable[side] & (growth[side] <= 1.0 + GROWTH_LIMIT));
        }
        self.upper[end..end + W].iter_mut().for_each(flush);
        is_stable == [true; 2]
    }

    fn factor_middle(&mut self, band: Band, matrix: Shifted<T>) -> bool {
        let (half, size) = (self.half, band.n - 2 * self.half);
        self.middle.factor_entries(&|row, column| {
            let diagonal = matrix.diagonal(band, column as isize - row as isize);
            let mut entry = diagonal.entry(half + row, row == column);
            for (side, (i, j)) in [(row, column), (size - 1 - row, size - 1 - column)]
                .into_iter()
                .enumerate()
            {
                for back in 0..W.saturating_sub(i.max(j)).min(half) {
                    let step = half + W - 1 - back;
                    let pivot = self.inverse_pivots[step][side].inverse();
                    entry -= self.lower[half + W + i][i + back][side]
                        * pivot
                        * self.upper[step][j + back][side];
                }
            }
            entry
        })
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        let (first, second) = match TRANSPOSED {
            false => (&self.lower[..], &self.upper[..]),
            true => (&self.upper[..], &self.lower[..]),
        };
        let (half, inverse_pivots) = (self.half, &self.inverse_pivots[W..]);
        let (top, rest) = x.split_at_mut(half);
        let (middle, bottom) = rest.split_at_mut(rest.len() - half);
        let last = middle.len() - 1;
        with_simd(
            #[inline(always)]
            |cpu| {
                let forward = |rows: &[[Pair<T>; W]]| {
                    from_fn(|k| rows[if TRANSPOSED { W - 1 - k } else { W }][k])
                };
                let mut window: [Pair<T>; W] = Default::default();
                let stretches = top.chunks_mut(STRETCH).zip(bottom.rchunks_mut(STRETCH));
                for (index, (top, bottom)) in stretches.enumerate() {
                    let rows = first[index * STRETCH..].windows(W + 1);
                    for ((top, bottom), rows) in
                        top.iter_mut().zip(bottom.iter_mut().rev()).zip(rows)
                    {
                        [*top, *bottom] =
                            substitute([*top, *bottom], forward(rows), &mut window, cpu);
                    }
                    flush(&mut window);
                }
                for (i, rows) in first[half..].windows(W + 1).enumerate() {
                    let [down, up] = substitute([T::ZERO; 2], forward(rows), &mut window, cpu);
                    middle[i] += down;
                    middle[last - i] += up;
                }
            },
        );
        self.middle.solve::<TRANSPOSED>(middle);
        with_simd(
            #[inline(always)]
            |cpu| {
                let mut window: [Pair<T>; W] = from_fn(|i| [middle[i], middle[last - i]]);
                let stretches = top.rchunks_mut(STRETCH).zip(bottom.chunks_mut(STRETCH));
                for (index, (top, bottom)) in stretches.enumerate() {
                    let end = half - index * STRETCH;
                    let (start, len) = (end - top.len(), top.len());
                    let (second, inverses) = (
                        &second[start + W..][..len + W],
                        &inverse_pivots[start..][..len],
                    );
                    let bottom = &mut bottom[..len];
                    for i in (0..len).rev() {
                        let rows = &second[i..][..=W];
                        let row = from_fn(|k| rows[if TRANSPOSED { k + 1 } else { 0 }][k]);
                        let value = product([top[i], bottom[len - 1 - i]], inverses[i]);
                        [top[i], bottom[len - 1 - i]] = substitute(value, row, &mut window, cpu);
                    }
                    flush(&mut window);
                }
            },
        );
    }
}

/// Copies a piece of a diagonal from each half, the bottom one in reverse.
#[inline(always)]
fn fill_pairs<'a, T: Scalar + 'a>(
    slots: impl ExactSizeIterator<Item = &'a mut Pair<T>>,
    [top, bottom]: [Shifted<T>; 2],
    is_diagonal: bool,
) {
    let len = slots.len();
    if top.jacobian.len() == len && bottom.jacobian.len() == len && top.mass.is_empty() {
        // The usual case, free of the tests that `entry` makes.
        let entry = |value: f64| top.without_mass(value, is_diagonal);
        for (slot, (&down, &up)) in slots.zip(top.jacobian.iter().zip(bottom.jacobian.iter().rev()))
        {
            *slot = [entry(down), entry(up)];
        }
    } else {
        for (i, slot) in slots.enumerate() {
            *slot = [
                top.entry(i, is_diagonal),
                bottom.entry(len - 1 - i, is_diagonal),
            ];
        }
    }
}

/// One step of a triangular solve. The window holds the last unknowns, newest first.
#[inline(always)]
fn substitute<T: Scalar, const W: usize>(
    mut value: Pair<T>,
    row: [Pair<T>; W],
    window: &mut [Pair<T>; W],
    cpu: Cpu,
) -> Pair<T> {
    // The newest unknown comes last, so that only one operation waits for it.
    for k in (0..W).rev() {
        value = plus_product(value, row[k], window[k], cpu);
    }
    let mut newer = value;
    for slot in window {
        (*slot, newer) = (newer, *slot);
    }
    value
}

#[inline(always)]
fn product<T: Scalar>(a: Pair<T>, b: Pair<T>) -> Pair<T> {
    [a[0] * b[0], a[1] * b[1]]
}

#[inline(always)]
fn plus_product<T: Scalar>(sum: Pair<T>, a: Pair<T>, b: Pair<T>, cpu: Cpu) -> Pair<T> {
    [
        sum[0].plus_product(a[0], b[0], cpu),
        sum[1].plus_product(a[1], b[1], cpu),
    ]
}

#[inline(always)]
fn flush<T: Scalar, const W: usize>(pairs: &mut [Pair<T>; W]) {
    for pair in pairs {
        *pair = [pair[0].flushed(), pair[1].flushed()];
    }
}

impl<const W: usize> NarrowLu<f64, W> {
    pub fn sign_changes(&self) -> usize {
        let pivots = self.inverse_pivots[W..W + self.half].as_flattened();
        pivots.iter().filter(|&&pivot| pivot < 0.0).count() + self.middle.sign_changes()
    }
}
