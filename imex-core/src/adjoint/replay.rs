//! The forward run again, a step at a time from the last, for its stage slopes.
//!
//! Each step is taken with a fresh Jacobian and solved to rounding, so it depends on its start
//! alone, and checkpoints give the same bits as full storage.

use super::checkpoints::Checkpoints;
use crate::error::{Error, Result};
use crate::problem::Stats;
use crate::scheme::stages::Plan;
use crate::solve::{Mesh, Run, StepPolynomial, Trajectory};
use crate::step::{AnyStepper, Interval, NewtonSettings, Stepping};
use crate::vector::rows::{mix, slices};
use crate::vector::{State, copy};

/// The companion's steps to each of the run's. Even a scheme that stiffness has brought down to
/// first order then has a quarter of the error, and a sixteenth of the error's square.
const SUBSTEPS: usize = 4;

/// A finer solution `Z` on the same mesh, to linearise about.
pub(crate) struct Companion<'p, V: 'p> {
    stepper: AnyStepper<'p, V>,
    /// `Z` at the ends of the substeps.
    samples: Vec<V>,
}

impl<V: State> Companion<'_, V> {
    fn advance(&mut self, interval: Interval, z: &[f64]) -> Result<()> {
        self.stepper.restart(z);
        self.stepper.forget();
        self.samples[0].values_mut().copy_from_slice(z);
        let at = |index: usize| interval.at(index as f64 / SUBSTEPS as f64);
        for index in 0..SUBSTEPS {
            self.stepper.attempt(
                Interval {
                    start: at(index),
                    step: interval.step / SUBSTEPS as f64,
                    end: at(index + 1),
                },
                None,
            )?;
            self.stepper.accept();
            self.stepper.context_mut().stats.steps += 1;
            copy(&mut self.samples[index + 1], self.stepper.state());
        }
        Ok(())
    }

    /// `Z` at the two ends of the step.
    pub(crate) fn ends(&self) -> [&V; 2] {
        [&self.samples[0], &self.samples[SUBSTEPS]]
    }

    /// `Z` at these fractions of the step. It interpolates values, never slopes, and so stays near
    /// the solution however stiff the problem.
    pub(crate) fn values(&self, fractions: &[f64], outputs: &mut [&mut [f64]]) {
        mix(outputs, &slices(&self.samples), |row, own| {
            let x = fractions[row] * SUBSTEPS as f64;
            (0..=SUBSTEPS)
                .filter(|&other| other != own)
                .map(|other| (x - other as f64) / (own as f64 - other as f64))
                .product()
        });
    }
}

/// All that it takes to turn the state at one node, `Y` and then any `Z`, into the next.
struct Forward<'s, 'p, V: 'p> {
    mesh: &'s Mesh,
    /// The run's own nodes, when a replay would give just the same.
    stored: Option<&'s Trajectory<V>>,
    stepper: AnyStepper<'p, V>,
    companion: Option<Companion<'p, V>>,
}

impl<V: State> Forward<'_, '_, V> {
    fn take_step(&mut self, step: usize, y: &[f64]) -> Result<()> {
        self.stepper.restart(y);
        self.stepper.forget();
        self.stepper.context_mut().stats.steps += 1;
        self.stepper
            .attempt(self.mesh.interval(step), None)
            .map(drop)
    }

    fn advance(&mut self, step: usize, state: &mut [f64]) -> Result<()> {
        let (y, z) = state.split_at_mut(self.stepper.context().len());
        match self.stored {
            Some(trajectory) => y.copy_from_slice(trajectory.row(step + 1)),
            None => {
                self.take_step(step, y)?;
                y.copy_from_slice(self.stepper.other_state().values());
            }
        }
        if let Some(companion) = &mut self.companion {
            companion.advance(self.mesh.interval(step), z)?;
            z.copy_from_slice(companion.ends()[1].values());
        }
        Ok(())
    }
}

