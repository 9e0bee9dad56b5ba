//! The residual of the stage equations with a mass matrix: `h sum of A_ij (f + g)(Z_j) - M (Z_i - z)`.

use super::equation::{Equation, StageVectors};
use super::radau::RADAU;
use crate::step::convergence::persists;
use crate::vector::rows::{mix, row_mut, sums, update};

pub(super) struct Undivided {
    /// The slopes, and then `M` times the increments.
    inputs: Vec<f64>,
    /// The residual of each stage, and then that of the last stage's own equation.
    residuals: Vec<f64>,
}

impl Undivided {
    pub(super) fn new(len: usize) -> Self {
        Self {
            inputs: vec![0.0; 8 * len],
            residuals: vec![0.0; 5 * len],
        }
    }

    /// Writes it in the basis of `modes`, for a `step` from `z` and the `carry` that rounding cut from it.
    pub(super) fn find(
        &mut self,
        equation: &mut dyn Equation,
        [z, carry]: [&[f64]; 2],
        step: f64,
        modes: &mut [f64],
    ) {
        let (radau, len) = (&*RADAU, z.len());
        let StageVectors { values, slopes } = equation.stages();
        for stage in 0..4 {
            row_mut(&mut self.inputs, stage, len).copy_from_slice(slopes[stage]);
            let increment = row_mut(&mut self.inputs, 4 + stage, len);
            update(
                increment,
                [values[stage], z, carry],
                |_, [value, z, carry]| (value - z) - carry,
            );
        }
        (4..8).for_each(|row| equation.multiply_by_mass(row_mut(&mut self.inputs, row, len)));
        let (mut weights, last) = ([[0.0; 8]; 5], radau.butcher[3][3]);
        for stage in 0..4 {
            weights[stage][..4].copy_from_slice(&radau.butcher[stage].map(|entry| step * entry));
            weights[stage][4 + stage] = -1.0;
            weights[4][4 + stage] = -last * radau.last_slope[stage];
        }
        weights[4][3] = last * step;
        mix(
            &mut self.residuals,
            weights.as_flattened(),
            &self.inputs,
            len,
        );
        mix(
            modes,
            radau.to_modes.as_flattened(),
            &self.residuals[..4 * len],
            len,
        );
    }

    /// This part's sum of squares of what [persists] of the last stage's residual, whose `peak` it renews.
    pub(super) fn persisting(
        &mut self,
        equation: &mut dyn Equation,
        step: f64,
        weights: &[f64],
        peak: &mut [f64],
    ) -> [f64; 1] {
        let miss = row_mut(&mut self.residuals, 4, peak.len());
        equation.measure(miss, RADAU.butcher[3][3] * step);
        let squares = sums([miss, peak, weights], |[now, peak, weight]| {
            [if persists(now, peak) {
                (now * weight).powi(2)
            } else {
                0.0
            }]
        });
        update(peak, [miss], |peak, [now]| now.abs().max(peak));
        squares
    }
}
