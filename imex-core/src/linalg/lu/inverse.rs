//! The inverse of a small matrix, whose product has a shorter latency than a solve.
//!
//! The pivots are those of [`super::blocks`], and all columns of the identity are solved for at once.

use crate::error::ErrorKind;
use crate::linalg::Matrix;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::kernels::{UNROLLED, unroll_size};
use crate::linalg::layout::Layout;
use crate::linalg::scalar::Scalar;

/// By columns, with no gaps between them.
pub(crate) type SmallInverse = [f64; UNROLLED * UNROLLED];

/// Rows that are padded to whole registers.
type Square<const WIDTH: usize> = [[f64; WIDTH]; WIDTH];

/// Inverts `mass - gamma * jacobian`; no mass matrix stands for the identity.
pub(crate) fn invert_small(
    mass: Option<&Matrix>,
    gamma: f64,
    jacobian: &Matrix,
    inverse: &mut SmallInverse,
) -> Result<(), ErrorKind> {
    let (size, terms) = (jacobian.dimension(), (mass, gamma, jacobian));
    let is_regular = unroll_size!(
        size,
        with_simd(
            #[inline(always)]
            |cpu| match size {
                ..=2 => invert::<2>(size, shifted(size, terms), inverse, cpu),
                3..=4 => invert::<4>(size, shifted(size, terms), inverse, cpu),
                _ => invert::<UNROLLED>(size, shifted(size, terms), inverse, cpu),
            }
        ),
        size == 0
    );
    is_regular.then_some(()).ok_or(ErrorKind::SingularMatrix)
}

#[inline(always)]
fn identity<const WIDTH: usize>() -> Square<WIDTH> {
    const {
        let (mut rows, mut index) = ([[0.0; WIDTH]; WIDTH], 0);
        while index < WIDTH {
            rows[index][index] = 1.0;
            index += 1;
        }
        rows
    }
}

#[inline(always)]
fn shifted<const WIDTH: usize>(
    size: usize,
    (mass, gamma, jacobian): (Option<&Matrix>, f64, &Matrix),
) -> Square<WIDTH> {
    let mut rows = [[0.0; WIDTH]; WIDTH];
    match mass {
        Some(mass) => add_matrix(size, &mut rows, 1.0, mass),
        None => rows = identity(),
    }
    add_matrix(size, &mut rows, -gamma, jacobian);
    rows
}

#[inline(always)]
fn add_matrix<const WIDTH: usize>(
    size: usize,
    rows: &mut Square<WIDTH>,
    factor: f64,
    matrix: &Matrix,
) {
    if !matches!(matrix.layout, Layout::Blocks { size: block } if block == size) {
        return matrix.for_each_entry(|row, column, value| rows[row][column] += factor * value);
    }
    for (row, values) in rows
        .iter_mut()
        .zip(matrix.values[..size * size].chunks_exact(size))
    {
        for (entry, value) in row.iter_mut().zip(values) {
            *entry += factor * value;
        }
    }
}

#[inline(always)]
fn subtract<const WIDTH: usize>(
    row: &mut [f64; WIDTH],
    factor: f64,
    other: &[f64; WIDTH],
    cpu: Cpu,
) {
    for (entry, &other) in row.iter_mut().zip(other) {
        *entry = entry.plus_product(-factor, other, cpu);
    }
}

#[inline(always)]
fn invert<const WIDTH: usize>(
    size: usize,
    mut rows: Square<WIDTH>,
    inverse: &mut SmallInverse,
    cpu: Cpu,
) -> bool {
    let (mut solved, mut weights, mut reciprocals) =
        (identity::<WIDTH>(), [0.0; WIDTH], [0.0; WIDTH]);
    for row in 0..size {
        let mut sum = 0.0;
        for entry in rows[row] {
            sum += entry.abs();
        }
        weights[row] = 1.0 / sum;
    }
    let mut check = 0.0;
    for k in 0..size {
        let (mut best, mut best_merit) = (k, rows[k][k].abs() * weights[k]);
        for row in k + 1..size {
            let merit = rows[row][k].abs() * weights[row];
            if merit > best_merit {
                (best, best_merit) = (row, merit);
            }
        }
        let (pivot, pivot_solved) = (rows[best], solved[best]);
        (rows[best], solved[best], weights[best]) = (rows[k], solved[k], weights[k]);
        (rows[k], solved[k], reciprocals[k]) = (pivot, pivot_solved, pivot[k].recip());
        check += pivot[k].pivot_check(reciprocals[k]);
        for row in k + 1..size {
            let multiplier = rows[row][k] * reciprocals[k];
            subtract(&mut rows[row], multiplier, &pivot, cpu);
            subtract(&mut solved[row], multiplier, &pivot_solved, cpu);
        }
    }
    for k in (0..size).rev() {
        let mut own = solved[k];
        for later in (k + 1..size).rev() {
            subtract(&mut own, rows[k][later], &solved[later], cpu);
        }
        for entry in &mut own {
            *entry *= reciprocals[k];
        }
        solved[k] = own;
        for column in 0..size {
            inverse[column * size + k] = own[column];
        }
    }
    check.is_finite()
}
