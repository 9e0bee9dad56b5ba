//! Taking a checkpoint, and going on from one. Both end in a new driver that is put in the same position, so
//! they cannot go on differently.

use std::mem::{swap, take};
use std::sync::Arc;

use super::{Driver, Output, StepChoice, previous_state};
use crate::error::{ErrorKind, Result};
use crate::problem::Stats;
use crate::solve::checkpoint::{Checkpoint, Contents, SavedPosition};
use crate::solve::flat::FlatTrajectory;
use crate::solve::kept::Kept;
use crate::solve::settings::Settings;
use crate::step::{Engine, Interval};
use crate::vector::State;

impl<'p, V: State> Driver<'p, V> {
    pub(in crate::solve) fn checkpoint(&mut self, settings: &Settings) -> Result<Checkpoint> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let position = self.start_afresh(settings)?;
        let stats = self.stats();
        self.by_hand.note_checkpoint(stats.steps);
        let mut run = FlatTrajectory::of(&self.record, &self.kept);
        (run.final_time, run.stats) = (self.time(), stats);
        let facets = settings.checkpoint_facets(self.engine.model, self.engine.facts);
        Ok(Checkpoint(Box::new(Contents {
            fingerprints: facets.iter().map(|facet| facet.fingerprint).collect(),
            run,
            position,
            by_hand: self.by_hand.clone(),
            requests: 0,
        })))
    }

    /// Drops all that a checkpoint does not hold.
    pub(in crate::solve) fn start_afresh(&mut self, settings: &Settings) -> Result<SavedPosition> {
        let (position, mut fresh) = (self.position(), Self::new(self.engine.clone(), settings)?);
        let (state, stats) = (self.state().values().to_vec(), self.stats());
        fresh.go_to(&position, (self.time(), &state), stats)?;
        swap(&mut fresh.record, &mut self.record);
        fresh
            .record
            .final_state
            .values_mut()
            .copy_from_slice(&state);
        (fresh.kept, fresh.by_hand) = (take(&mut self.kept), take(&mut self.by_hand));
        *self = fresh;
        Ok(position)
    }

    pub(in crate::solve) fn resume(
        mut engine: Engine<'p, V>,
        settings: &Settings,
        checkpoint: &Checkpoint,
    ) -> Result<Self> {
        let (saved, initial) = (&*checkpoint.0, engine.model.initial);
        let facets = settings.checkpoint_facets(engine.model, engine.facts);
        let other = (0..facets.len())
            .find(|&at| saved.fingerprints.get(at) != Some(&facets[at].fingerprint));
        let state = |values: &[f64]| {
            (values.len() == initial.values().len()).then(|| initial.with_values(values))
        };
        let record = match other {
            Some(at) => Err(facets[at].what),
            None => (state(&saved.position.before).and(saved.run.clone().into_trajectory(&state)))
                .ok_or("the size of the state"),
        };
        // All parts must come to the same sums, though only some may have a wrong checkpoint.
        engine.model.index = record.as_ref().map_or(0, |record| record.dae_index);
        let mut driver = Self::new(engine, settings)?;
        let record = record.map_err(|what| ErrorKind::OtherRun { what }.into());
        driver.record = driver.context_mut().agree(record)?;
        driver.kept = Kept {
            limit: driver.kept.limit,
            ..Arc::unwrap_or_clone(take(&mut driver.record.kept))
        };
        driver.by_hand = saved.by_hand.clone();
        driver.go_to(
            &saved.position,
            (checkpoint.time(), checkpoint.state_values()),
            checkpoint.stats(),
        )?;
        Ok(driver)
    }

    fn position(&self) -> SavedPosition {
        let mut position = SavedPosition {
            last_start: self.last.start,
            last_step: self.last.step,
            before: previous_state(&self.steps, &*self.stepper, &self.before_jump)
                .values()
                .to_vec(),
            is_halted: self.halted,
            has_step_control: self.newton_by_hand.is_some(),
            jumps_left: self.jumps.as_ref().map_or(0, |jumps| jumps.pending.len()),
            ..SavedPosition::default()
        };
        match &self.steps {
            StepChoice::Fixed(fixed) => fixed.save(&mut position),
            StepChoice::Adaptive(adaptive) => position.control = adaptive.save(),
        }
        if let Output::Times(times) = &self.output {
            position.outputs_left = times.pending.len();
        }
        self.watch
            .iter()
            .for_each(|watch| watch.save(&mut position));
        position
    }

    fn go_to(
        &mut self,
        position: &SavedPosition,
        (time, state): (f64, &[f64]),
        stats: Stats,
    ) -> Result<()> {
        if !position.has_step_control {
            self.leave_step_control()?;
        }
        self.stepper.restart(state);
        self.stepper.context_mut().stats = stats;
        self.last = Interval {
            start: position.last_start,
            step: position.last_step,
            end: time,
        };
        self.before_jump = Some(self.engine.model.initial.with_values(&position.before));
        self.halted = position.is_halted;
        match &mut self.steps {
            StepChoice::Fixed(fixed) => fixed.restore(position),
            StepChoice::Adaptive(adaptive) => adaptive.restore(&position.control),
        }
        if let Output::Times(times) = &mut self.output {
            times.pending.truncate(position.outputs_left);
        }
        (self.jumps.iter_mut()).for_each(|jumps| jumps.pending.truncate(position.jumps_left));
        self.watch
            .iter_mut()
            .for_each(|watch| watch.restore(position));
        Ok(())
    }
}
