//! Products of a matrix with a vector, and its norm.

use super::Matrix;
use super::dispatch::{Cpu, with_simd};
use super::kernels::{add_multiple, dot, unroll_size};
use super::layout::{Band, Layout};
use super::scalar::Scalar;

impl Matrix {
    /// `out = self * x`.
    pub(crate) fn mul(&self, x: &[f64], out: &mut [f64]) {
        self.product(x, out, false);
    }

    /// `out = self^T * x`.
    pub(crate) fn mul_transposed(&self, x: &[f64], out: &mut [f64]) {
        self.product(x, out, true);
    }

    fn product(&self, x: &[f64], out: &mut [f64], transposed: bool) {
        let values = &self.values[..];
        match self.layout {
            Layout::Blocks { size: 1 } => sum_terms::<1, false>(out, 0, &|_| (values, x)),
            Layout::Blocks { size } => unroll_size!(
                size,
                block_product(size, values, x, out, transposed, Cpu::BASELINE),
                with_simd(
                    #[inline(always)]
                    |cpu| block_product(size, values, x, out, transposed, cpu)
                )
            ),
            Layout::Band(band) => band_product(band, values, x, out, transposed),
            Layout::Sparse(ref pattern) => {
                let columns = pattern.columns();
                let entries = |column| {
                    columns
                        .get(column)
                        .iter()
                        .zip(&values[columns.range(column)])
                };
                if transposed {
                    for (column, out) in out.iter_mut().enumerate() {
                        *out = entries(column).map(|(&row, value)| value * x[row]).sum();
                    }
                } else {
                    out.fill(0.0);
                    for (column, x) in x.iter().enumerate() {
                        entries(column).for_each(|(&row, value)| out[row] += value * x);
                    }
                }
            }
        }
    }

    /// The sum of the magnitudes in a row.
    #[inline]
    pub(crate) fn row_sum(&self, row: usize) -> f64 {
        match self.layout {
            Layout::Blocks { size } => self.values[row * size..][..size]
                .iter()
                .map(|v| v.abs())
                .sum(),
            Layout::Band(band) => (0..band.width())
                .map(|d| self.values[d * self.dimension() + row].abs())
                .sum(),
            Layout::Sparse(ref pattern) => {
                let columns = pattern.rows().get(row).iter();
                columns.map(|&column| self.get(row, column).abs()).sum()
            }
        }
    }

    /// The infinity norm; NaN if any entry is.
    pub(crate) fn max_row_sum(&self) -> f64 {
        // Without their signs, floats order as their bits do, with NaN on top.
        let bits = |sum: f64| sum.abs().to_bits();
        let Layout::Band(band) = self.layout else {
            let sums = (0..self.dimension()).map(|row| self.row_sum(row));
            return f64::from_bits(sums.map(bits).max().unwrap_or(0));
        };
        // A band is stored by diagonals, so many rows are summed at once.
        const ROWS: usize = 256;
        with_simd(
            #[inline(always)]
            |_| {
                let mut most = 0;
                for start in (0..band.n).step_by(ROWS) {
                    let mut sums = [0.0; ROWS];
                    for diagonal in self.values.chunks_exact(band.n) {
                        for (sum, value) in sums.iter_mut().zip(&diagonal[start..]) {
                            *sum += value.abs();
                        }
                    }
                    most = sums.iter().fold(most, |most, &sum| most.max(bits(sum)));
                }
                f64::from_bits(most)
            },
        )
    }
}

#[inline(always)]
fn block_product(
    size: usize,
    values: &[f64],
    x: &[f64],
    out: &mut [f64],
    transposed: bool,
    cpu: Cpu,
) {
    let vectors = x.chunks_exact(size).zip(out.chunks_exact_mut(size));
    for (block, (x, out)) in values.chunks_exact(size * size).zip(vectors) {
        if transposed {
            out.fill(0.0);
            for row in 0..size {
                add_multiple(out, x[row], &block[row * size..][..size], cpu);
            }
        } else {
            for row in 0..size {
                out[row] = dot(&block[row * size..][..size], x, cpu);
            }
        }
    }
}

fn band_product(band: Band, values: &[f64], x: &[f64], out: &mut [f64], transposed: bool) {
    let (n, width) = (band.n, band.width());
    let before = if transposed { band.upper } else { band.lower };
    // The entry that multiplies `x[source]` in `out[target]`, as the `term`th of its sum.
    let position = |term: usize, target: usize, source: usize| match transposed {
        false => term * n + target,
        true => (width - 1 - term) * n + source,
    };
    let interior = before..before + (n + 1).saturating_sub(width);
    for target in (0..interior.start).chain(interior.end..n) {
        out[target] = (0..width)
            .filter_map(|term| {
                let source = band.shift(target, term as isize - before as isize)?;
                Some(values[position(term, target, source)] * x[source])
            })
            .sum();
    }
    let out = &mut out[interior];
    if out.is_empty() {
        return;
    }
    let term = |term: usize| (&values[position(term, before, term)..], &x[term..]);
    match width {
        3 => sum_terms::<3, false>(out, 0, &term),
        5 => sum_terms::<5, false>(out, 0, &term),
        7 => sum_terms::<7, false>(out, 0, &term),
        _ => {
            sum_terms::<1, false>(out, 0, &term);
            let grouped = width - (width - 1) % 3;
            (1..grouped)
                .step_by(3)
                .for_each(|first| sum_terms::<3, true>(out, first, &term));
            (grouped..width).for_each(|first| sum_terms::<1, true>(out, first, &term));
        }
    }
}

/// Sets `out` to the sum of `N` elementwise products, or adds that to it, in one pass.
fn sum_terms<'a, const N: usize, const ADD: bool>(
    out: &mut [f64],
    first: usize,
    term: &impl Fn(usize) -> (&'a [f64], &'a [f64]),
) {
    with_simd(
        #[inline(always)]
        move |cpu| {
            let len = out.len();
            let mut terms: [(&[f64], &[f64]); N] = [(&[], &[]); N];
            for (k, slot) in terms.iter_mut().enumerate() {
                let (entries, x) = term(first + k);
                *slot = (&entries[..len], &x[..len]);
            }
            let mut i = 0;
            while i < len {
                let mut sum = if ADD { out[i] } else { 0.0 };
                for (entries, x) in &terms {
                    sum = sum.plus_product(entries[i], x[i], cpu);
                }
                out[i] = sum;
                i += 1;
            }
        },
    );
}
