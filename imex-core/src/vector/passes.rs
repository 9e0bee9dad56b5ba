//! Single passes over vectors: unrolled for short static states, SIMD for the rest.
//!
//! No pass fuses a multiply with an add, and sums have a fixed order, so that results depend on
//! neither the instruction set chosen at run time nor the number of threads.

use super::{State, is_small};
use crate::linalg::{at, cut};

/// A coefficient and the vector that it multiplies.
pub(crate) type Scaled<'a> = (f64, &'a [f64]);

/// Runs `work` compiled for the widest SIMD that pays on this processor. `work` must be
/// `#[inline(always)]`, or it stays behind in the baseline instruction set.
#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Below this length, waking other threads costs more than they save.
#[cfg(feature = "parallel")]
const THREADED_LEN: usize = 1 << 18;

#[inline(always)]
fn write<V: State>(out: &mut [f64], pass: impl Fn(&mut [f64], usize) + Sync) {
    if is_small::<V>() {
        return pass(out, 0);
    }
    #[cfg(feature = "parallel")]
    if out.len() >= THREADED_LEN {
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

#[multiversion::multiversion(targets("x86_64+avx+avx2"))]
fn write_wide(out: &mut [f64], start: usize, pass: &impl Fn(&mut [f64], usize)) {
    pass(out, start);
}

/// Replaces each element of `out` by `rule(element, inputs there)`.
#[inline(always)]
pub(crate) fn update<V: State, const I: usize>(
    out: &mut [f64],
    inputs: [&[f64]; I],
    rule: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy,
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

#[inline(always)]
fn weigh<const I: usize>(weights: &[f64; I], values: [f64; I]) -> f64 {
    // Negative zero is the sum's neutral element, so the first addition folds away.
    let mut sum = -0.0;
    for index in 0..I {
        sum += weights[index] * values[index];
    }
    sum
}

/// `out = finish(base, sum of f + sum of g)`, in one pass.
#[inline(always)]
pub(crate) fn combine<V: State, const F: usize, const G: usize>(
    out: &mut [f64],
    base: &[f64],
    (f, g): ([Scaled<'_>; F], [Scaled<'_>; G]),
    finish: impl Fn(f64, f64) -> f64 + Sync,
) {
    let (mut f_weights, mut f_slopes) = ([0.0; F], [base; F]);
    let (mut g_weights, mut g_slopes) = ([0.0; G], [base; G]);
    for index in 0..F {
        (f_weights[index], f_slopes[index]) = f[index];
    }
    for index in 0..G {
        (g_weights[index], g_slopes[index]) = g[index];
    }
    write::<V>(
        out,
        #[inline(always)]
        move |out, start| {
            let range = start..start + out.len();
            let ([base], f, g) = (
                cut([base], range.clone()),
                cut(f_slopes, range.clone()),
                cut(g_slopes, range),
            );
            let (f_weights, g_weights) = (f_weights, g_weights);
            for index in 0..out.len() {
                let increment = weigh(&f_weights, at(&f, index)) + weigh(&g_weights, at(&g, index));
                out[index] = finish(base[index], increment);
            }
        },
    );
}

/// The sums of `terms(inputs there)` over this part's elements.
#[inline(always)]
pub(crate) fn sums<V: State, const I: usize, const K: usize>(
    inputs: [&[f64]; I],
    terms: impl Fn([f64; I]) -> [f64; K],
) -> [f64; K] {
    if is_small::<V>() {
        return sum_from(0, inputs, terms);
    }
    vectorised(
        #[inline(always)]
        move || sum_in_lanes(inputs, terms),
    )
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
    terms: impl Fn([f64; I]) -> [f64; K],
) -> [f64; K] {
    const LANES: usize = 64;
    let whole = inputs[0].len() / LANES * LANES;
    let mut totals = sum_from(whole, inputs, &terms);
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
