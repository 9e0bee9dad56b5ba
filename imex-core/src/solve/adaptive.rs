//! Steps chosen by their local error.

use super::checkpoint::Control;
use super::controller::Controller;
use super::first_step::first_step;
use super::limit::{LEAST_STEP, least_step, step_limit};
use super::pace::Pace;
use super::settings::Settings;
use crate::error::{Circumstance, Error, ErrorKind, Result, require};
use crate::problem::Moment;
use crate::span::{Span, sliver};
use crate::step::{AnyStepper, Engine, Interval, Stepping, Tolerance};
use crate::vector::passes::add;
use crate::vector::{State, copy};

/// Enough to shrink a step by thirty orders of magnitude.
const MAX_ATTEMPTS: usize = 50;
/// The second half of a doubled step must keep to the step limit at its own start, which may have fallen.
/// If it does not, it is lost.
const SHARE_OF_LIMIT: f64 = 0.95;

/// The error estimate for a scheme with no embedding: one whole step against two halves, which
/// are the ones kept. The whole step has a stepper of its own, so that both keep their factors.
struct Doubling<'p, V: 'p> {
    whole: AnyStepper<'p, V>,
    difference: V,
    /// The second half, computed but not yet handed out.
    pending: Option<Interval>,
}

pub(super) struct Adaptive<'p, V: 'p> {
    span: Span,
    tolerance: Tolerance,
    controller: Controller,
    order: usize,
    /// The length to try next.
    length: Option<f64>,
    /// Of an attempt.
    limits: (f64, f64),
    /// For a problem with a step limit, the least that it may be.
    least_limit: Option<f64>,
    /// Whether that was what bounded the last step.
    is_at_limit: bool,
    max_steps: usize,
    /// Last first, so that the next is at the end.
    stops: Vec<f64>,
    doubling: Option<Doubling<'p, V>>,
    /// For a problem with constraints of index 1.
    pace: Option<Pace>,
    /// The latest failure that was retried, as long as the step has not grown past it since.
    obstacle: Option<(Error, f64)>,
    /// The failures since the step last grew past one.
    failures: usize,
}

impl<'p, V: State> Adaptive<'p, V> {
    pub(super) fn new(
        engine: &Engine<'p, V>,
        settings: &Settings,
        tolerance: Tolerance,
        stepper: &dyn Stepping<'p, V>,
    ) -> Result<Self> {
        let facts = engine.facts;
        let order = facts
            .embedded_order
            .map_or(facts.order, |embedded| embedded.min(facts.order))
            + 1;
        let doubling = match facts.embedded_order {
            Some(_) => None,
            None => Some(Doubling {
                whole: engine.stepper(settings.newton())?,
                difference: engine.model.initial.state(),
                pending: None,
            }),
        };
        // The caller's lengths are those of the steps that are kept.
        let per_attempt = if doubling.is_some() { 2.0 } else { 1.0 };
        Ok(Self {
            span: engine.model.span.into(),
            tolerance,
            controller: Controller::new(order, stepper.resize_cost()),
            order,
            length: settings.first_step.map(|first| per_attempt * first),
            limits: (
                per_attempt * settings.min_step,
                per_attempt * settings.max_step,
            ),
            least_limit: (engine.model.hooks.set.has_limit()).then_some(settings.min_step),
            is_at_limit: false,
            max_steps: settings.max_steps,
            stops: settings
                .stops(engine.model.span)
                .into_iter()
                .rev()
                .collect(),
            doubling,
            pace: (stepper.context().mass.as_ref())
                .filter(|_| engine.model.index == 1)
                .map(Pace::new),
            obstacle: None,
            failures: 0,
        })
    }

    pub(super) fn helper(&self) -> Option<&(dyn Stepping<'p, V> + 'p)> {
        self.doubling.as_ref().map(|doubling| &*doubling.whole)
    }

    /// The state before the last step, where `stepper` does not have it.
    pub(super) fn previous_state(&self) -> Option<&V> {
        self.doubling
            .as_ref()
            .filter(|doubling| doubling.pending.is_some())
            .map(|doubling| doubling.whole.state())
    }

    pub(super) fn save(&self) -> Control {
        let mut control = Control {
            next_length: self.length.unwrap_or(0.0),
            pace: self.pace.as_ref().map_or(Vec::new(), Pace::save),
            ..Control::default()
        };
        self.controller.save(&mut control);
        control
    }

