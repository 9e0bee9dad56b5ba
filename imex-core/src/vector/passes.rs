//! Single passes over vectors: unrolled for short static states, SIMD for the rest.
//!
//! No pass fuses a multiply with an add, and sums have a fixed order, so that results depend on
//! neither the instruction set chosen at run time nor the number of threads.
//!
//! A rule must be `'static`, and so own its numbers. One that reads them through a reference is not vectorised.

use super::{State, is_small};
use crate::linalg::{at, cut, with_simd, with_simd_on};

/// A coefficient and the vector that it multiplies.
pub(crate) type Scaled<'a> = (f64, &'a [f64]);

/// Below this length, waking other threads costs more than they save.
#[cfg(feature = "parallel")]
const THREADED_LEN: usize = 1 << 18;

#[inline(always)]
fn write<V: State>(out: &mut [f64], pass: impl Fn(&mut [f64], usize) + Sync) {
    if const { is_small::<V>() } {
        pass(out, 0);
    } else {
        write_long(out, pass);
    }
}

/// `pass` writes a piece of `out`, and is told where that starts.
#[inline(always)]
pub(super) fn write_long(out: &mut [f64], pass: impl Fn(&mut [f64], usize) + Sync) {
    #[cfg(feature = "parallel")]
    if out.len() >= THREADED_LEN && super::may_use_threads() {
        return share_out(out, &|chunk, start| write_wide(chunk, start, &pass));
    }
    write_wide(out, 0, &pass);
}

/// Behind a pointer, so that rayon's code is not compiled again for every pass.
#[cfg(feature = "parallel")]
fn share_out(out: &mut [f64], pass: &(dyn Fn(&mut [f64], usize) + Sync)) {
    use rayon::prelude::*;
    let share = out.len().div_ceil(rayon::current_num_threads());
    (out.par_chunks_mut(share).enumerate()).for_each(|(index, chunk)| pass(chunk, index * share));
}

#[inline(always)]
fn write_wide(out: &mut [f64], start: usize, pass: &impl Fn(&mut [f64], usize)) {
    with_simd_on(
        out,
        #[inline(always)]
        move |out, _| pass(out, start),
    );
}

/// Replaces each element of `out` by `rule(element, inputs there)`.
#[inline(always)]
pub(crate) fn update<V: State, const I: usize>(
    out: &mut [f64],
    inputs: [&[f64]; I],
    rule: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy + 'static,
) {
    write::<V>(
        out,
        #[inline(always)]
        move |out, start| {
            let (inputs, rule) = (cut(inputs, start..start + out.len()), rule);
            #[expect(
                clippy::needless_range_loop,
                reason = "one counter for all slices vectorises"
            )]
            for index in 0..out.len() {
                out[index] = rule(out[index], at(&inputs, index));
            }
        },
    );
}

/// The sums of `terms(inputs there)` over this part's elements.
#[inline(always)]
pub(crate) fn sums<V: State, const I: usize, const K: usize>(
    inputs: [&[f64]; I],
    terms: impl Fn([f64; I]) -> [f64; K] + Copy + 'static,
) -> [f64; K] {
    if const { is_small::<V>() } {
        sum_from(0, inputs, terms)
    } else {
        with_simd(
            #[inline(always)]
            move |_| sum_in_lanes(inputs, terms),
        )
    }
}

#[inline(always)]
fn sum_from<const I: usize, const K: usize>(
    start: usize,
    inputs: [&[f64]; I],
    terms: impl Fn([f64; I]) -> [f64; K],
) -> [f64; K] {
    let mut totals = [-0.0; K];
    for index in start..inputs[0].len() {
        for (total, term) in totals.iter_mut().zip(terms(at(&inputs, index))) {
            *total += term;
        }
    }
    totals
}

#[inline(always)]
pub(crate) fn sum_in_lanes<const I: usize, const K: usize>(
    inputs: [&[f64]; I],
    terms: impl Fn([f64; I]) -> [f64; K] + Copy + 'static,
) -> [f64; K] {
    const LANES: usize = 64;
    let whole = inputs[0].len() / LANES * LANES;
    let mut totals = sum_from(whole, inputs, terms);
    if whole > 0 {
        let mut partial = [[0.0; LANES]; K];
        for start in (0..whole).step_by(LANES) {
            let chunk = cut(inputs, start..start + LANES);
            for lane in 0..LANES {
                for (sum, term) in partial.iter_mut().zip(terms(at(&chunk, lane))) {
                    sum[lane] += term;
                }
            }
        }
        for (total, lanes) in totals.iter_mut().zip(&partial) {
            let mut eighths = [-0.0; 8];
            for block in lanes.as_chunks::<8>().0 {
                eighths
                    .iter_mut()
                    .zip(block)
                    .for_each(|(sum, lane)| *sum += lane);
            }
            *total += eighths.iter().sum::<f64>();
        }
    }
    totals
}

pub(crate) fn dot<V: State>(a: &V, b: &V) -> f64 {
    sums::<V, 2, 1>([a.values(), b.values()], |[a, b]| [a * b])[0]
}

/// The sum of magnitudes, which is finite only if every element is.
#[inline(always)]
pub(crate) fn magnitude<V: State>(values: &[f64]) -> f64 {
    sums::<V, 1, 1>([values], |[value]| [value.abs()])[0]
}

/// `out = base + scale * direction`.
#[inline(always)]
pub(crate) fn offset<V: State>(out: &mut V, base: &V, scale: f64, direction: &V) {
    update::<V, 2>(
        out.values_mut(),
        [base.values(), direction.values()],
        move |_, [b, d]| b + scale * d,
    );
}

/// `out += scale * other`.
#[inline(always)]
pub(crate) fn add<V: State>(out: &mut V, scale: f64, other: &V) {
    update::<V, 1>(out.values_mut(), [other.values()], move |out, [other]| {
        out + scale * other
    });
}

/// Multiplies a small vector by a matrix that is stored by columns.
#[inline(always)]
pub(crate) fn small_product<V: State>(columns: &[f64; 64], x: &mut [f64]) {
    let len = V::LEN.unwrap_or(x.len()).min(8);
    let (x, mut out) = (&mut x[..len], [-0.0; 8]);
    for column in 0..len {
        for row in 0..len {
            out[row] += columns[column * len + row] * x[column];
        }
    }
    x.copy_from_slice(&out[..len]);
}
