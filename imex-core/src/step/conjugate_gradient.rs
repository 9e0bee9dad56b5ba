//! Conjugate gradients on `I - gamma J`, for a symmetric, positive definite matrix and preconditioner.
//!
//! Memory sets the pace. So the shift is applied within the other passes, and each pass starts at the end
//! where the one before has left the vectors in the cache.

use super::krylov::ShiftedOperator;
use crate::error::Result;
use crate::linalg::{KrylovReport, Operator, norm, real_dot, with_simd_on};
use crate::vector::State;
use crate::vector::passes::sum_in_lanes;

pub(super) struct ConjugateGradient<V> {
    residual: Vec<f64>,
    direction: V,
    /// `J` times the direction, and then the preconditioned residual.
    image: V,
    preconditioned: bool,
}

/// A piece of each vector that stays in the first-level cache between two uses.
const TILE: usize = 1024;

impl<V: State> ConjugateGradient<V> {
    pub(super) fn new(zeros: V, preconditioned: bool) -> Self {
        Self {
            residual: zeros.values().to_vec(),
            direction: zeros.clone(),
            image: zeros,
            preconditioned,
        }
    }

    /// Iterates from zero until `|r| <= relative * |b|` in the 2-norm. It stops unconverged at a
    /// direction that shows the matrix not to be positive definite.
    pub(super) fn solve(
        &mut self,
        op: &mut ShiftedOperator<'_, '_, V>,
        rhs_then_solution: &mut [f64],
        relative: f64,
        max_iterations: usize,
    ) -> Result<KrylovReport> {
        let (x, gamma) = (rhs_then_solution, op.gamma.re);
        // Scaled to length one, the squares neither underflow nor overflow.
        let length = norm(op, x)?;
        let scale = if length > 0.0 { length } else { 1.0 };
        for (residual, b) in self.residual.iter_mut().zip(&mut *x) {
            (*residual, *b) = (*b / scale, 0.0);
        }
        self.direction.values_mut().fill(0.0);
        let mut square = real_dot(&self.residual, &self.residual);
        let (mut first, mut last_energy, mut stride) = (None, f64::INFINITY, 0.0);
        let mut iterations = 0;
        loop {
            let mut sums = [square; 2];
            if self.preconditioned {
                self.image.values_mut().copy_from_slice(&self.residual);
                op.precondition(self.image.values_mut())?;
                sums[1] = real_dot(&self.residual, self.image.values());
            }
            op.sum(&mut sums)?;
            let [total, energy] = sums;
            self.move_and_turn(x, scale * stride, energy / last_energy);
            let first = *first.get_or_insert(total);
            let relative_residual = if length == 0.0 {
                0.0
            } else {
                (total / first).sqrt()
            };
            let outcome = KrylovReport {
                iterations,
                converged: relative_residual <= relative,
                relative_residual,
            };
            if outcome.converged || !relative_residual.is_finite() || iterations == max_iterations {
                return Ok(outcome);
            }

            (op.jacobian).undivided_product(op.context, &self.direction, &mut self.image)?;
            let mut curvature = [self.curvature(gamma)];
            op.sum(&mut curvature)?;
            if curvature[0] <= 0.0 || energy <= 0.0 {
                return Ok(outcome);
            }
            stride = energy / curvature[0];
            square = self.reduce_residual(gamma, stride);
            (last_energy, iterations) = (energy, iterations + 1);
        }
    }

    /// Moves `x` along the direction, of which the next one keeps a share.
    fn move_and_turn(&mut self, x: &mut [f64], stride: f64, kept: f64) {
        let steepest = match self.preconditioned {
            true => self.image.values(),
            false => &self.residual,
        };
        let tiles = x.chunks_mut(TILE).zip(steepest.chunks(TILE));
        with_simd_on(
            self.direction.values_mut(),
            #[inline(always)]
            move |direction, _| {
                for (direction, (x, steepest)) in direction.chunks_mut(TILE).zip(tiles).rev() {
                    for (direction, (x, steepest)) in
                        direction.iter_mut().zip(x.iter_mut().zip(steepest))
                    {
                        *x += stride * *direction;
                        *direction = steepest + kept * *direction;
                    }
                }
            },
        );
    }

    /// This part's share of the direction times its image under the whole matrix.
    fn curvature(&self, gamma: f64) -> f64 {
        let tiles = (self.direction.values().chunks(TILE)).zip(self.image.values().chunks(TILE));
        with_simd_on(
            &mut (),
            #[inline(always)]
            move |(), _| {
                let mut sum = 0.0;
                for (direction, image) in tiles.rev() {
                    sum += sum_in_lanes([direction, image], move |[p, q]| [p * (p - gamma * q)])[0];
                }
                sum
            },
        )
    }

    /// Returns this part's share of the new residual's square.
    fn reduce_residual(&mut self, gamma: f64, stride: f64) -> f64 {
        let tiles = (self.direction.values().chunks(TILE)).zip(self.image.values().chunks(TILE));
        with_simd_on(
            &mut self.residual[..],
            #[inline(always)]
            move |residual, _| {
                let mut square = 0.0;
                for (residual, (direction, image)) in residual.chunks_mut(TILE).zip(tiles) {
                    for (residual, (p, q)) in residual.iter_mut().zip(direction.iter().zip(image)) {
                        *residual -= stride * (p - gamma * q);
                    }
                    square += sum_in_lanes([residual], |[r]| [r * r])[0];
                }
                square
            },
        )
    }
}
