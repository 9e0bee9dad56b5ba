//! Arithmetic on the columns of one panel.

use std::array::from_fn;

use crate::linalg::dispatch::Cpu;
use crate::linalg::kernels::{add_multiple, add_multiples, dot, dots, short_dot};
use crate::linalg::scalar::Scalar;

/// Adds to `out` a combination of the columns' last `out.len()` rows.
#[inline(always)]
pub(super) fn add_columns<T: Scalar>(
    out: &mut [T],
    factors: &[T],
    columns: &[T],
    height: usize,
    cpu: Cpu,
) {
    let top = height - out.len();
    let column = |k: usize| &columns[k * height + top..];
    let (groups, rest) = factors.as_chunks::<4>();
    for (index, &factors) in groups.iter().enumerate() {
        add_multiples(out, factors, from_fn(|k| column(4 * index + k)), cpu);
    }
    for (k, &factor) in rest.iter().enumerate() {
        add_multiple(out, factor, column(4 * groups.len() + k), cpu);
    }
}

/// As [`add_columns`], but overwrites `out`.
#[inline(always)]
pub(super) fn set_to_columns<T: Scalar>(
    out: &mut [T],
    factors: &[T],
    columns: &[T],
    height: usize,
    cpu: Cpu,
) {
    let (first, rest) = columns.split_at(height);
    let first = &first[height - out.len()..];
    for (out, &entry) in out.iter_mut().zip(first) {
        *out = entry * factors[0];
    }
    add_columns(out, &factors[1..], rest, height, cpu);
}

/// Panels this narrow are too short to repay a dense copy of their unknowns.
const NARROW: usize = 2;

#[inline(always)]
pub(super) fn substitute_forward<T: Scalar>(
    values: &[T],
    rows: &[u32],
    width: usize,
    y: &mut [T],
    work: &mut [T],
    cpu: Cpu,
) {
    let (first, height) = (rows[0] as usize, rows.len());
    if width <= NARROW {
        for k in 0..width {
            let value = -y[first + k];
            for (&row, &entry) in rows[k + 1..].iter().zip(&values[k * height + k + 1..]) {
                y[row as usize] = y[row as usize].plus_product(entry, value, cpu);
            }
        }
        return;
    }
    let (own, below) = (&mut y[first..first + width], &mut work[..height - width]);
    below.fill(T::ZERO);
    // Four columns at a time from top to bottom, so that memory is read in order.
    for start in (0..width).step_by(4) {
        let end = width.min(start + 4);
        for k in start..end {
            let value = -own[k];
            add_multiple(&mut own[k + 1..], value, &values[k * height + k + 1..], cpu);
        }
        add_columns(
            below,
            &own[start..end],
            &values[start * height..],
            height,
            cpu,
        );
    }
    for (&row, &value) in rows[width..].iter().zip(&*below) {
        y[row as usize] -= value;
    }
}

#[inline(always)]
pub(super) fn substitute_backward<T: Scalar>(
    values: &[T],
    rows: &[u32],
    width: usize,
    y: &mut [T],
    work: &mut [T],
    cpu: Cpu,
) {
    let (first, height) = (rows[0] as usize, rows.len());
    if width <= NARROW {
        for k in (0..width).rev() {
            let mut sum = y[first + k];
            for (&row, &entry) in rows[k + 1..]
                .iter()
                .zip(&values[k * height + k + 1..])
                .rev()
            {
                sum = sum.plus_product(-entry, y[row as usize], cpu);
            }
            y[first + k] = sum;
        }
        return;
    }
    let below = &mut work[..height - width];
    for (value, &row) in below.iter_mut().zip(&rows[width..]) {
        *value = y[row as usize];
    }
    let own = &mut y[first..first + width];
    let column = |k: usize| &values[k * height + width..];
    let (groups, rest) = own.as_chunks_mut::<4>();
    for (index, group) in groups.iter_mut().enumerate() {
        let sums = dots(below, from_fn(|k| column(4 * index + k)), cpu);
        *group = from_fn(|k| group[k] - sums[k]);
    }
    for (k, value) in rest.iter_mut().enumerate() {
        *value -= dot(below, column(4 * groups.len() + k), cpu);
    }
    for k in (0..width - 1).rev() {
        own[k] = -short_dot(-own[k], &own[k + 1..], &values[k * height + k + 1..], cpu);
    }
}
