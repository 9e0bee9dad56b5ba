//! Taking `Z` across a leg, in as many substeps as it needs.

use super::collocation::{Collocation, Convergence, Substep};
use super::defect::{Defect, DefectMark, ROOM_TO_DOUBLE, Truncation};
use super::effort::Effort;
use super::equation::Equation;
use super::guess::{History, Target};
use super::halving::Halving;
use super::hidden::algebraic_error;
use super::jitter::jitter;
use super::ledger::{Entry, Ledger};
use super::lookout::{Crossed, Lookout};
use super::path::Path;
use super::radau::NODES;
use super::scale::{Scale, ScaleMark, Units};
use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::problem::Stats;
use crate::span::Stop;
use crate::step::{Interval, one_sided};
use crate::vector::rows::{offset, sums};

// What a step may leave, as shares of the scale. They aim at an error of `Z` of 1% of the run's.
/// After `n` steps the run's error is the sum of `n` local ones, so this is divided by `n`.
const ITERATION: f64 = 0.005;
/// Errors of either sign add up as squares, so this is divided by the root of `n`.
const LASTING: f64 = 0.02;
/// This is gone after the next step, so only the last step keeps it small.
const PASSING: f64 = 0.2;
const PASSING_AT_THE_END: f64 = 0.01;
/// `n` starts from here, or the first few steps would leave as much as all the rest.
const HEAD_START: f64 = 30.0;
/// A step that turns out to have left this many times what it may is taken again.
const MAX_EXCESS: f64 = 5.0;

/// A leg of this share of the substeps before it leaves its last slope ten digits.
const SLIVER: f64 = 1e-6;

/// A step of the run, or what lies between two stations in it.
#[derive(Clone, Copy)]
pub(super) struct Leg<'a> {
    /// Its ends are where the terms are sampled, which is just inside a stop.
    interval: Interval,
    follows_stop: bool,
    /// Whether the state at its end is read, so that no error may be left to pass.
    is_read: bool,
    /// The run's state at its end, if there is one to compare with.
    y: Option<&'a [f64]>,
}

impl<'a> Leg<'a> {
    pub(super) fn new(
        stops: &[Stop],
        [start, end]: [f64; 2],
        is_read: bool,
        y: Option<&'a [f64]>,
    ) -> Self {
        let (interval, follows_stop) = one_sided(stops, Interval::between(start, end));
        Self {
            interval,
            follows_stop,
            is_read,
            y,
        }
    }
}

/// All that the reference needs to go on from the end of a leg: three vectors.
#[derive(Clone)]
pub(super) struct Mark {
    z: Vec<f64>,
    defect: DefectMark,
    halving: Halving,
    scale: ScaleMark,
    stats: Stats,
    lookout: Lookout,
    lengths: [f64; 2],
}

enum Attempt {
    /// With whether it had room to be twice as long.
    Passed(Entry, bool),
    /// With how far beyond the allowance its error is, if that may come from a layer at its start.
    Rejected(Option<f64>),
    Unsolved(Convergence),
}

pub(super) struct Reference<'e> {
    pub(super) equation: &'e mut dyn Equation,
    pub(super) z: Vec<f64>,
    pub(super) scale: Scale,
    pub(super) ledger: Ledger,
    /// Only its steps, and those that were rejected or failed.
    pub(super) stats: Stats,
    pub(super) lookout: Lookout,
    /// The length of the last substep, and that or a share of that of an earlier and longer one.
    pub(super) last_substep: f64,
    pub(super) reach: f64,
    pub(super) path: Option<Path>,
    effort: Effort,
    collocation: Collocation,
    history: History,
    defect: Defect,
    halving: Halving,
    /// `Z` and the lookout at the start of the leg.
    start: (Vec<f64>, Lookout),
}

