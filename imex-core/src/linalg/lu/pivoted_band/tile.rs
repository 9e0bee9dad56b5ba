//! Four rows or columns at a time, which is one SIMD register of real numbers.

use crate::linalg::dispatch::Cpu;
use crate::linalg::scalar::Scalar;

pub(super) const SIDE: usize = 4;

pub(super) type Chunk<T> = [T; SIDE];
pub(super) type Tile<T> = [Chunk<T>; SIDE];

#[inline(always)]
pub(super) fn add_multiple<T: Scalar>(sum: &mut Chunk<T>, chunk: &Chunk<T>, factor: T, cpu: Cpu) {
    for (sum, &value) in sum.iter_mut().zip(chunk) {
        *sum = sum.plus_product(value, factor, cpu);
    }
}

/// Adds the chunks of `tile`, each times its factor. A sweep finds the first or the last factor after the
/// others, so that one comes last.
#[inline(always)]
pub(super) fn add_product<T: Scalar, const BACKWARD: bool>(
    mut sum: Chunk<T>,
    tile: &Tile<T>,
    factors: Chunk<T>,
    cpu: Cpu,
) -> Chunk<T> {
    for step in 0..SIDE {
        let index = if BACKWARD { SIDE - 1 - step } else { step };
        add_multiple(&mut sum, &tile[index], factors[index], cpu);
    }
    sum
}

#[inline(always)]
pub(super) fn transposed<T: Scalar>(tile: &Tile<T>) -> Tile<T> {
    let mut result = *tile;
    for (i, chunk) in tile.iter().enumerate() {
        for (other, &value) in result.iter_mut().zip(chunk) {
            other[i] = value;
        }
    }
    result
}

/// Solves with a unit triangle, whose negated entries lie below the diagonal of `rows`, or above it.
#[inline(always)]
pub(super) fn substitute<T: Scalar, const BACKWARD: bool>(
    mut x: Chunk<T>,
    rows: &Tile<T>,
    cpu: Cpu,
) -> Chunk<T> {
    let index = |step: usize| if BACKWARD { SIDE - 1 - step } else { step };
    for row in 1..SIDE {
        for known in 0..row {
            let (i, j) = (index(row), index(known));
            x[i] = x[i].plus_product(rows[i][j], x[j], cpu);
        }
    }
    x
}

#[inline(always)]
pub(super) fn flushed<T: Scalar>(mut chunk: Chunk<T>) -> Chunk<T> {
    for value in &mut chunk {
        *value = value.flushed();
    }
    chunk
}

#[inline(always)]
pub(super) fn over_pivots<T: Scalar>(mut x: Chunk<T>, diagonal: &Tile<T>) -> Chunk<T> {
    for (index, value) in x.iter_mut().enumerate() {
        *value *= diagonal[index][index];
    }
    x
}
