//! The first guess at a step's stages.

use std::array::from_fn;

use super::radau::NODES;
use crate::vector::blocks::{Block, for_blocks};

/// Where the run, with its error so far, says that `Z` is heading.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    /// From the start of the step, in time.
    pub(super) distance: f64,
    pub(super) y: &'a [f64],
    pub(super) error: &'a [f64],
}

/// The inner stages of an earlier step.
pub(super) struct History {
    values: [Vec<f64>; 3],
    /// Their times, from the start of the coming step.
    offsets: Option<[f64; 3]>,
}

/// Stages that lie closer together than this share of a step say only noise about it.
const LEAST_REACH: f64 = 0.1;

impl History {
    pub(super) fn new(len: usize) -> Self {
        Self {
            values: from_fn(|_| vec![0.0; len]),
            offsets: None,
        }
    }

    pub(super) fn clear(&mut self) {
        self.offsets = None;
    }

    /// Takes in an accepted step, unless it is a sliver beside the one in hand.
    pub(super) fn record(&mut self, step: f64, stages: &[&mut [f64]; 4]) {
        match &mut self.offsets {
            Some(offsets)
                if step / (offsets[2] - offsets[0]) < LEAST_REACH
                    && offsets[2] / offsets[0] < 0.5 =>
            {
                *offsets = offsets.map(|offset| offset - step);
            }
            offsets => {
                *offsets = Some(from_fn(|stage| (NODES[stage] - 1.0) * step));
                for (kept, stage) in self.values.iter_mut().zip(stages) {
                    kept.copy_from_slice(stage);
                }
            }
        }
    }

    /// Writes the values of the polynomial through the earlier stages, `z` and the target, or
    /// through those of them that there are.
    pub(super) fn guess(
        &self,
        z: &[f64],
        step: f64,
        target: Option<Target>,
        stages: [&mut [f64]; 4],
    ) {
        let per_step = step.recip();
        let behind = self
            .offsets
            .filter(|offsets| -offsets[0] * per_step > LEAST_REACH);
        let points: [Option<f64>; 4] = from_fn(|point| match point {
            3 => target.map(|target| target.distance * per_step),
            _ => behind.map(|offsets| offsets[point] * per_step),
        });
        let product = |point: usize, at: f64| {
            let factor = |other: usize| {
                points[other]
                    .filter(|_| other != point)
                    .map_or(1.0, |x| at - x)
            };
            at * (factor(0) * factor(1)) * (factor(2) * factor(3))
        };
        let reciprocals: [f64; 4] =
            from_fn(|point| points[point].map_or(0.0, |x| product(point, x).recip()));
        let weights: [[f64; 4]; 4] =
            NODES.map(|node| from_fn(|point| product(point, node) * reciprocals[point]));

        // What has no weight must still be finite.
        let [first, second, third] = from_fn(|point| behind.map_or(z, |_| &self.values[point]));
        let (y, error) = target.map_or((z, z), |target| (target.y, target.error));
        for_blocks!([z, first, second, third, y, error, stages], |at, W, cpu| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let z = load(z);
            let increments = [
                load(first) - z,
                load(second) - z,
                load(third) - z,
                (load(y) - z) + load(error),
            ];
            for stage in 0..4 {
                (z + Block::mix(cpu, &weights[stage], increments)).store(stages[stage], at);
            }
        });
    }
}
