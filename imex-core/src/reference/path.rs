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

/// What `Z` did within a step of the run.
#[derive(Clone)]
pub(crate) enum Link {
    Leg(Traced),
    Visit(Visit),
}

impl Link {
    pub(crate) fn leg(&self) -> Option<&Traced> {
        match self {
            Self::Leg(leg) => Some(leg),
            Self::Visit(_) => None,
        }
    }
}

/// A leg of `Z`, and the stretch of the run that it stands for. Beside an event their times differ, and
/// either may be empty.
#[derive(Clone)]
pub(crate) struct Traced {
    pub(crate) times: [f64; 2],
    pub(crate) run_times: [f64; 2],
    pub(crate) substeps: Range<usize>,
}

/// `Z` at a station.
#[derive(Clone, Copy)]
pub(crate) struct Visit {
    pub(crate) station: usize,
    pub(crate) time: f64,
    /// How far it went along its tangent to get there from the leg before.
    pub(crate) glide: f64,
    /// Whether its states are guesses: it had been given up, or is on the other side of a root.
    pub(crate) is_lost: bool,
    /// Holds the states, in place of stages.
    pub(super) substep: usize,
}

/// The substeps that `Z` took across some steps of the run.
#[derive(Default)]
pub(crate) struct Path {
    len: usize,
    /// The first state, and then the four stages of each substep.
    states: Vec<f64>,
    /// The start and the length of each substep, as shares of its leg.
    shares: Vec<(f64, f64)>,
    links: Vec<Link>,
    /// The first link of each step.
    firsts: Vec<usize>,
}

impl Path {
    pub(crate) fn restart(&mut self, z: &[f64]) {
        self.len = z.len();
        z.clone_into(&mut self.states);
        self.shares.clear();
        self.links.clear();
        self.firsts.clear();
    }

    /// Spares the copies of growing a substep at a time. Lack of memory is met, and reported, later.
    pub(crate) fn expect_substeps(&mut self, substeps: usize) {
        _ = self.states.try_reserve(4 * substeps * self.len);
    }

    pub(super) fn begin_step(&mut self) {
        self.firsts.push(self.links.len());
    }

    pub(super) fn begin_leg(&mut self, times: [f64; 2], run_times: [f64; 2]) {
        let substeps = self.substeps()..self.substeps();
        self.links.push(Link::Leg(Traced {
            times,
            run_times,
            substeps,
        }));
    }

    pub(super) fn last_leg(&mut self) -> Option<&mut Traced> {
        match self.links.last_mut() {
            Some(Link::Leg(leg)) => Some(leg),
            _ => None,
        }
    }

    /// Drops the substeps of the leg in hand.
    pub(super) fn rewind(&mut self) {
        if let Some(leg) = self.last_leg() {
            leg.substeps.end = leg.substeps.start;
            let substeps = leg.substeps.end;
            self.shares.truncate(substeps);
            self.states.truncate((4 * substeps + 1) * self.len);
        }
    }

    /// Adds a substep to the leg in hand.
    pub(super) fn push(&mut self, shares: (f64, f64), stages: [&[f64]; 4]) -> Result<()> {
        self.states
            .try_reserve(4 * self.len)
            .map_err(|_| TOO_LONG)?;
        self.shares.push(shares);
        stages
            .iter()
            .for_each(|stage| self.states.extend_from_slice(stage));
        self.last_leg()
            .into_iter()
            .for_each(|leg| leg.substeps.end += 1);
        Ok(())
    }

    /// Crosses the leg in hand on a straight line to `z`.
    pub(super) fn leap_to(&mut self, z: &[f64]) -> Result<()> {
        self.rewind();
        let pairs = self.start(self.substeps()).iter().zip(z);
        let stages = NODES.map(|node| {
            Vec::from_iter(
                pairs
                    .clone()
                    .map(|(start, end)| (1.0 - node) * start + node * end),
            )
        });
        self.push((0.0, 1.0), stages.each_ref().map(Vec::as_slice))
    }

    pub(super) fn visit(
        &mut self,
        visit: Visit,
        [before, slope, after]: [&[f64]; 3],
    ) -> Result<()> {
        self.links.push(Link::Visit(Visit {
            substep: self.substeps(),
            ..visit
        }));
        self.push((0.0, 0.0), [before, slope, slope, after])
    }

    /// Replaces the last state.
    pub(super) fn end_at(&mut self, z: &[f64]) {
        let last = self.states.len() - self.len;
        self.states[last..].copy_from_slice(z);
    }

    /// `Z` before the visit, its slope there if that is at a root, and `Z` after.
    pub(crate) fn states_at(&self, visit: Visit) -> [&[f64]; 3] {
        [1, 2, 4].map(|stage| row(&self.states, 4 * visit.substep + stage, self.len))
    }

    /// Where what came before the visit ended, which is a glide from it.
    pub(crate) fn leads_to(&self, visit: Visit) -> &[f64] {
        self.start(visit.substep)
    }

    pub(crate) fn substeps(&self) -> usize {
        self.shares.len()
    }

    pub(crate) fn links_of(&self, step: usize) -> &[Link] {
        &self.links[self.firsts[step]
            ..self
                .firsts
                .get(step + 1)
                .copied()
                .unwrap_or(self.links.len())]
    }

    pub(crate) fn shares(&self, substep: usize) -> (f64, f64) {
        self.shares[substep]
    }

    /// `Z` where a substep starts, and the one before ends.
    pub(crate) fn start(&self, substep: usize) -> &[f64] {
        row(&self.states, 4 * substep, self.len)
    }

    /// Makes a quartic the collocation polynomial of a substep.
    pub(crate) fn fit(&self, substep: usize, quartic: &mut Polynomial) {
        let (weights, start) = (&RADAU.to_legendre, self.start(substep));
        let stages = four!(|stage| row(&self.states, 4 * substep + stage + 1, self.len));
        let coefficients = quarters(quartic.start_at(start));
        for_blocks!([start, stages, coefficients], |at, W, cpu| {
            let increments =
                four!(|stage| Block::<W>::load(stages[stage], at) - Block::load(start, at));
            four!(|degree| Block::mix(cpu, &weights[degree], increments)
                .store(coefficients[degree], at));
        });
    }
}
