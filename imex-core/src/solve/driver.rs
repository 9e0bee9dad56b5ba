//! The loop of a run, one step at a time.

use super::adaptive::Adaptive;
use super::dense::Dense;
use super::events::{Taken, Watch};
use super::mesh::Mesh;
use super::settings::{Keep, Schedule, Settings, along, check_inside};
use super::trajectory::Trajectory;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Stats};
use crate::step::{AnyStepper, Engine, Interval, Stepping};
use crate::vector::{State, copy};

enum Steps<'p, V> {
    Fixed(Mesh),
    Adaptive(Box<Adaptive<'p, V>>),
}

enum Output {
    All,
    /// Last first, so that the next is at the end.
    Times(Vec<f64>),
    End,
}

pub(crate) struct Driver<'p, V> {
    engine: Engine<'p, V>,
    stepper: AnyStepper<'p, V>,
    steps: Steps<'p, V>,
    output: Output,
    dense: Dense<'p, V>,
    watch: Watch,
    /// The last step, which is empty before the first.
    last: Interval,
    /// Whether a terminal event ended the run. Its state is then the record's final one.
    halted: bool,
    failure: Option<Error>,
    record: Trajectory<V>,
}

impl<'p, V: State> Driver<'p, V> {
    pub(crate) fn new(engine: Engine<'p, V>, settings: &Settings) -> Result<Self> {
        let (initial, span) = (engine.model.initial, engine.model.span);
        let mut stepper = engine.stepper(settings.newton())?;
        let context = stepper.context_mut();
        context.agree(settings.check(span, context.len()))?;
        let steps = match (Mesh::fixed(settings, span)?, settings.schedule()) {
            (None, Schedule::Adaptive(tolerance)) => Steps::Adaptive(Box::new(Adaptive::new(
                &engine,
                settings,
                tolerance,
                stepper.resize_cost(),
            )?)),
            (mesh, _) => Steps::Fixed(mesh.ok_or(ErrorKind::ZeroSteps)?),
        };
        let (output, states) = match (&settings.keep, &steps) {
            (Keep::All, Steps::Fixed(mesh)) => (Output::All, mesh.steps() + 1),
            (Keep::All, Steps::Adaptive(_)) => (Output::All, 1),
            (Keep::Times(times), _) => (Output::Times(along(times, (span.1, span.0))), times.len()),
            (Keep::End, _) => (Output::End, 1),
        };
        let mut record = Trajectory::empty(span.0, initial.clone(), Stats::default());
        stepper.context_mut().agree(
            record
                .reserve(states, settings.memory_budget)
                .map_err(Error::from),
        )?;
        let mut driver = Self {
            watch: Watch::new(&engine)?,
            dense: Dense::new(settings.newton()),
            last: Interval::between(span.0, span.0),
            halted: false,
            failure: None,
            engine,
            stepper,
            steps,
            output,
            record,
        };
        driver.keep()?;
        Ok(driver)
    }

    pub(crate) fn time(&self) -> f64 {
        self.last.end
    }

    pub(super) fn span(&self) -> (f64, f64) {
        self.engine.model.span
    }

    pub(super) fn last_step(&self) -> f64 {
        self.last.step
    }

    pub(super) fn state(&self) -> &V {
        if self.halted {
            &self.record.final_state
        } else {
            self.stepper.state()
        }
    }

    pub(super) fn record(&self) -> &Trajectory<V> {
        &self.record
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.halted || self.last.end == self.engine.model.span.1
    }

