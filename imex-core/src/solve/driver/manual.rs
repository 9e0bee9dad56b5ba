//! Steps, and changes of the state, that the caller makes by hand.

use super::{Driver, StepChoice};
use crate::error::{Circumstance, ErrorKind, Result, require};
use crate::solve::dense::Dense;
use crate::solve::limit::least_step;
use crate::span::up_to_a_stop;
use crate::step::{Interval, Leeway, make_consistent};
use crate::vector::{State, copy};

impl<V: State> Driver<'_, V> {
    /// Takes one step of this `length`, or up to a stop. Only a failure that no other step avoids is final.
    pub(in crate::solve) fn step_by(&mut self, length: f64) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let (span, t, steps) = (self.span(), self.time(), self.stepper.context().stats.steps);
        let holds = length > 0.0 && (t + length * span.direction()).is_finite();
        require(
            holds,
            "the length of the step",
            length,
            "positive and finite",
        )?;
        if self.is_finished() {
            return Ok(());
        }
        let stop = up_to_a_stop(&self.engine.stops, t, span.end);
        let interval = Interval::between(t, span.step_towards(t, length, stop, steps + 1));
        if length < least_step(t) && interval.end != stop {
            return Err(
                (ErrorKind::StepTooSmall { step: length }.at(t)).under(Circumstance::FixedSteps)
            );
        }
        self.check_impulse().map_err(|error| self.fail(error))?;
        self.leave_step_control()?;
        match self.stepper.attempt(interval, None) {
            Ok(_) => self.stepper.accept(),
            Err(error) if error.is_recoverable() => {
                self.stepper.context_mut().stats.failed_steps += 1;
                // The attempt has overwritten the start of the last step.
                self.last = Interval::between(t, t);
                return Err(error);
            }
            Err(error) => return Err(self.fail(error)),
        }
        self.by_hand.note(steps, length);
        self.last = interval;
        self.count_step().map_err(|error| self.fail(error))
    }

    /// With no error test behind them, stages are solved as on a fixed mesh.
    pub(super) fn leave_step_control(&mut self) -> Result<()> {
        if let Some(newton) = self.newton_by_hand.take() {
            let interpolates = self.stepper.interpolant().is_some();
            let mut stepper = self
                .engine
                .stepper_for_output(newton.clone(), interpolates)?;
            stepper.restart(self.stepper.state().values());
            let stats = &mut stepper.context_mut().stats;
            *stats += self.stepper.context().stats;
            *stats += self.dense.stats();
            (self.stepper, self.dense) = (stepper, Dense::new(newton, interpolates));
        }
        if let StepChoice::Adaptive(adaptive) = &mut self.steps {
            adaptive.forget();
        }
        Ok(())
    }

    pub(in crate::solve) fn change_state(&mut self, change: &mut dyn FnMut(&mut V)) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let mut y = self.context_mut().borrow_vector();
        copy(&mut y, self.state());
        change(&mut y);
        let outcome = self.take_up(&mut y);
        self.context_mut().give_back([y]);
        outcome
    }

    fn take_up(&mut self, y: &mut V) -> Result<()> {
        let (t, is_changed) = (self.time(), y.values() != self.state().values());
        let context = self.stepper.context_mut();
        context.receive_state("the changed state", t, y)?;
        if context.sum([f64::from(is_changed)])? == [0.0] {
            return Ok(());
        }
        if context.model.index == 1 {
            make_consistent(context, (t, y), Leeway::Projected)?;
        }
        self.by_hand.has_changed_state = true;
        self.kept.amend(t, y.values());
        if self.halted {
            copy(&mut self.record.final_state, y);
            return Ok(());
        }
        if let StepChoice::Adaptive(adaptive) = &mut self.steps {
            self.before_jump =
                (self.before_jump.take()).or_else(|| adaptive.previous_state().cloned());
            adaptive.forget();
        }
        self.stepper.restart(y.values());
        let watched = self
            .watch
            .as_mut()
            .map_or(Ok(()), |watch| watch.move_to(t, y));
        watched.map_err(|error| self.fail(error))
    }
}