pub(crate) struct Replay<'s, 'p, V: 'p> {
    forward: Forward<'s, 'p, V>,
    checkpoints: Checkpoints,
    pub(crate) plan: &'static Plan,
    pub(crate) polynomial: StepPolynomial<V>,
}

impl<'s, 'p, V: State> Replay<'s, 'p, V> {
    /// `budget` bounds the bytes of the checkpoints on an average part.
    pub(crate) fn new(
        run: &Run<'s, 'p, V>,
        mesh: &'s Mesh,
        degree: usize,
        with_companion: bool,
        budget: usize,
    ) -> Result<Self> {
        let mut stepper = run.engine.stepper(NewtonSettings::REPLAY)?;
        let repeatable =
            run.kept_all() && matches!(mesh, Mesh::Even { .. }) && !stepper.has_memory();
        let context = stepper.context_mut();
        let companion = match with_companion {
            true => Some(Companion {
                stepper: run.engine.stepper(NewtonSettings::REPLAY)?,
                samples: context.many_zeros(SUBSTEPS + 1),
            }),
            false => None,
        };
        let copies = 1 + usize::from(with_companion);
        let [parts] = context.sum([1.0])?;
        let slots = match repeatable && !with_companion {
            true => Checkpoints::new(Vec::new(), 1, 1),
            false => {
                let bytes = (copies * size_of::<f64>()) as f64 * context.unknowns / parts;
                Checkpoints::new(
                    run.engine.model.initial.values().repeat(copies),
                    mesh.steps(),
                    (budget as f64 / bytes) as usize,
                )
            }
        };
        Ok(Self {
            checkpoints: context.agree(slots.map_err(Error::from))?,
            polynomial: StepPolynomial::new(context, degree)?,
            plan: run.engine.facts.plan,
            forward: Forward {
                mesh,
                stored: repeatable.then_some(run.trajectory),
                stepper,
                companion,
            },
        })
    }

    /// Runs forward, and shows `Y` at each node between the ends.
    pub(crate) fn survey(
        &mut self,
        mut visit: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let Self {
            forward,
            checkpoints,
            ..
        } = self;
        let (steps, len) = (forward.mesh.steps(), forward.stepper.context().len());
        if let (Some(trajectory), None) = (forward.stored, &forward.companion) {
            return (1..steps).try_for_each(|node| visit(node, trajectory.row(node)));
        }
        let advance = |step: usize, state: &mut [f64]| {
            forward
                .advance(step, state)
                .and_then(|()| visit(step + 1, &state[..len]))
        };
        checkpoints.restore(steps - 1, advance).map(drop)
    }

    /// Takes step number `step` again. Steps must be loaded in falling order.
    pub(crate) fn load(&mut self, step: usize) -> Result<()> {
        let Self {
            forward,
            checkpoints,
            plan,
            polynomial,
        } = self;
        let state = match (forward.stored, &forward.companion) {
            (Some(trajectory), None) => trajectory.row(step),
            _ => checkpoints.restore(step, |step, state| forward.advance(step, state))?,
        };
        let (y, z) = state.split_at(forward.stepper.context().len());
        let interval = forward.mesh.interval(step);
        forward.take_step(step, y)?;
        polynomial.fit(
            &*forward.stepper,
            plan,
            interval,
            forward.stepper.other_state().values(),
        );
        forward
            .companion
            .as_mut()
            .map_or(Ok(()), |companion| companion.advance(interval, z))
    }

    /// The stepper that has just attempted the loaded step.
    pub(crate) fn stepper(&self) -> &dyn Stepping<'p, V> {
        &*self.forward.stepper
    }

    pub(crate) fn companion(&self) -> Option<&Companion<'p, V>> {
        self.forward.companion.as_ref()
    }

    pub(crate) fn stats(&self) -> Stats {
        let mut stats = self.stepper().context().stats;
        stats += self.companion().map_or_else(Stats::default, |companion| {
            companion.stepper.context().stats
        });
        stats
    }
}
