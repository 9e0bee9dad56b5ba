//! LU of a band of any width, with scaled partial pivoting.

use super::shifted::Shifted;
use crate::ErrorKind;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::kernels::{add_multiple, dot};
use crate::linalg::layout::Band;
use crate::linalg::memory::reserved;
use crate::linalg::scalar::Scalar;

/// Its memory is only touched once it is used, which for a narrow band may be never.
pub(super) struct PivotedBandLu<T> {
    band: Band,
    /// Row `k` has room for the columns from `k - lower` to `k + lower + upper`. It ends up with
    /// the multipliers of step `k`, the inverse pivot, and the rest of row `k` of `U`.
    factors: Vec<T>,
    steps: Vec<Step>,
}

#[derive(Clone, Copy)]
struct Step {
    /// The row exchanged with this one.
    partner: usize,
    /// One past the last column of the row that may be nonzero.
    end: usize,
    /// The inverse of the size that the row had at first.
    weight: f64,
}

fn stride(band: Band) -> usize {
    band.width() + band.lower
}

impl<T: Scalar> PivotedBandLu<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        Ok(Self {
            band,
            factors: reserved(band.n.saturating_mul(stride(band)))?,
            steps: reserved(band.n)?,
        })
    }

    pub fn factor(&mut self, matrix: Shifted<T>) -> bool {
        let band = self.band;
        self.factors.clear();
        self.factors.resize(band.n * stride(band), T::ZERO);
        self.steps.clear();
        for (row, entries) in self.factors.chunks_exact_mut(stride(band)).enumerate() {
            let mut sum = 0.0;
            for (diagonal, entry) in entries[..band.width()].iter_mut().enumerate() {
                *entry = matrix.entry(diagonal * band.n + row, diagonal == band.lower);
                sum += entry.magnitude();
            }
            if !sum.is_finite() {
                return false;
            }
            self.steps.push(Step {
                partner: row,
                end: band.n.min(row + band.upper + 1),
                weight: 1.0 / sum,
            });
        }
        with_simd(
            #[inline(always)]
            |cpu| self.eliminate(cpu),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self, cpu: Cpu) -> bool {
        let Band { n, lower, .. } = self.band;
        let stride = stride(self.band);
        let (factors, steps) = (&mut self.factors[..], &mut self.steps[..]);
        let at = |row: usize, column: usize| row * stride + lower + column - row;
        for k in 0..n {
            let below = k + 1..n.min(k + lower + 1);
            let merit = |row: usize| factors[at(row, k)].magnitude() * steps[row].weight;
            // A slight preference for the diagonal avoids fill.
            let (mut best, mut best_merit) = (k, 2.0 * merit(k));
            for row in below.clone() {
                if merit(row) > best_merit {
                    (best, best_merit) = (row, merit(row));
                }
            }
            if best != k {
                for column in k..steps[k].end.max(steps[best].end) {
                    factors.swap(at(k, column), at(best, column));
                }
                steps.swap(k, best);
            }
            steps[k].partner = best;
            let end = steps[k].end;
            let (own, rest) = factors[k * stride..].split_at_mut(stride);
            let (multipliers, pivot_row) = own.split_at_mut(lower);
            let inverse = pivot_row[0].inverse();
            if !pivot_row[0].pivot_check(inverse).is_finite() {
                return false;
            }
            pivot_row[0] = inverse;
            let pivot_row = &mut pivot_row[1..end - k];
            for (row, multiplier) in below.zip(multipliers) {
                let target = &mut rest[at(row, k) - (k + 1) * stride..];
                *multiplier = (-target[0] * inverse).flushed();
                add_multiple(&mut target[1..], *multiplier, pivot_row, cpu);
                steps[row].end = steps[row].end.max(end);
            }
        }
        true
    }

    pub fn solve<const TRANSPOSED: bool>(&self, x: &mut [T]) {
        let Band { n, lower, .. } = self.band;
        let rows = self.factors.chunks_exact(stride(self.band));
        let rows = rows.zip(&self.steps).enumerate();
        with_simd(
            #[inline(always)]
            move |cpu| {
                for (k, (row, step)) in rows.clone() {
                    if TRANSPOSED {
                        let value = (x[k] * row[lower]).flushed();
                        x[k] = value;
                        add_multiple(&mut x[k + 1..step.end], -value, &row[lower + 1..], cpu);
                    } else {
                        x.swap(k, step.partner);
                        let value = x[k].flushed();
                        add_multiple(&mut x[k + 1..], value, &row[..lower], cpu);
                    }
                }
                for (k, (row, step)) in rows.rev() {
                    if TRANSPOSED {
                        let sum = dot(&x[k + 1..n.min(k + 1 + lower)], row, cpu);
                        x[k] = (x[k] + sum).flushed();
                        x.swap(k, step.partner);
                    } else {
                        let sum = dot(&x[k + 1..step.end], &row[lower + 1..], cpu);
                        x[k] = ((x[k] - sum) * row[lower]).flushed();
                    }
                }
            },
        );
    }
}