    pub(super) fn restore(&mut self, control: &Control) {
        self.length = Some(control.next_length).filter(|&length| length > 0.0);
        self.controller.restore(control);
        self.pace
            .iter_mut()
            .for_each(|pace| pace.restore(&control.pace));
    }

    /// Drops what was computed beyond a jump.
    pub(super) fn forget(&mut self) {
        self.pace.iter_mut().for_each(Pace::forget);
        if let Some(doubling) = &mut self.doubling {
            doubling.pending = None;
            doubling.whole.forget();
        }
    }

    /// Takes one accepted step from `t`. On failure, `stepper` is still at `t`.
    pub(super) fn advance(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        t: f64,
    ) -> Result<Interval> {
        if stepper.context().stats.steps >= self.max_steps {
            return Err(self.too_many_steps(stepper, t));
        }
        let mut limit = match self.least_limit {
            Some(least) => step_limit(stepper, t, least)?,
            None => f64::INFINITY,
        };
        if let Some(doubling) = &mut self.doubling {
            match doubling.pending.take() {
                Some(second_half) if second_half.step.abs() <= limit => {
                    stepper.accept();
                    return Ok(second_half);
                }
                Some(_) => stepper.context_mut().stats.rejected_steps += 1,
                None => {}
            }
            limit *= 2.0 * SHARE_OF_LIMIT;
        }
        if self.span.is_endless() && t * self.span.direction() > LEAST_STEP.recip() {
            return Err(self.span.refuse_endless(t));
        }
        if self.tolerance.relative == 0.0 {
            self.check_attainable(stepper, t)?;
        }
        while (self.stops.pop_if(|stop| !self.span.is_before(t, *stop))).is_some() {}
        let stop = self.stops.last().copied().unwrap_or(t);
        let (floor, longest) = (least_step(t), limit.min(self.limits.1));
        let least = self.limits.0.max(floor);
        let mut length = match self.length {
            Some(length) => length,
            None => {
                let y = stepper.state().clone();
                first_step(stepper.context_mut(), (t, &y), &self.tolerance, self.order)?
            }
        };
        let mut attempts = 0;
        loop {
            attempts += 1;
            self.is_at_limit = length >= limit;
            length = length.min(longest).max(least);
            let interval = self.towards(t, stop, length, longest);
            let tried = interval.step.abs();
            let factor = match self.attempt(stepper, interval) {
                Ok((error, taken)) if error <= 1.0 => {
                    // A step cut short by a stop says nothing against the length before it.
                    let next = if tried < 0.9 * length {
                        length
                    } else {
                        (tried * self.controller.accept(error, tried))
                            .min(self.keep_pace(stepper, interval))
                    };
                    self.length = Some(next);
                    self.obstacle.take_if(|(_, failed)| tried > *failed);
                    return Ok(taken);
                }
                Ok((error, _)) => {
                    stepper.context_mut().stats.rejected_steps += 1;
                    self.obstacle = None;
                    self.controller.reject(error)
                }
                Err(error) if error.is_recoverable() => {
                    stepper.context_mut().stats.failed_steps += 1;
                    self.failures = if self.obstacle.is_some() {
                        self.failures + 1
                    } else {
                        1
                    };
                    self.obstacle = Some((error, tried));
                    self.controller.fail()
                }
                Err(error) => return Err(error),
            };
            // Steps can also succeed for being too short to change anything.
            let crawls = self.obstacle.is_some()
                && self.failures >= MAX_ATTEMPTS
                && tried * (self.max_steps as f64) < (t - self.span.start).abs();
            if length.min(tried) <= least || attempts == MAX_ATTEMPTS || crawls {
                let step = tried * factor;
                let cause = match self.obstacle.take() {
                    Some((error, _)) => error,
                    None => ErrorKind::StepTooSmall { step }.at(t),
                };
                let overflowed = matches!(cause.kind(), ErrorKind::NotFinite { .. });
                return Err(cause.under(if least > floor && length.min(tried) <= least {
                    Circumstance::MinStep
                } else if overflowed && self.span.is_endless() {
                    Circumstance::EndlessSpan
                } else {
                    Circumstance::ShortestStep
                }));
            }
            length = tried * factor;
        }
    }

