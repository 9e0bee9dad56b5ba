//! Steps that follow the course of the algebraic unknowns, at index 1.
//!
//! Those can be exact at the end of a step that passes over whole swings of theirs, and over any roots on the way.
//! So their second difference from step to step bounds the next one. It rejects none, since they may jump. Those of index 2 grow
//! noisier as steps shrink, and would never let them grow again.

use crate::problem::Mass;
use crate::step::Tolerance;
use crate::vector::{State, width};

/// The second difference that a step may have, as a share of the unknown's range: a dozen steps to a period.
const MAX_SECOND_DIFFERENCE: f64 = 0.1;
/// The range shrinks by this in each step, and so remembers about one period.
const MEMORY: f64 = 0.9;
/// A second difference magnifies the errors of the values, which may be a tolerance each, up to this much.
const NOISE: f64 = 10.0;
const MAX_SHRINK: f64 = 0.5;
/// Noise has a second difference at any step, so no more than this many are asked for.
const MAX_STEPS: f64 = 1e5;

#[derive(Clone, Copy, Default)]
struct Trend {
    slope: f64,
    /// How far the range reaches below and above the last value.
    reach: [f64; 2],
}

pub(super) struct Pace {
    trends: Vec<Trend>,
    /// Zero when the slopes are not known.
    last_length: f64,
}

impl Pace {
    pub(super) fn new(mass: &Mass) -> Self {
        Self {
            trends: vec![Trend::default(); mass.constraints.len()],
            last_length: 0.0,
        }
    }

    pub(super) fn save(&self) -> Vec<f64> {
        let each = self
            .trends
            .iter()
            .flat_map(|own| [own.slope, own.reach[0], own.reach[1]]);
        [self.last_length].into_iter().chain(each).collect()
    }

    pub(super) fn restore(&mut self, saved: &[f64]) {
        let Some((&last_length, each)) = saved.split_first() else {
            return;
        };
        self.last_length = last_length;
        for (trend, &[slope, below, above]) in self.trends.iter_mut().zip(each.as_chunks().0) {
            (trend.slope, trend.reach) = (slope, [below, above]);
        }
    }

    pub(super) fn forget(&mut self) {
        self.last_length = 0.0;
    }

    /// Takes in a step of this `length` in a run of this `extent`, and returns the longest that may follow.
    pub(super) fn accept<V: State>(
        &mut self,
        mass: &Mass,
        tolerance: &Tolerance,
        [start, end]: [&V; 2],
        [length, extent]: [f64; 2],
    ) -> f64 {
        let last_length = std::mem::replace(&mut self.last_length, length);
        let mut worst: f64 = 0.0;
        for (trend, own) in self.trends.iter_mut().zip(&mass.constraints) {
            let value = end.values()[own.column];
            let change = value - start.values()[own.column];
            let last_slope = std::mem::replace(&mut trend.slope, change / length);
            let second_difference =
                2.0 * (trend.slope - last_slope) * length * (length / (length + last_length));
            let [below, above] = trend.reach.map(|reach| MEMORY * reach);
            trend.reach = [(below + change).max(0.0), (above - change).max(0.0)];
            let allowed = MAX_SECOND_DIFFERENCE * (trend.reach[0] + trend.reach[1])
                + NOISE * tolerance.for_component(own.column / width::<V>(), value.abs());
            worst = worst.max(second_difference.abs() / allowed);
        }
        let factor = if last_length == 0.0 {
            1.0
        } else {
            worst.sqrt().recip().max(MAX_SHRINK)
        };
        (factor * length).max(extent / MAX_STEPS)
    }
}
