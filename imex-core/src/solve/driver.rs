//! The loop of a run, one step at a time.

mod interruptions;
mod manual;
mod resume;

use super::adaptive::Adaptive;
use super::by_hand::ByHand;
use super::dense::{Dense, check_interpolant};
use super::events::Watch;
use super::fixed::Fixed;
use super::interpolants::Interpolants;
use super::jumps::Jumps;
use super::kept::Kept;
use super::mesh::Mesh;
use super::output::{OutputTimes, Request};
use super::settings::{Keep, Schedule, Settings};
use super::trajectory::Trajectory;
use crate::error::{Circumstance, Error, ErrorKind, Result};
use crate::problem::{Context, Stats};
use crate::span::Span;
use crate::step::{
    AnyStepper, Engine, Interval, NewtonSettings, Stepping, Tolerance, consistent_start,
};
use crate::vector::{State, copy, width};

enum StepChoice<'p, V> {
    Fixed(Fixed),
    Adaptive(Box<Adaptive<'p, V>>),
}

impl<'p, V: State> StepChoice<'p, V> {
    fn new(
        engine: &Engine<'p, V>,
        settings: &Settings,
        stepper: &dyn Stepping<'p, V>,
    ) -> Result<Self> {
        match (
            Mesh::fixed(settings, engine.model.span)?,
            settings.schedule(),
        ) {
            (None, Schedule::Adaptive(tolerance)) => {
                let adaptive = Adaptive::new(engine, settings, tolerance, stepper)?;
                Ok(Self::Adaptive(Box::new(adaptive)))
            }
            (mesh, _) => {
                let mesh = mesh.ok_or(ErrorKind::ZeroSteps)?;
                Fixed::new(mesh, engine.model, settings).map(Self::Fixed)
            }
        }
    }
}

enum Output {
    All,
    Times(OutputTimes),
    End,
}

impl Output {
    fn new<V>(engine: &Engine<'_, V>, keep: &Keep) -> Result<Self> {
        Ok(match keep {
            Keep::All => Self::All,
            Keep::Times(times) => Self::Times(OutputTimes::new(
                times,
                engine.model.span.into(),
                &engine.stops,
            )?),
            Keep::End => Self::End,
        })
    }
}

pub(crate) struct Driver<'p, V> {
    engine: Engine<'p, V>,
    stepper: AnyStepper<'p, V>,
    steps: StepChoice<'p, V>,
    output: Output,
    dense: Dense<'p, V>,
    /// `None` for a problem with no events.
    watch: Option<Watch<'p, V>>,
    jumps: Option<Jumps>,
    pub(super) by_hand: ByHand,
    /// How stages are to be solved from the first step by hand on, until that is so.
    newton_by_hand: Option<NewtonSettings>,
    /// The state at the start of the last step, if that ended in a jump or a checkpoint.
    before_jump: Option<V>,
    /// The last step, which is empty before the first.
    last: Interval,
    /// Whether a terminal event, or chatter, ended the run. Its state is then the record's final one.
    halted: bool,
    failure: Option<Error>,
    max_steps: usize,
    /// By how much differential unknowns may miss a constraint.
    leeway: Option<Tolerance>,
    /// All that the run has found but what is `kept`, which is added at the end.
    record: Trajectory<V>,
    kept: Kept,
}

impl<'p, V: State> Driver<'p, V> {
    pub(crate) fn new(mut engine: Engine<'p, V>, settings: &Settings) -> Result<Self> {
        let (initial, span) = (engine.model.initial, engine.model.span);
        let mut stepper = engine.stepper_for_output(settings.newton(), settings.interpolates())?;
        let (context, jumps) = (
            stepper.context_mut(),
            Jumps::of(engine.model, settings.units())?,
        );
        context.agree(settings.check(span, context.len() / width::<V>()))?;
        if settings.interpolates() {
            check_interpolant(context)?;
        }
        let corrected_start = match context.has_constraints() {
            true => consistent_start(context, engine.facts.max_index, settings.units().as_ref())?,
            false => None,
        };
        engine.model.index = context.model.index;
        (corrected_start.iter()).for_each(|start| stepper.restart(start.values()));
        let steps = StepChoice::new(&engine, settings, &*stepper)?;
        let output = Output::new(&engine, &settings.keep)?;
        let states = match (&settings.keep, &steps) {
            (Keep::All, StepChoice::Fixed(fixed)) => fixed.steps() + 1,
            (Keep::Times(times), _) => times.len(),
            _ => 1,
        };
        let mut record = Trajectory::unstarted(span.0, initial.state());
        (record.dae_index, record.corrected_start) = (engine.model.index, corrected_start);
        let interpolant = stepper.interpolant().filter(|_| settings.keep == Keep::All);
        let beside =
            interpolant.map_or(0, |interpolant| Interpolants::size(interpolant.rows.len()));
        let kept = Kept::with_room(
            [states, initial.values().len()],
            beside,
            settings.memory_budget,
        );
        let kept = stepper.context_mut().agree(kept.map_err(Error::from))?;
        let mut driver = Self {
            watch: (!engine.model.events.is_empty())
                .then(|| Watch::new(&engine, stepper.state()))
                .transpose()?,
            dense: Dense::new(settings.newton(), settings.interpolates()),
            last: Interval::between(span.0, span.0),
            jumps,
            by_hand: ByHand::default(),
            newton_by_hand: (settings.is_adaptive()).then(|| settings.newton_for_fixed_steps()),
            before_jump: None,
            max_steps: settings.max_steps,
            leeway: settings.units(),
            halted: false,
            failure: None,
            engine,
            stepper,
            steps,
            output,
            record,
            kept,
        };
        driver.jump(0)?;
        driver.keep()?;
        Ok(driver)
    }

