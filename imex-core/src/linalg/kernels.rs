//! The loops that the solvers share.

use std::array::from_fn;
use std::ops::Range;

use super::dispatch::{Cpu, with_simd};
use super::scalar::Scalar;

/// Compiles `$small` once for each block size up to [`UNROLLED`], with `$size` a constant.
macro_rules! unroll_size {
    ($size:ident, $small:expr, $large:expr) => {
        unroll_size!($size, $small, $large, 1 2 3 4 5 6 7 8)
    };
    ($size:ident, $small:expr, $large:expr, $($constant:literal)*) => {
        match $size {
            $($constant => $crate::linalg::kernels::out_of_line(#[inline(always)] move || {
                let $size: usize = $constant;
                $small
            }),)*
            _ => $large,
        }
    };
}
pub(super) use unroll_size;

/// Spares each small size the stack frame of the largest.
#[inline(never)]
pub(super) fn out_of_line<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// The largest size that [`unroll_size`] makes a constant.
pub(super) const UNROLLED: usize = 8;

/// The sum of `a[i] * b[i]`, without conjugation.
#[inline(always)]
pub(super) fn dot<T: Scalar>(a: &[T], b: &[T], cpu: Cpu) -> T {
    let (a_chunks, a_rest) = a.as_chunks::<16>();
    let (b_chunks, b_rest) = b[..a.len()].as_chunks::<16>();
    // Adding to minus zero changes nothing, so the compiler drops that addition.
    let mut sum = -T::ZERO;
    if !a_chunks.is_empty() {
        let mut lanes = [T::ZERO; 16];
        for (a, b) in a_chunks.iter().zip(b_chunks) {
            add_products(&mut lanes, a, b, cpu);
        }
        let lanes = hidden(lanes);
        sum = total(from_fn(|i| total(lanes.as_chunks().0[i])));
    }
    short_dot(sum, a_rest, b_rest, cpu)
}

/// The same for real vectors, from code that has not chosen its instructions.
pub(crate) fn real_dot(a: &[f64], b: &[f64]) -> f64 {
    with_simd(
        #[inline(always)]
        |cpu| dot(a, b, cpu),
    )
}

/// `sum` plus a dot product, one term at a time and the first last: in a substitution, that is
/// the one that has only just been found.
#[inline(always)]
pub(super) fn short_dot<T: Scalar>(mut sum: T, a: &[T], b: &[T], cpu: Cpu) -> T {
    for (&a, &b) in a.iter().zip(&b[..a.len()]).rev() {
        sum = sum.plus_product(a, b, cpu);
    }
    sum
}

/// The dot products of `a` with four vectors, in one pass.
#[inline(always)]
pub(super) fn dots<T: Scalar>(a: &[T], mut bs: [&[T]; 4], cpu: Cpu) -> [T; 4] {
    for b in &mut bs {
        *b = &b[..a.len()];
    }
    let (groups, rest) = a.as_chunks::<4>();
    let mut lanes = [[T::ZERO; 4]; 4];
    for (index, a) in groups.iter().enumerate() {
        for k in 0..4 {
            add_products(&mut lanes[k], a, &bs[k].as_chunks().0[index], cpu);
        }
    }
    let mut sums = hidden(lanes).map(total);
    for (sum, b) in sums.iter_mut().zip(bs) {
        *sum = short_dot(*sum, rest, &b[4 * groups.len()..], cpu);
    }
    sums
}

#[inline(always)]
fn add_products<T: Scalar, const N: usize>(lanes: &mut [T; N], a: &[T; N], b: &[T; N], cpu: Cpu) {
    for lane in 0..N {
        lanes[lane] = lanes[lane].plus_product(a[lane], b[lane], cpu);
    }
}

/// Keeps the shape of a final sum from deciding how the loop before it is vectorised.
#[inline(always)]
fn hidden<V>(lanes: V) -> V {
    std::hint::black_box(lanes)
}

#[inline(always)]
fn total<T: Scalar>([a, b, c, d]: [T; 4]) -> T {
    (a + c) + (b + d)
}

/// `out += factor * x`, over the shorter of the two.
#[inline(always)]
pub(super) fn add_multiple<T: Scalar>(out: &mut [T], factor: T, x: &[T], cpu: Cpu) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = out.plus_product(factor, x, cpu);
    }
}

/// `out += factors[0] * xs[0] + ...`, in one pass over `out`.
#[inline(always)]
pub(super) fn add_multiples<T: Scalar, const N: usize>(
    out: &mut [T],
    factors: [T; N],
    mut xs: [&[T]; N],
    cpu: Cpu,
) {
    let len = out.len();
    for x in &mut xs {
        *x = &x[..len];
    }
    let mut i = 0;
    while i < len {
        let mut sum = out[i];
        for k in 0..N {
            sum = sum.plus_product(factors[k], xs[k][i], cpu);
        }
        out[i] = sum;
        i += 1;
    }
}

/// That range of each input, which also lets the optimiser drop the bounds checks that follow.
#[inline(always)]
pub(crate) fn cut<const I: usize>(mut inputs: [&[f64]; I], range: Range<usize>) -> [&[f64]; I] {
    for input in &mut inputs {
        *input = &input[range.start..][..range.len()];
    }
    inputs
}

#[inline(always)]
pub(crate) fn at<const I: usize>(inputs: &[&[f64]; I], index: usize) -> [f64; I] {
    let mut values = [0.0; I];
    for (value, input) in values.iter_mut().zip(inputs) {
        *value = input[index];
    }
    values
}