impl<'e> Reference<'e> {
    pub(super) fn new(
        equation: &'e mut dyn Equation,
        initial: &[f64],
        units: Units,
        effort: Effort,
        lookout: Lookout,
    ) -> Result<Self> {
        let mut reference = Self {
            collocation: Collocation::new(equation.shape()),
            equation,
            z: initial.to_vec(),
            scale: Scale::new(units, effort.base),
            ledger: Ledger::new(initial),
            stats: Stats::default(),
            last_substep: 0.0,
            reach: 0.0,
            path: None,
            effort,
            history: History::new(initial.len()),
            defect: Defect::new(initial.len()),
            halving: Halving::new(effort.halvings),
            start: (initial.to_vec(), lookout.clone()),
            lookout,
        };
        reference.measure(Some(initial))?;
        Ok(reference)
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            z: self.z.clone(),
            defect: self.defect.mark(),
            halving: self.halving.clone(),
            scale: self.scale.mark(),
            stats: self.stats,
            lookout: self.lookout.clone(),
            lengths: [self.last_substep, self.reach],
        }
    }

    pub(super) fn resume(&mut self, mark: &Mark, y: &[f64]) -> Result<()> {
        self.z.copy_from_slice(&mark.z);
        self.defect.resume(&mark.defect);
        self.scale.resume(mark.scale);
        (self.halving, self.lookout) = (mark.halving.clone(), mark.lookout.clone());
        (self.stats, [self.last_substep, self.reach]) = (mark.stats, mark.lengths);
        self.history.clear();
        self.collocation.reset();
        self.measure(Some(y))
    }

    /// Sets the scale for the coming step, with the error from `y` if that is given.
    pub(super) fn measure(&mut self, y: Option<&[f64]>) -> Result<()> {
        let steps = self.stats.steps as f64 + HEAD_START;
        self.scale.allowance = self.effort.slack * ITERATION / steps;
        self.scale.ceiling = self.effort.local * steps;
        self.scale.measure(self.equation, Some(&self.z), y)
    }

    fn allowed(&self, leg: Leg) -> Truncation {
        Truncation {
            lasting: self.effort.slack * LASTING / (self.stats.steps as f64 + HEAD_START).sqrt(),
            passing: self.effort.slack
                * if leg.is_read {
                    PASSING_AT_THE_END
                } else {
                    PASSING
                },
            ..Truncation::default()
        }
    }

    /// Crosses a leg, and returns whether the work sufficed.
    pub(super) fn follow(&mut self, leg: Leg) -> Result<bool> {
        if leg.follows_stop {
            self.forget();
        }
        if let Some(y) = leg.y {
            let jitter = jitter(self.equation, &self.scale, &self.z, leg.interval, y)?;
            if std::mem::replace(&mut self.scale.jitter, jitter) != jitter {
                self.scale.weigh(&self.z);
            }
        }
        self.start.0.copy_from_slice(&self.z);
        self.start.1.clone_from(&self.lookout);
        for is_repeat in [false, true] {
            let Some(mut entry) = self.cross(leg, is_repeat)? else {
                return Ok(false);
            };
            // The step was judged by the error expected at its end, which may have been too large.
            self.measure(leg.y)?;
            let (shrinkage, steps) = (self.scale.shrinkage(), entry.steps as f64);
            let mean = Truncation {
                lasting: (entry.truncation_squares / steps).sqrt(),
                passing: entry.passing,
                ..Truncation::default()
            };
            let used = mean
                .beside(self.allowed(leg))
                .max(entry.iteration / (steps * self.scale.allowance));
            if is_repeat || shrinkage * used.min(1.0) <= MAX_EXCESS {
                entry.iteration *= shrinkage;
                entry.drift *= shrinkage;
                entry.truncation_squares *= shrinkage * shrinkage;
                self.ledger.book(entry, &self.scale, &self.z);
                if leg.interval.step.abs() < SLIVER * self.reach {
                    self.defect.forget();
                }
                break;
            }
            self.stats.steps -= entry.steps;
            self.stats.rejected_steps += entry.steps;
            self.rewind();
        }
        // The adjoint corrects only the differential unknowns.
        if leg.is_read && self.equation.shape().index == 1 {
            self.equation.settle(leg.interval.end, &mut self.z)?;
        }
        Ok(true)
    }

    /// Goes back to the start of the last leg.
    pub(super) fn rewind(&mut self) {
        self.z.copy_from_slice(&self.start.0);
        self.lookout.clone_from(&self.start.1);
        self.path.iter_mut().for_each(Path::rewind);
        self.forget();
    }

    /// Goes on from a state that no step has led to.
    pub(super) fn start_afresh(&mut self) -> Result<()> {
        self.forget();
        self.collocation.reset();
        self.measure(None)
    }

    /// The slope at `z`, which is at `t`. That of the last polynomial is free of the noise in a stiff term.
    pub(super) fn slope(&mut self, t: f64) -> Result<&[f64]> {
        self.defect.start(self.equation, &self.z, t)?;
        Ok(self.defect.slope())
    }

    fn forget(&mut self) {
        self.history.clear();
        self.defect.forget();
        self.collocation.renewal.demand();
    }

    /// Takes `z` to the end of the step, unless the work runs out. A repeat keeps the error that is known
    /// by then, which a first iterate would overrate.
    fn cross(&mut self, leg: Leg, is_repeat: bool) -> Result<Option<Entry>> {
        let (mut total, mut follows_run) = (Entry::default(), true);
        self.halving.start(leg.interval.step);
        while !self.halving.is_done() {
            if self.stats.steps + self.stats.rejected_steps + self.stats.failed_steps
                >= self.effort.attempts
            {
                return Ok(None);
            }
            let mut substep = subinterval(leg, self.halving.substep());
            substep.y.take_if(|_| is_repeat);
            let attempt = match self.attempt(leg, substep, follows_run) {
                // The systems of index 2 grow no easier as substeps shrink.
                Err(error)
                    if matches!(error.kind(), ErrorKind::KrylovFailed { .. })
                        && self.equation.shape().index == 2
                        && self.halving.is_divided() =>
                {
                    return Ok(None);
                }
                Err(error) if error.is_recoverable() => Attempt::Unsolved(Convergence::Failed),
                attempt => attempt?,
            };
            match attempt {
                Attempt::Passed(entry, room) => {
                    self.accept(substep, room)?;
                    total.add(entry);
                }
                Attempt::Unsolved(Convergence::Stale) => {
                    self.stats.failed_steps += 1;
                    self.collocation.renewal.demand();
                }
                _ if self.halving.is_shortest() => {
                    if self.creep(substep).unless_recoverable()? != Some(true) {
                        return Ok(None);
                    }
                    total.steps += 1;
                }
                Attempt::Rejected(layer) => {
                    self.stats.rejected_steps += 1;
                    match layer {
                        Some(excess) => self.halving.descend(excess),
                        None => self.halving.halve(false),
                    }
                    // The scale stays that of the attempt, which has seen the error at its end.
                    continue;
                }
                Attempt::Unsolved(_) => {
                    self.stats.failed_steps += 1;
                    self.collocation.renewal.demand();
                    self.halving.halve(true);
                    follows_run = false;
                }
            }
            if !self.halving.is_done() {
                self.measure(None)?;
            }
        }
        Ok(Some(total))
    }

    fn attempt(&mut self, leg: Leg, substep: Substep, follows_run: bool) -> Result<Attempt> {
        self.defect.start(self.equation, &self.z, substep.start)?;
        let target = leg
            .y
            .filter(|_| follows_run && !self.scale.is_large())
            .map(|y| Target {
                distance: leg.interval.step * self.halving.remaining(),
                y,
                error: &self.scale.error,
            });
        self.history
            .guess(&self.z, substep.step, target, self.equation.stages().values);
        let iteration =
            match self
                .collocation
                .solve(self.equation, &mut self.scale, &self.z, substep)?
            {
                Convergence::Reached(left) => left,
                other => return Ok(Attempt::Unsolved(other)),
            };
        if self.equation.shape().index == 1 {
            (self.equation)
                .check_branch(Interval::between(substep.start, substep.times[3]), &self.z)?;
        }
        let allowed = self.allowed(leg);
        let (weights, scratch) = (
            &self.scale.weights,
            &mut self.collocation.modes[..2 * self.z.len()],
        );
        let mut truncation = self.defect.measure(
            self.equation,
            &self.z,
            substep.step,
            weights,
            scratch,
            allowed,
        )?;
        if self.equation.shape().index == 2 {
            let error = algebraic_error(self.equation, &self.z, substep, weights, scratch)?;
            truncation.passing = truncation.passing.hypot(error);
        }
        let entry = Entry {
            steps: 1,
            iteration,
            truncation_squares: truncation.lasting.powi(2),
            drift: truncation.lasting
                * f64::from(truncation.is_smooth && self.halving.is_divided()),
            passing: truncation.passing,
        };
        Ok(match truncation.beside(allowed) {
            used @ ..=1.0 => Attempt::Passed(entry, ROOM_TO_DOUBLE * used <= 1.0),
            used => {
                Attempt::Rejected((!truncation.is_smooth && self.defect.is_first()).then_some(used))
            }
        })
    }

    /// Crosses the shortest of substeps by Euler's method, and tells whether that stays finite. A state that
    /// leaves zero at a jump, or runs out in a finite time, has no size for an error to be small beside.
    fn creep(&mut self, substep: Substep) -> Result<bool> {
        self.forget();
        self.defect.start(self.equation, &self.z, substep.start)?;
        for (value, node) in self.equation.stages().values.into_iter().zip(NODES) {
            offset(value, &self.z, node * substep.step, self.defect.slope());
        }
        let size = sums([self.equation.last_stage()], |[z]| [z.abs()]);
        if !self.equation.means(size)?[0].is_finite() {
            return Ok(false);
        }
        self.accept(substep, true)?;
        self.start_afresh().map(|()| true)
    }

    /// The substep may have had `room` to be twice as long.
    fn accept(&mut self, substep: Substep, room: bool) -> Result<()> {
        let crossed = Crossed {
            start: substep.start,
            step: substep.step,
            z: &self.z,
            error: &self.scale.error,
        };
        self.lookout.scan(self.equation, &crossed)?;
        self.last_substep = substep.step.abs();
        self.reach = self.last_substep.max(0.5 * self.reach);
        let values = self.equation.stages().values;
        self.history.record(substep.step, &values);
        self.z.copy_from_slice(values[3]);
        if let Some(path) = &mut self.path {
            let kept = path.push(self.halving.substep(), values.map(|stage| &*stage));
            kept.or_else(|error| self.equation.fail(error))?;
        }
        self.defect.accept(substep.step);
        self.collocation.accept();
        self.halving.accept(substep.step, room);
        self.stats.steps += 1;
        self.equation.report(substep.times[3], substep.step)
    }
}

/// The substep of a leg with this start and length, as shares of it.
fn subinterval(leg: Leg, (from, length): (f64, f64)) -> Substep {
    let Interval { start, step, end } = leg.interval;
    let time = |node: f64| {
        leg.interval
            .at(from + node * length)
            .clamp(start.min(end), start.max(end))
    };
    Substep {
        step: step * length,
        start: time(0.0),
        times: NODES.map(time),
        y: leg.y.filter(|_| length == 1.0),
    }
}
