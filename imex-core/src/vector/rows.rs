//! Vectors of one length that lie end to end, and passes over them that are compiled once.

use super::blocks::Block;
use super::passes::{self, Scaled};
pub(crate) use crate::linalg::real_dot as dot;
use crate::linalg::{Cpu, with_simd};

#[inline(always)]
pub(crate) fn row(rows: &[f64], index: usize, len: usize) -> &[f64] {
    &rows[index * len..][..len]
}

#[inline(always)]
pub(crate) fn row_mut(rows: &mut [f64], index: usize, len: usize) -> &mut [f64] {
    &mut rows[index * len..][..len]
}

/// The sums of `terms(inputs there)` over this part's elements.
#[inline(always)]
pub(crate) fn sums<const I: usize, const K: usize>(
    inputs: [&[f64]; I],
    terms: impl Fn([f64; I]) -> [f64; K] + Copy + 'static,
) -> [f64; K] {
    passes::sums::<Vec<f64>, I, K>(inputs, terms)
}

/// Replaces each element of `out` by `rule(element, inputs there)`.
#[inline(always)]
pub(crate) fn update<const I: usize>(
    out: &mut [f64],
    inputs: [&[f64]; I],
    rule: impl Fn(f64, [f64; I]) -> f64 + Sync + Copy + 'static,
) {
    passes::update::<Vec<f64>, I>(out, inputs, rule);
}

/// `out += scale * other`.
pub(crate) fn add(out: &mut [f64], scale: f64, other: &[f64]) {
    update(out, [other], move |out, [other]| out + scale * other);
}

/// `out = a + scale * b`.
pub(crate) fn offset(out: &mut [f64], a: &[f64], scale: f64, b: &[f64]) {
    update(out, [a, b], move |_, [a, b]| a + scale * b);
}

/// `out = sum of terms + base`, in one pass.
pub(crate) fn accumulate(out: &mut [f64], base: Option<&[f64]>, terms: &[Scaled<'_>]) {
    #[inline(always)]
    fn blocks<const W: usize>(
        out: &mut [f64],
        at: &mut usize,
        base: Option<&[f64]>,
        terms: &[Scaled<'_>],
    ) {
        while *at + W <= out.len() {
            let mut sum = Block::<W>::splat(0.0);
            for &(weight, values) in terms {
                sum = sum + Block::load(values, *at) * weight;
            }
            if let Some(base) = base {
                sum = sum + Block::load(base, *at);
            }
            sum.store(out, *at);
            *at += W;
        }
    }
    with_simd(
        #[inline(always)]
        |_| {
            let mut at = 0;
            blocks::<32>(out, &mut at, base, terms);
            blocks::<4>(out, &mut at, base, terms);
            blocks::<1>(out, &mut at, base, terms);
        },
    );
}

/// `out = weights * rows`, for a small matrix that is stored by rows.
pub(crate) fn mix(out: &mut [f64], weights: &[f64], rows: &[f64], len: usize) {
    let Some(inputs) = rows.len().checked_div(len) else {
        return;
    };
    with_simd(
        #[inline(always)]
        |cpu| {
            let mut mixer = Mixer {
                out,
                weights,
                rows,
                inputs,
                len,
                at: 0,
                cpu,
            };
            mixer.blocks::<32>();
            mixer.blocks::<8>();
            mixer.blocks::<2>();
            mixer.blocks::<1>();
        },
    );
}

struct Mixer<'a> {
    out: &'a mut [f64],
    weights: &'a [f64],
    rows: &'a [f64],
    inputs: usize,
    len: usize,
    at: usize,
    cpu: Cpu,
}

impl Mixer<'_> {
    /// Goes on `W` elements at a time, whose sums stay in registers.
    #[inline(always)]
    fn blocks<const W: usize>(&mut self) {
        while self.at + W <= self.len {
            let (mut weights, mut to) = (self.weights, self.at);
            while let Some(own) = weights.split_off(..self.inputs) {
                let (mut sum, mut from) = ([0.0; W], self.at);
                for &weight in own {
                    for (sum, value) in sum.iter_mut().zip(&self.rows[from..from + W]) {
                        *sum = match self.cpu.has_fma {
                            true => value.mul_add(weight, *sum),
                            false => *sum + value * weight,
                        };
                    }
                    from += self.len;
                }
                self.out[to..to + W].copy_from_slice(&sum);
                to += self.len;
            }
            self.at += W;
        }
    }
}
