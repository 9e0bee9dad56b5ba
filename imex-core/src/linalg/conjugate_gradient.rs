//! Conjugate gradients, for a symmetric, positive definite operator and preconditioner.

use super::dispatch::with_simd;
use super::gmres::{Operator, Outcome, norm};
use super::kernels::{add_multiple, dot};

pub(crate) struct ConjugateGradient {
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// The operator times the direction, and then the preconditioned residual.
    image: Vec<f64>,
    preconditioned: bool,
}

/// A piece of each vector that stays in the first-level cache between two uses.
const TILE: usize = 1024;

fn inner(a: &[f64], b: &[f64]) -> f64 {
    with_simd(
        #[inline(always)]
        |cpu| dot(a, b, cpu),
    )
}

impl ConjugateGradient {
    pub(crate) fn new(len: usize, preconditioned: bool) -> Self {
        let [residual, direction, image] = [(); 3].map(|()| vec![0.0; len]);
        Self {
            residual,
            direction,
            image,
            preconditioned,
        }
    }

    /// Iterates from zero until `|r| <= relative * |b|` in the 2-norm. It stops unconverged at a
    /// direction that shows the operator not to be positive definite.
    pub(crate) fn solve<O: Operator>(
        &mut self,
        op: &mut O,
        rhs_then_solution: &mut [f64],
        relative: f64,
        max_iterations: usize,
    ) -> Result<Outcome, O::Error> {
        let x = rhs_then_solution;
        // Scaled to length one, the squares neither underflow nor overflow.
        let length = norm(op, x)?;
        let scale = if length > 0.0 { length } else { 1.0 };
        self.residual
            .iter_mut()
            .zip(&*x)
            .for_each(|(residual, b)| *residual = b / scale);
        x.fill(0.0);
        let mut square = inner(&self.residual, &self.residual);
        let (mut first, mut last_energy, mut iterations) = (None, f64::INFINITY, 0);
        loop {
            let mut sums = [square; 2];
            if self.preconditioned {
                self.image.copy_from_slice(&self.residual);
                op.precondition(&mut self.image)?;
                sums[1] = inner(&self.residual, &self.image);
            }
            op.sum(&mut sums)?;
            let [total, energy] = sums;
            let first = *first.get_or_insert(total);
            let relative_residual = if length == 0.0 {
                0.0
            } else {
                (total / first).sqrt()
            };
            let outcome = Outcome {
                iterations,
                converged: relative_residual <= relative,
                relative_residual,
            };
            if outcome.converged || !relative_residual.is_finite() || iterations == max_iterations {
                return Ok(outcome);
            }

            let steepest = if self.preconditioned {
                &self.image
            } else {
                &self.residual
            };
            if iterations == 0 {
                self.direction.copy_from_slice(steepest);
            } else {
                turn(&mut self.direction, steepest, energy / last_energy);
            }
            op.apply(&self.direction, &mut self.image)?;
            let mut curvature = [inner(&self.direction, &self.image)];
            op.sum(&mut curvature)?;
            if curvature[0] <= 0.0 || energy <= 0.0 {
                return Ok(outcome);
            }
            square = self.advance(x, energy / curvature[0], scale);
            (last_energy, iterations) = (energy, iterations + 1);
        }
    }

    /// Returns this part's share of the new residual's square.
    fn advance(&mut self, x: &mut [f64], length: f64, scale: f64) -> f64 {
        with_simd(
            #[inline(always)]
            |cpu| {
                add_multiple(x, scale * length, &self.direction, cpu);
                let mut square = 0.0;
                for (residual, image) in self.residual.chunks_mut(TILE).zip(self.image.chunks(TILE))
                {
                    add_multiple(residual, -length, image, cpu);
                    square += dot(residual, residual, cpu);
                }
                square
            },
        )
    }
}

fn turn(direction: &mut [f64], steepest: &[f64], kept: f64) {
    with_simd(
        #[inline(always)]
        |_| {
            direction
                .iter_mut()
                .zip(steepest)
                .for_each(|(direction, steepest)| *direction = steepest + kept * *direction)
        },
    );
}
