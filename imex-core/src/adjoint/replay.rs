//! The forward run again, a step at a time from the last, for its stage slopes.
//!
//! Each step is taken with a fresh Jacobian and solved to rounding, so it depends on its start
//! alone, and checkpoints give the same bits as full storage.

use super::checkpoints::Checkpoints;
use super::companion::Companion;
use super::piece::Piece;
use crate::error::{Error, Result};
use crate::problem::Stats;
use crate::scheme::stages::Plan;
use crate::solve::{Mesh, Run, StepPolynomial, Trajectory};
use crate::step::{AnyStepper, NewtonSettings, Stepping};
use crate::vector::State;

/// All that it takes to turn the state at one node, `Y` and then any `Z`, into the next.
struct Forward<'s, 'p, V: 'p> {
    mesh: &'s Mesh,
    /// The run's own nodes, when a replay would give just the same.
    stored: Option<&'s Trajectory<V>>,
    stepper: AnyStepper<'p, V>,
    /// The node at which the stepper's last attempt ended.
    reached: Option<usize>,
    companion: Option<Companion<'p, V>>,
}

impl<V: State> Forward<'_, '_, V> {
    fn take_step(&mut self, step: usize, y: &[f64]) -> Result<()> {
        // Going straight on spares a copy, and a sum over the parts.
        if self.reached.take() == Some(step) {
            self.stepper.accept()
        } else {
            self.stepper.restart(y)
        }
        self.stepper.forget();
        self.stepper.context_mut().stats.steps += 1;
        self.stepper.attempt(self.mesh.interval(step), None)?;
        self.reached = Some(step + 1);
        Ok(())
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
            true => Some(Companion::new(run.engine.stepper(NewtonSettings::REPLAY)?)),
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
                reached: None,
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

    /// The loaded step in `count` equal pieces, last first, cut again where `Z` is.
    pub(crate) fn pieces(&self, count: usize) -> Vec<Piece> {
        let mut cuts = Vec::from_iter((0..=count).map(|index| index as f64 / count as f64));
        let segments = self.companion().map_or(&[][..], Companion::segments);
        cuts.extend(segments.iter().map(|segment| segment.0));
        cuts.sort_by(|a, b| b.total_cmp(a));
        cuts.dedup();
        cuts.windows(2).map(|cut| Piece(cut[1], cut[0])).collect()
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
        stats += self
            .companion()
            .map_or_else(Stats::default, Companion::stats);
        stats
    }
}
