//! `Z` between its nodes, kept for the adjoint.

use std::ops::Range;

use super::radau::{NODES, RADAU};
use crate::error::{ErrorKind, Result};
use crate::solve::Polynomial;
use crate::vector::blocks::{Block, for_blocks, four, quarters};
use crate::vector::rows::row;

const TOO_LONG: ErrorKind = ErrorKind::TooLarge {
    what: "the record of the reference solution",
    remedy: "lower the memory budget, or take shorter steps",
};

/// The parts that `Z` took across some steps of the run.
#[derive(Default)]
pub(crate) struct Path {
    len: usize,
    /// The first state, and then the four stages of each part.
    states: Vec<f64>,
    /// The start and the length of each part, as shares of its step.
    shares: Vec<(f64, f64)>,
    /// The first part of each step.
    firsts: Vec<usize>,
}

impl Path {
    pub(crate) fn restart(&mut self, z: &[f64]) {
        self.len = z.len();
        z.clone_into(&mut self.states);
        self.shares.clear();
        self.firsts.clear();
    }

    /// Spares the copies of growing a part at a time. Lack of memory is met, and reported, later.
    pub(crate) fn expect_parts(&mut self, parts: usize) {
        _ = self.states.try_reserve(4 * parts * self.len);
    }

    pub(super) fn begin_step(&mut self) {
        self.firsts.push(self.parts());
    }

    /// Drops the parts of the step in hand.
    pub(super) fn rewind(&mut self) {
        self.shares
            .truncate(self.firsts.last().copied().unwrap_or(0));
        self.states.truncate((4 * self.parts() + 1) * self.len);
    }

    pub(super) fn push(&mut self, shares: (f64, f64), stages: [&[f64]; 4]) -> Result<()> {
        self.states
            .try_reserve(4 * self.len)
            .map_err(|_| TOO_LONG)?;
        self.shares.push(shares);
        stages
            .iter()
            .for_each(|stage| self.states.extend_from_slice(stage));
        Ok(())
    }

    /// Crosses the step in hand on a straight line to `z`.
    pub(super) fn leap_to(&mut self, z: &[f64]) -> Result<()> {
        self.rewind();
        let pairs = self.start(self.parts()).iter().zip(z);
        let stages = NODES.map(|node| {
            Vec::from_iter(
                pairs
                    .clone()
                    .map(|(start, end)| (1.0 - node) * start + node * end),
            )
        });
        self.push((0.0, 1.0), stages.each_ref().map(Vec::as_slice))
    }

    pub(crate) fn parts(&self) -> usize {
        self.shares.len()
    }

    pub(crate) fn parts_of(&self, step: usize) -> Range<usize> {
        self.firsts[step]..self.firsts.get(step + 1).copied().unwrap_or(self.parts())
    }

    pub(crate) fn shares(&self, part: usize) -> (f64, f64) {
        self.shares[part]
    }

    /// `Z` where a part starts, and the one before ends.
    pub(crate) fn start(&self, part: usize) -> &[f64] {
        row(&self.states, 4 * part, self.len)
    }

    /// Makes a quartic the collocation polynomial of a part.
    pub(crate) fn fit(&self, part: usize, quartic: &mut Polynomial) {
        let (weights, start) = (&RADAU.to_legendre, self.start(part));
        let stages = four!(|stage| row(&self.states, 4 * part + stage + 1, self.len));
        let coefficients = quarters(quartic.start_at(start));
        for_blocks!([start, stages, coefficients], |at, W, cpu| {
            let increments =
                four!(|stage| Block::<W>::load(stages[stage], at) - Block::load(start, at));
            four!(|degree| Block::mix(cpu, &weights[degree], increments)
                .store(coefficients[degree], at));
        });
    }
}