    /// The longest attempt that may follow one that has just passed.
    fn keep_pace(&mut self, stepper: &dyn Stepping<'p, V>, interval: Interval) -> f64 {
        let context = stepper.context();
        let (Some(pace), Some(mass)) = (&mut self.pace, &context.mass) else {
            return f64::INFINITY;
        };
        let ends = match &self.doubling {
            Some(doubling) if doubling.pending.is_some() => {
                [doubling.whole.state(), stepper.other_state()]
            }
            _ => [stepper.other_state(), stepper.state()],
        };
        let reached = if self.span.is_endless() {
            interval.end
        } else {
            self.span.end
        };
        let (length, extent) = (interval.step.abs(), (reached - self.span.start).abs());
        pace.accept(mass, &self.tolerance, ends, [length, extent])
    }

    #[cold]
    fn too_many_steps(&self, stepper: &dyn Stepping<'p, V>, t: f64) -> Error {
        let (limit, stats) = (self.max_steps, stepper.context().stats);
        let error = ErrorKind::TooManySteps { limit }.at(t);
        // A step that grows back after each failure meets the next within a few steps.
        let failing = stats.failed_steps > stats.steps / 10;
        if self.span.is_endless() {
            error.under(Circumstance::EndlessSpan)
        } else if self.is_at_limit {
            error.under(Circumstance::StepLimit)
        } else if self.length.is_some_and(|length| length >= self.limits.1) {
            error.under(Circumstance::MaxStep)
        } else if failing {
            error.under(Circumstance::FailingSteps)
        } else {
            error
        }
    }

    /// An absolute tolerance below the rounding of the state would be ground at for ever.
    fn check_attainable(&self, stepper: &mut dyn Stepping<'p, V>, t: f64) -> Result<()> {
        let y = stepper.state();
        let squares = self.tolerance.squares(y, y, y);
        let context = stepper.context_mut();
        let rounding = f64::EPSILON * (context.sum([squares])?[0] / context.unknowns).sqrt();
        require(
            rounding <= 1.0,
            "the rounding of the state, in units of the absolute tolerance,",
            rounding,
            "at most 1",
        )
        .map_err(|kind| kind.at(t))
    }

    /// A step of about `length` that neither passes `stop` nor leaves a sliver before it.
    fn towards(&self, t: f64, stop: f64, length: f64, longest: f64) -> Interval {
        let remaining = (stop - t).abs();

        if remaining <= (1.02 * length).min(longest) + sliver(length, stop) {
            return Interval::between(t, stop);
        }
        let halved = remaining < 1.2 * length && 0.5 * remaining >= self.limits.0;
        Interval::between(
            t,
            t + if halved { 0.5 * remaining } else { length }.copysign(stop - t),
        )
    }

    /// Returns the error and the first step that would be kept, and takes it if the error allows.
    fn attempt(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        interval: Interval,
    ) -> Result<(f64, Interval)> {
        let middle = interval.at(0.5);
        let Some(doubling) = &mut self.doubling else {
            let error = stepper.attempt(interval, Some(&self.tolerance))?;
            if error <= 1.0 {
                stepper.accept();
            }
            return Ok((error, interval));
        };
        if middle == interval.start || middle == interval.end {
            // Two stops a rounding apart: the step is too short to halve, or to err.
            stepper.attempt(interval, None)?;
            stepper.accept();
            return Ok((0.0, interval));
        }
        let step = 0.5 * interval.step;
        let halves = [
            Interval {
                step,
                end: middle,
                ..interval
            },
            Interval {
                step,
                start: middle,
                ..interval
            },
        ];
        doubling.whole.restart(stepper.state().values());
        doubling.whole.attempt(interval, None)?;
        stepper.attempt(halves[0], None)?;
        stepper.accept();
        let error = stepper.attempt(halves[1], None).and_then(|_| {
            let difference = &mut doubling.difference;
            copy(difference, doubling.whole.other_state());
            if stepper.context().model.hooks.after_step {
                // The halves were filtered twice, and no shorter step would make up for that.
                (stepper.context_mut()).hook(Moment::Step, interval.end, difference, false)?;
            }
            // The difference is not divided by 2^p - 1, since stiffness can lower the order to one.
            add(difference, -1.0, stepper.other_state());
            if stepper.context().model.index == 2 {
                (stepper.context_mut())
                    .with_mass(|mass| mass.scale_algebraic(difference.values_mut(), 0.0));
            }
            let squares = self.tolerance.squares(
                &doubling.difference,
                doubling.whole.state(),
                stepper.other_state(),
            );
            let context = stepper.context_mut();
            Ok((context.sum([squares])?[0] / context.unknowns).sqrt())
        });
        match error {
            Ok(error) if error <= 1.0 => doubling.pending = Some(halves[1]),
            _ => stepper.restart(doubling.whole.state().values()),
        }
        Ok((error?, halves[0]))
    }
}
