//! The second-order term that linearising neglects: half of `phi . F''[e, e]`, for an error `e`.

use crate::adjoint::second_difference;
use crate::error::Result;
use crate::problem::Context;
use crate::solve::Mesh;
use crate::step::{AnyStepper, Interval};
use crate::vector::State;
use crate::vector::passes::{dot, offset, sums};

/// The residual changes sign within a step, so `Y` strays from the solution by at most about this
/// share of the step times the residual.
const SWING: f64 = 0.25;

/// A cheap and pessimistic bound on the second-order term, which spares most large problems the
/// companion. The distance to a solution with doubled steps stands for the error.
pub(super) struct Screen<'p, V: 'p> {
    coarse: AnyStepper<'p, V>,
    /// At every second node: the norm of the error, and of `F''[e, e] / 2` for a unit error.
    samples: Vec<(f64, f64)>,
    failed: bool,
    /// The error, as a share of the distance to the doubled steps.
    share: f64,
}

impl<'p, V: State> Screen<'p, V> {
    pub(super) fn new(coarse: AnyStepper<'p, V>, order: usize) -> Self {
        Self {
            // Midway, geometrically, between that at full order and that at first order.
            share: (2.0_f64.powi(order as i32) - 1.0).sqrt().recip(),
            coarse,
            samples: Vec::new(),
            failed: false,
        }
    }

    pub(super) fn context(&self) -> &Context<'p, V> {
        self.coarse.context()
    }

    /// Takes in the solution at each node in turn.
    pub(super) fn visit(&mut self, mesh: &Mesh, node: usize, y: &[f64]) -> Result<()> {
        if node % 2 == 1 || self.failed {
            return Ok(());
        }
        let (first, second) = (mesh.interval(node - 2), mesh.interval(node - 1));
        match self.sample(
            Interval {
                start: first.start,
                step: first.step + second.step,
                end: second.end,
            },
            y,
        ) {
            Err(error) if !error.is_recoverable() => return Err(error),
            Ok(sample) if (sample.0 + sample.1).is_finite() => self.samples.push(sample),
            _ => self.failed = true,
        }
        Ok(())
    }

    fn sample(&mut self, interval: Interval, values: &[f64]) -> Result<(f64, f64)> {
        self.coarse.attempt(interval, None)?;
        self.coarse.accept();
        let [mut y, mut e, mut bend] = [(); 3].map(|()| self.coarse.context_mut().borrow_vector());
        y.values_mut().copy_from_slice(values);
        offset(&mut e, &y, -1.0, self.coarse.state());
        let context = self.coarse.context_mut();
        context.stats.steps += 1;
        let [error, size] = context
            .sum(sums::<V, 2, 2>([e.values(), values], |[e, y]| {
                [e * e, y * y]
            }))?
            .map(f64::sqrt);
        // Doubled steps that are unstable say nothing, and must not lead the terms far astray.
        let mut curvature = if error > 0.1 * size { f64::NAN } else { 0.0 };
        if error > 0.0 && curvature == 0.0 {
            // A longer stride lifts the second difference above rounding.
            let stride = error.max(1e-4 * size);
            second_difference(context, interval.end, &y, (stride / error, &e), &mut bend)?;
            curvature = 0.5 * context.sum([dot(&bend, &bend)])?[0].sqrt() / (stride * stride);
        }
        context.give_back([y, e, bend]);
        Ok((error, curvature))
    }

    /// The bound on the norm of `F''[e, e] / 2` in a step, where the step times the residual has this norm.
    pub(super) fn bound(&self, step: usize, residual: f64) -> f64 {
        let Some(last) = self.samples.len().checked_sub(1).filter(|_| !self.failed) else {
            return f64::INFINITY;
        };
        let around = &self.samples[(step / 2).saturating_sub(1).min(last)..=(step / 2).min(last)];
        around
            .iter()
            .map(|(error, curvature)| curvature * (self.share * error + SWING * residual).powi(2))
            .fold(0.0, f64::max)
    }
}