    pub(super) fn context_mut(&mut self) -> &mut Context<'p, V> {
        self.stepper.context_mut()
    }

    pub(super) fn stats(&self) -> Stats {
        let mut stats = self.stepper.context().stats;
        stats += self.dense.stats();
        stats.reductions += self.watch.reductions;
        if let Steps::Adaptive(adaptive) = &self.steps {
            stats += adaptive
                .helper()
                .map_or_else(Stats::default, |helper| helper.context().stats);
        }
        stats
    }

    /// Takes one step, unless the run is finished. A failure is final.
    #[inline]
    pub(crate) fn step(&mut self) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        if self.is_finished() {
            return Ok(());
        }
        self.advance()
            .inspect_err(|error| self.failure = Some(error.clone()))
    }

    #[inline]
    fn advance(&mut self) -> Result<()> {
        self.last = match &mut self.steps {
            Steps::Fixed(mesh) => {
                let interval = mesh.interval(self.stepper.context().stats.steps);
                self.stepper.attempt(interval, None)?;
                self.stepper.accept();
                interval
            }
            Steps::Adaptive(adaptive) => adaptive.advance(&mut *self.stepper, self.last.end)?,
        };
        self.stepper.context_mut().stats.steps += 1;
        let watched = if self.engine.model.events.is_empty() {
            Ok(())
        } else {
            self.watch_events()
        };
        self.keep().and(watched)
    }

    fn watch_events(&mut self) -> Result<()> {
        let taken = Taken {
            interval: self.last,
            before: previous_state(&self.steps, &*self.stepper),
            after: self.stepper.state(),
        };
        let found = self.watch.scan(&self.engine, &mut self.dense, &taken)?;
        if let Some(halt) = found.iter().find(|crossing| crossing.terminal) {
            copy(&mut self.record.final_state, &halt.state);
            (self.last, self.halted) = (Interval::between(self.last.start, halt.time), true);
        }
        self.record.crossings.extend(found);
        Ok(())
    }

    #[inline]
    fn keep(&mut self) -> Result<()> {
        let (end, direction) = (self.last.end, self.span().1 - self.span().0);
        loop {
            let time = match &mut self.output {
                Output::End => return Ok(()),
                Output::All => end,
                Output::Times(times) => {
                    match times.pop_if(|time| direction.signum() * (*time - end) <= 0.0) {
                        Some(time) => time,
                        None => return Ok(()),
                    }
                }
            };
            let kept = if self.halted && time == end {
                self.record.push(time, &self.record.final_state.clone())
            } else if time == end {
                self.record.push(time, self.stepper.state())
            } else {
                let node = (
                    self.last.start,
                    previous_state(&self.steps, &*self.stepper).values(),
                );
                self.record
                    .push(time, self.dense.at(&self.engine, node, time)?)
            };
            self.stepper.context_mut().check(time, kept)?;
            if matches!(self.output, Output::All) {
                return Ok(());
            }
        }
    }

    /// The dense output within the last step.
    pub(super) fn at(&mut self, time: f64) -> Result<&V> {
        check_inside(time, (self.last.start, self.last.end))?;
        if time == self.last.end {
            return Ok(self.state());
        }
        if let Some(failure) = &self.failure {
            // The failed attempt has overwritten the start of the last step.
            return Err(failure.clone());
        }
        self.dense.at(
            &self.engine,
            (
                self.last.start,
                previous_state(&self.steps, &*self.stepper).values(),
            ),
            time,
        )
    }

    /// The record, and the steps taken if they were fixed beforehand.
    pub(super) fn finish(mut self) -> (Trajectory<V>, Option<Mesh>) {
        (self.record.stats, self.record.final_time) = (self.stats(), self.last.end);
        if !self.halted {
            copy(&mut self.record.final_state, self.stepper.state());
        }
        if matches!(self.output, Output::End) {
            self.record.keep_final();
        }
        let mesh = match self.steps {
            Steps::Fixed(mesh) if !self.halted => Some(mesh.truncated(self.record.stats.steps)),
            _ => None,
        };
        (self.record, mesh)
    }
}

fn previous_state<'a, 'p, V: State>(
    steps: &'a Steps<'p, V>,
    stepper: &'a dyn Stepping<'p, V>,
) -> &'a V {
    match steps {
        Steps::Adaptive(adaptive) => adaptive
            .previous_state()
            .unwrap_or_else(|| stepper.other_state()),
        Steps::Fixed(_) => stepper.other_state(),
    }
}