    pub(crate) fn time(&self) -> f64 {
        self.last.end
    }

    pub(super) fn span(&self) -> Span {
        self.engine.model.span.into()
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
        stats.reductions += self.watch.as_ref().map_or(0, Watch::reductions);
        if let StepChoice::Adaptive(adaptive) = &self.steps {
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
        self.advance().map_err(|error| self.fail(error))
    }

    #[cold]
    fn fail(&mut self, mut error: Error) -> Error {
        if self.span().is_endless() && matches!(error.kind(), ErrorKind::TooLarge { .. }) {
            error = error.under(Circumstance::EndlessSpan);
        }
        self.failure.insert(error).clone()
    }

    #[inline]
    fn advance(&mut self) -> Result<()> {
        self.check_impulse()?;
        self.last = match &mut self.steps {
            StepChoice::Fixed(fixed) => fixed.advance(&mut *self.stepper, self.last.end)?,
            StepChoice::Adaptive(adaptive) => {
                adaptive.advance(&mut *self.stepper, self.last.end)?
            }
        };
        self.count_step()
    }

    #[inline]
    fn count_step(&mut self) -> Result<()> {
        self.stepper.context_mut().stats.steps += 1;
        self.before_jump = None;
        if matches!(self.output, Output::All)
            && let Some(interpolant) = self.stepper.interpolant()
        {
            let kept = self.kept.interpolants.push(interpolant);
            self.stepper.context_mut().check(self.last.end, kept)?;
        }
        if self.watch.is_none() && self.jumps.is_none() {
            return self.keep();
        }
        self.end_step()
    }

    #[inline]
    fn keep(&mut self) -> Result<()> {
        match self.output {
            Output::End => Ok(()),
            Output::All => self.keep_state(self.last.end, self.last.end),
            Output::Times(_) => self.keep_due_times(),
        }
    }

    fn keep_due_times(&mut self) -> Result<()> {
        while let Output::Times(requests) = &mut self.output
            && let Some(Request { label, time }) = requests.pop_due(self.last.end, self.halted)
        {
            self.keep_state(label, time)?;
        }
        Ok(())
    }

    /// Records the state at `time`, which is within the last step, under `label`.
    #[inline]
    fn keep_state(&mut self, label: f64, time: f64) -> Result<()> {
        let kept = if time != self.last.end {
            let before = previous_state(&self.steps, &*self.stepper, &self.before_jump).values();
            let state = self.dense.at(
                &self.engine,
                (self.last, before),
                self.stepper.interpolant(),
                time,
            )?;
            self.kept.push(label, state.values())
        } else if self.halted {
            self.kept.push(label, self.record.final_state.values())
        } else {
            self.kept.push(label, self.stepper.state().values())
        };
        self.stepper.context_mut().check(time, kept)
    }

    /// Steps until `asked` is within the last step, and gives the dense output there. It is the
    /// latest of `count` times that were asked for.
    pub(super) fn advance_to(&mut self, asked: f64, count: usize) -> Result<&V> {
        let span = self.span();
        let time = span.settle(span.admit(asked, count)?, &self.engine.stops, count);
        while (time - self.time()) * span.direction() > 0.0 && !self.is_finished() {
            self.step()?;
        }
        let Interval { start, end, .. } = self.last;
        if (Span { start, end }).contains(time) {
            return self.at(time);
        }
        let nearest = time.clamp(start.min(end), start.max(end));
        let up_to_there = Span {
            end: nearest,
            ..span
        };
        if up_to_there.passes_for_end(time, count) {
            return self.at(nearest);
        }
        let circumstance = match span.is_before(time, start) {
            true => Circumstance::Passed,
            false => Circumstance::Halted,
        };
        Err(ErrorKind::OutsideSpan { start, end }
            .at(asked)
            .under(circumstance))
    }

    /// The dense output within the last step.
    fn at(&mut self, time: f64) -> Result<&V> {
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
                self.last,
                previous_state(&self.steps, &*self.stepper, &self.before_jump).values(),
            ),
            // A stepper that has taken over at a checkpoint has fitted nothing yet.
            (self.stepper.interpolant()).filter(|interpolant| interpolant.interval.step != 0.0),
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
            (self.kept).push_last(self.last.end, self.record.final_state.values());
        }
        self.record.kept = self.kept.into();
        let mesh = match self.steps {
            StepChoice::Fixed(fixed) if !self.halted => {
                fixed.into_mesh(self.record.stats.steps, self.last.end)
            }
            _ => None,
        };
        (self.record, mesh)
    }
}

fn previous_state<'a, 'p, V: State>(
    steps: &'a StepChoice<'p, V>,
    stepper: &'a dyn Stepping<'p, V>,
    before_jump: &'a Option<V>,
) -> &'a V {
    match (steps, before_jump) {
        (_, Some(state)) => state,
        (StepChoice::Adaptive(adaptive), _) => adaptive
            .previous_state()
            .unwrap_or_else(|| stepper.other_state()),
        (StepChoice::Fixed(_), _) => stepper.other_state(),
    }
}
