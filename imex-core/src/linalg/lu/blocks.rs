//! Dense and block-diagonal LU with scaled partial pivoting, unrolled for small blocks.

use super::shifted::ShiftedMatrix;
use crate::ErrorKind;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::kernels::{UNROLLED, add_multiple, add_multiples, dot, unroll_size};
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

/// The pivots whose updates share one pass over the rest of a large block.
const PANEL: usize = 8;

pub(super) struct BlockLu<T> {
    size: usize,
    /// By rows: unit `L`, and `U` with its diagonal inverted.
    factors: Vec<T>,
    /// The row of its block that each row of the factors came from.
    origins: Vec<u16>,
    weights: Vec<f64>,
    work: Vec<T>,
}

impl<T: Scalar> BlockLu<T> {
    pub fn new(n: usize, size: usize) -> Result<Self, ErrorKind> {
        Ok(Self {
            size,
            factors: zeroed(n * size)?,
            origins: zeroed(n)?,
            weights: zeroed(size)?,
            work: zeroed(if size > UNROLLED { size } else { 0 })?,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        let (size, factors, origins) = (self.size, &mut self.factors, &mut self.origins);
        unroll_size!(
            size,
            factor_blocks(
                size,
                matrix,
                factors,
                origins,
                &mut [0.0; UNROLLED],
                Cpu::BASELINE
            ),
            with_simd(
                #[inline(always)]
                |cpu| factor_blocks(size, matrix, factors, origins, &mut self.weights, cpu)
            )
        )
    }

    /// Factorises a single small block, given entry by entry.
    pub fn factor_entries(&mut self, entry: &dyn Fn(usize, usize) -> T) -> bool {
        let (block, weights) = (&mut self.factors, &mut self.weights);
        factor_block(
            self.size,
            entry,
            block,
            &mut self.origins,
            weights,
            Cpu::BASELINE,
        )
        .is_finite()
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        let (size, factors, origins) = (self.size, &self.factors, &self.origins);
        unroll_size!(
            size,
            solve_blocks::<T, TRANSPOSED>(
                size,
                factors,
                origins,
                x,
                &mut [T::ZERO; UNROLLED],
                Cpu::BASELINE
            ),
            with_simd(
                #[inline(always)]
                |cpu| solve_blocks::<T, TRANSPOSED>(size, factors, origins, x, &mut self.work, cpu)
            )
        )
    }
}

#[inline(always)]
fn factor_blocks<T: Scalar>(
    size: usize,
    matrix: ShiftedMatrix<T>,
    factors: &mut [T],
    origins: &mut [u16],
    weights: &mut [f64],
    cpu: Cpu,
) -> bool {
    let (area, weights) = (size * size, &mut weights[..size]);
    let mut check = 0.0;
    for (index, origins) in origins.chunks_exact_mut(size).enumerate() {
        let block = &mut factors[index * area..][..area];
        let source = matrix.part(index * area..index * area + area);
        let entry = |row, column| source.entry(row * size + column, row == column);
        check += factor_block(size, entry, block, origins, weights, cpu);
    }
    check.is_finite()
}

/// Returns the sum of the pivots' checks.
#[inline(always)]
fn factor_block<T: Scalar>(
    size: usize,
    entry: impl Fn(usize, usize) -> T,
    block: &mut [T],
    origins: &mut [u16],
    weights: &mut [f64],
    cpu: Cpu,
) -> f64 {
    for row in 0..size {
        let mut sum = -0.0;
        for column in 0..size {
            block[row * size + column] = entry(row, column);
            sum += block[row * size + column].magnitude();
        }
        weights[row] = 1.0 / sum;
        origins[row] = row as u16;
    }
    let mut check = -0.0;
    for k in 0..size {
        let merit = |row: usize| block[row * size + k].magnitude() * weights[row];
        let (mut best, mut best_merit) = (k, merit(k));
        for row in k + 1..size {
            if merit(row) > best_merit {
                (best, best_merit) = (row, merit(row));
            }
        }
        if best != k {
            for column in 0..size {
                block.swap(k * size + column, best * size + column);
            }
            origins.swap(k, best);
            weights[best] = weights[k];
        }
        let pivot = block[k * size + k];
        let inverse = pivot.inverse();
        check += pivot.pivot_check(inverse);
        block[k * size + k] = inverse;
        let panel_end = size.min(k - k % PANEL + PANEL);
        for row in k + 1..size {
            let multiplier = block[row * size + k] * inverse;
            block[row * size + k] = multiplier;
            for column in k + 1..panel_end {
                let (at, above) = (row * size + column, block[k * size + column]);
                block[at] = block[at].plus_product(-multiplier, above, cpu);
            }
        }
        if k + 1 == panel_end && panel_end < size {
            update_beyond_panel(size, block, panel_end, cpu);
        }
    }
    check
}

/// Applies the eliminations of the panel that ends at column `end` to the columns after it.
#[inline(always)]
fn update_beyond_panel<T: Scalar>(size: usize, block: &mut [T], end: usize, cpu: Cpu) {
    let start = end - PANEL;
    for row in start + 1..size {
        let (above, rest) = block.split_at_mut(row * size);
        let (multipliers, target) = rest[start..size].split_at_mut(PANEL);
        let pivot_row = |k: usize| &above[(start + k) * size + end..];
        if row < end {
            for (k, &multiplier) in multipliers[..row - start].iter().enumerate() {
                add_multiple(target, -multiplier, pivot_row(k), cpu);
            }
        } else {
            let factors = std::array::from_fn(|k| -multipliers[k]);
            add_multiples::<T, PANEL>(target, factors, std::array::from_fn(pivot_row), cpu);
        }
    }
}

#[inline(always)]
fn solve_blocks<T: Scalar, const TRANSPOSED: bool>(
    size: usize,
    factors: &[T],
    origins: &[u16],
    x: &mut [T],
    work: &mut [T],
    cpu: Cpu,
) {
    let work = &mut work[..size];
    let blocks = factors
        .chunks_exact(size * size)
        .zip(origins.chunks_exact(size));
    for ((block, origins), x) in blocks.zip(x.chunks_exact_mut(size)) {
        let row = |k: usize| &block[k * size..][..size];
        if TRANSPOSED {
            work.copy_from_slice(x);
            for k in 0..size {
                let value = work[k] * row(k)[k];
                work[k] = value;
                add_multiple(&mut work[k + 1..], -value, &row(k)[k + 1..], cpu);
            }
            for k in (0..size).rev() {
                let value = work[k];
                x[usize::from(origins[k])] = value;
                add_multiple(&mut work[..k], -value, row(k), cpu);
            }
        } else {
            for k in 0..size {
                work[k] = x[usize::from(origins[k])] - dot(&row(k)[..k], work, cpu);
            }
            for k in (0..size).rev() {
                work[k] = (work[k] - dot(&row(k)[k + 1..], &work[k + 1..], cpu)) * row(k)[k];
                x[k] = work[k];
            }
        }
    }
}

impl BlockLu<f64> {
    /// The negative pivots and the exchanges of rows, whose parity is the determinant's.
    pub fn sign_changes(&self) -> usize {
        let (size, mut count) = (self.size, 0);
        for (block, origins) in
            (self.factors.chunks_exact(size * size)).zip(self.origins.chunks_exact(size))
        {
            for (row, origin) in origins.iter().enumerate() {
                count += usize::from(block[row * size + row] < 0.0);
                count += origins[..row]
                    .iter()
                    .filter(|&earlier| earlier > origin)
                    .count();
            }
        }
        count
    }
}
