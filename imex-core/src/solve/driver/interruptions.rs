//! What events and jumps do to the step that was just taken.

use super::{Driver, Output, StepChoice, previous_state};
use crate::error::{ErrorKind, Result};
use crate::solve::events::{Taken, check_pace};
use crate::step::{Interval, Leeway, make_consistent};
use crate::vector::{State, copy};

const IMPULSE: ErrorKind = ErrorKind::InconsistentConstraints {
    what: "a constraint of index 2 jumps here, which no algebraic unknown can follow",
    remedy: "move the differential values onto it with `with_jump`, or spread the change over some time",
};

impl<V: State> Driver<'_, V> {
    /// At a stop, the next step would move differential unknowns onto a constraint that has jumped, and not say so.
    #[inline]
    pub(super) fn check_impulse(&mut self) -> Result<()> {
        let (model, t) = (&self.engine.model, self.last.end);
        let is_stop = || {
            (self
                .engine
                .stops
                .binary_search_by(|stop| stop.node.total_cmp(&t)))
            .is_ok()
        };
        if model.index < 2 || model.hooks.change_states() || !is_stop() {
            return Ok(());
        }
        let (after, mut y) = (self.span().just_after(t), self.stepper.state().clone());
        let leeway = Leeway::Within(self.leeway.as_ref());
        make_consistent(self.stepper.context_mut(), (after, &mut y), leeway).map_err(|error| {
            match error.kind() {
                ErrorKind::InconsistentConstraints { .. } => IMPULSE.at(t),
                _ => error,
            }
        })
    }

    /// Cuts the step short at a root that acts, makes the jumps at its end, and keeps what is due.
    pub(super) fn end_step(&mut self) -> Result<()> {
        let known = self.record.crossings.len();
        let outcome = self.watch_events(known);
        if outcome
            .as_ref()
            .is_err_and(|error| matches!(error.kind(), ErrorKind::Chatter { .. }))
        {
            self.take_back(known);
            return outcome;
        }
        match (outcome.and_then(|()| self.jump(known)), self.keep()) {
            (Err(first), Err(second)) if first.is_recoverable() => Err(second),
            (watched, kept) => watched.and(kept),
        }
    }

    /// `known` counts the crossings before this step.
    fn watch_events(&mut self, known: usize) -> Result<()> {
        let Some(watch) = &mut self.watch else {
            return Ok(());
        };
        let taken = Taken {
            interval: self.last,
            before: previous_state(&self.steps, &*self.stepper, &None),
            after: self.stepper.state(),
            interpolant: self.stepper.interpolant(),
        };
        let found = &mut self.record.crossings;
        watch.scan(&self.engine, &mut self.dense, &taken, found)?;
        let events = self.engine.model.events;
        let Some(root) = found[known..]
            .iter()
            .find(|root| events.at(root.event).acts())
        else {
            return Ok(());
        };
        self.halted = found[known..].iter().any(|root| root.terminal);
        self.last = Interval::between(self.last.start, root.time);
        if self.halted {
            copy(&mut self.record.final_state, &root.state);
        } else {
            self.before_jump = Some(taken.before.clone());
            self.stepper.restart(root.state.values());
        }
        Ok(())
    }

    /// Makes the resets and jumps that are due. The crossings from number `known` on are the step's.
    pub(super) fn jump(&mut self, known: usize) -> Result<()> {
        let (time, Some(jumps)) = (self.last.end, &mut self.jumps) else {
            return Ok(());
        };
        let met = &self.record.crossings[known..];
        let met = &met[met.partition_point(|root| root.time != time)..];
        let y = if self.halted {
            &self.record.final_state
        } else {
            self.stepper.state()
        }
        .clone();
        let Some(jump) = jumps.make(self.stepper.context_mut(), (time, &y), met)? else {
            return Ok(());
        };
        let resumed = match &mut self.watch {
            Some(watch) if !self.halted => watch.resume(self.stepper.context_mut(), &jump, met),
            _ => Ok(()),
        };
        let after = jump.after.clone();
        // Each holds two states, and its crossing a third.
        if 3 * self.record.discontinuities.len() >= self.kept.limit.max(3) {
            let (what, remedy) = ("the record of the run's jumps", "raise `memory_budget`");
            return Err(ErrorKind::TooLarge { what, remedy }.at(time));
        }
        self.record.discontinuities.push(jump);
        self.go_on_from(&after);
        if matches!(self.output, Output::All) {
            self.kept
                .push(time, y.values())
                .map_err(|kind| kind.at(time))?;
        }
        resumed.and(check_pace(
            self.record.discontinuities(),
            self.span(),
            self.max_steps,
        ))
    }

    fn go_on_from(&mut self, y: &V) {
        if self.halted {
            return copy(&mut self.record.final_state, y);
        }
        if self.before_jump.is_none() {
            self.before_jump = Some(previous_state(&self.steps, &*self.stepper, &None).clone());
        }
        self.stepper.restart(y.values());
        self.stepper.forget();
        self.dense.forget();
        if let StepChoice::Adaptive(adaptive) = &mut self.steps {
            adaptive.forget();
        }
    }

    /// Ends the run before a step that has gone through a root.
    fn take_back(&mut self, known: usize) {
        let before = previous_state(&self.steps, &*self.stepper, &None);
        copy(&mut self.record.final_state, before);
        self.record.crossings.truncate(known);
        self.stepper.context_mut().stats.steps -= 1;
        (self.last, self.halted) = (Interval::between(self.last.start, self.last.start), true);
    }
}
