//! Weighted sums of a step's slopes.

use super::blocks::Block;
use super::passes::{Scaled, write_long};
use super::{State, is_small};

/// The most slopes in one sum.
pub(crate) const MAX_TERMS: usize = 96;
/// Enough for schemes of eight stages, which then need not clear room for the most.
const FEW_TERMS: usize = 16;

/// The indices of some slopes, with their weights.
type SlopeWeights<'a> = &'a [(usize, f64)];

/// `step (sum of f + sum of g)`.
pub(crate) struct Combination<'a, V> {
    pub(crate) step: f64,
    pub(crate) parts: [(SlopeWeights<'a>, &'a [V]); 2],
}

impl<V: State> Combination<'_, V> {
    /// `out = base + self`, in one pass.
    #[inline(always)]
    pub(crate) fn write(&self, out: &mut V, base: Option<&V>) {
        let (out, base) = (out.values_mut(), base.map(V::values));
        if const { is_small::<V>() } {
            for index in 0..out.len() {
                let increment = self.component(0, index) + self.component(1, index);
                out[index] = base.map_or(increment, |base| base[index] + increment);
            }
        } else {
            self.with_terms(&mut |terms| combine(out, base, terms));
        }
    }

    #[inline(always)]
    fn component(&self, part: usize, index: usize) -> f64 {
        // Negative zero is the sum's neutral element, so the first addition folds away.
        let ((weights, slopes), mut sum) = (self.parts[part], -0.0);
        for &(stage, weight) in weights {
            sum += (self.step * weight) * slopes[stage].values()[index];
        }
        sum
    }

    pub(crate) fn with_terms(&self, work: &mut dyn FnMut(Terms<'_>)) {
        let [f, g] = self.parts.map(|(weights, _)| weights.len());
        let room: &mut [Scaled<'_>] = match f + g <= FEW_TERMS {
            true => &mut [(0.0, [].as_slice()); FEW_TERMS],
            false => &mut [(0.0, [].as_slice()); MAX_TERMS],
        };
        let (f, g) = room[..f + g].split_at_mut(f);
        for (terms, (weights, slopes)) in [&mut *f, &mut *g].into_iter().zip(self.parts) {
            for (term, &(stage, weight)) in terms.iter_mut().zip(weights) {
                *term = (self.step * weight, slopes[stage].values());
            }
        }
        work(Terms([f, g]));
    }
}

/// A [`Combination`] as plain values.
#[derive(Clone, Copy)]
pub(crate) struct Terms<'a>([&'a [Scaled<'a>]; 2]);

impl Terms<'_> {
    #[inline(always)]
    pub(super) fn block<const W: usize>(self, at: usize) -> Block<W> {
        weigh(self.0[0], at) + weigh(self.0[1], at)
    }
}

#[inline(always)]
fn weigh<const W: usize>(terms: &[Scaled<'_>], at: usize) -> Block<W> {
    let mut sum = Block::splat(-0.0);
    for &(weight, slope) in terms {
        sum = sum + Block::load(slope, at) * weight;
    }
    sum
}

fn combine(out: &mut [f64], base: Option<&[f64]>, terms: Terms<'_>) {
    /// Writes whole blocks from `done` on, and tells how far that got.
    #[inline(always)]
    fn blocks<const W: usize>(
        (out, start): (&mut [f64], usize),
        mut done: usize,
        base: Option<&[f64]>,
        terms: Terms<'_>,
    ) -> usize {
        while done + W <= out.len() {
            let mut sum = terms.block::<W>(start + done);
            if let Some(base) = base {
                sum = Block::load(base, start + done) + sum;
            }
            sum.store(out, done);
            done += W;
        }
        done
    }
    write_long(
        out,
        #[inline(always)]
        move |out, start| {
            let done = blocks::<16>((out, start), 0, base, terms);
            let done = blocks::<4>((out, start), done, base, terms);
            blocks::<1>((out, start), done, base, terms);
        },
    );
}
