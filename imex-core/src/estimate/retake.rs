//! A step of the run, taken again for its stage slopes.

use crate::adjoint::Step;
use crate::error::{Result, UnlessRecoverable};
use crate::problem::{Role, Stats};
use crate::scheme::stages::Plan;
use crate::solve::{Polynomial, Run};
use crate::step::{AnyStepper, NewtonSettings};
use crate::vector::State;
use crate::vector::rows::{offset, sums};

/// An adaptive run's stages are solved this much more closely, which shows what its iteration left.
const TIGHTENING: f64 = 1e-2;
/// But not below rounding.
const LEAST_RELATIVE: f64 = 1e-14;
/// A step that ends further than this share of the state from the run's has found other stages.
const STRAY: f64 = 0.1;

pub(super) struct Retake<'p, V: 'p> {
    stepper: AnyStepper<'p, V>,
    pub(super) plan: &'static Plan,
    /// `Y` on the step.
    pub(super) galerkin: Polynomial,
    /// What the run's iteration left at its end.
    pub(super) gap: Vec<f64>,
    /// If not, `Y` is a straight line, and the step's error cannot be split.
    pub(super) has_stages: bool,
}

impl<'p, V: State> Retake<'p, V> {
    pub(super) fn new(run: &Run<'_, 'p, V>, degree: usize) -> Result<Self> {
        let own = run.settings.newton();
        let tolerance = own.tolerance.filter(|own| {
            run.settings.is_adaptive() && TIGHTENING * own.relative >= LEAST_RELATIVE
        });
        let stepper = run.engine.stepper(NewtonSettings {
            tolerance: tolerance.map(|own| own.scaled(TIGHTENING)),
            persistent: true,
            ..own
        })?;
        let len = stepper.context().len();
        Ok(Self {
            stepper,
            plan: run.engine.facts.plan,
            galerkin: Polynomial::new(degree, len),
            gap: vec![0.0; len],
            has_stages: false,
        })
    }

    pub(super) fn take(&mut self, step: &Step) -> Result<()> {
        let stepper = &mut *self.stepper;
        stepper.restart(step.y[0]);
        stepper.context_mut().stats.steps += 1;
        self.has_stages = stepper
            .attempt(step.interval, None)
            .unless_recoverable()?
            .is_some();
        if self.has_stages {
            offset(
                &mut self.gap,
                stepper.other_state().values(),
                -1.0,
                step.y[1],
            );
        }
        if self.has_stages && stepper.has_memory() {
            let sizes = sums([&self.gap, step.y[0], step.y[1]], |[gap, start, end]| {
                [gap.abs(), start.abs().max(end.abs())]
            });
            let [gap, size] = stepper.context_mut().sum(sizes)?;
            self.has_stages = gap <= STRAY * size;
        }
        if self.has_stages {
            self.galerkin
                .fit(stepper, self.plan, step.interval.step, step.y);
        } else {
            self.galerkin.join(step.y);
            self.gap.fill(0.0);
        }
        Ok(())
    }

    /// A term's slope at a stage, if there is that term.
    pub(super) fn slope(&self, role: Role, stage: usize) -> Option<&[f64]> {
        (!self.stepper.context().term(role).is_zero())
            .then(|| self.stepper.slopes(role)[stage].values())
    }

    pub(super) fn stats(&self) -> Stats {
        self.stepper.context().stats
    }
}
