//! The run and its reference solution, gone through forwards and then handed out backwards.
//!
//! The reference starts afresh at the same nodes whatever the memory budget, so that checkpoints there
//! give the same bits as full storage.

use std::ops::Range;

use super::checkpoints::{Checkpoints, check_slots};
use crate::error::{Error, ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Stats};
use crate::reference::{Ending, Itinerary, Link, Mark, Path, Precision, Requests, Tracer, trace};
use crate::solve::{Mesh, Run};
use crate::step::{AnyStepper, Interval, NewtonSettings};
use crate::vector::State;
use crate::vector::rows::row;

/// The bytes that the run's states, and the stretch between two checkpoints, may each take on top of
/// the budget.
const ALLOWANCE: f64 = (16 << 20) as f64;
/// The segments of the reference in a stretch. A fresh start costs about as much as one more.
const STRETCH: (f64, f64) = (8.0, 64.0);
/// The vectors in a segment of the reference, and in a checkpoint.
const VECTORS: f64 = 4.0;

/// A step of the run, with how the reference crossed it.
pub(crate) struct Step<'a> {
    pub(crate) index: usize,
    pub(crate) interval: Interval,
    /// The run's states at its ends, and after any jump at the second.
    pub(crate) y: [&'a [f64]; 2],
    pub(crate) after: &'a [f64],
    pub(crate) path: &'a Path,
    pub(crate) links: &'a [Link],
}

pub(crate) struct Record {
    pub(crate) mesh: Mesh,
    pub(crate) itinerary: Itinerary,
    /// The stations at the start of the span, as a step of their own.
    pub(crate) opening: Path,
    pub(crate) ending: Ending,
    /// Of the reference, in all.
    pub(crate) segments: usize,
    pub(crate) stats: Stats,
    precision: Precision,
    /// The states of a run that did not keep them, if they fit.
    states: Option<Vec<f64>>,
    /// If it fits.
    path: Option<Path>,
    /// The first step of each stretch.
    stretches: Vec<usize>,
    slots: usize,
}

impl Record {
    /// `budget` bounds the bytes that are stored on an average substep.
    pub(crate) fn new<V: State>(
        run: &Run<'_, '_, V>,
        requests: &Requests,
        precision: Precision,
        budget: usize,
    ) -> Result<Self> {
        let mut context = Context::new(run.engine.model)?;
        let bytes = size_of::<f64>() as f64 * context.unknowns / context.sum([1.0])?[0];
        let (mut room, steps) = (budget as f64 / bytes, run.trajectory.stats().steps());
        let (initial, mut states) = (run.initial(), None);
        if !run.kept_all() && steps as f64 <= (0.5 * room).max(ALLOWANCE / bytes) {
            let reserved = states
                .insert(initial.to_vec())
                .try_reserve_exact(steps * initial.len());
            let (what, remedy) = ("the record of the run", "lower the memory budget");
            context
                .agree(reserved.map_err(|_| Error::from(ErrorKind::TooLarge { what, remedy })))?;
            room -= (steps as f64).min(0.5 * room);
        }
        let stretch = (ALLOWANCE / (VECTORS * bytes)).clamp(STRETCH.0, STRETCH.1) as usize;
        let (mut times, mut stretches, mut segments) = (vec![run.engine.model.span.0], vec![0], 0);
        let (mut found, mut stats) = (None, Stats::default());
        let itinerary = Itinerary::new(run, requests);
        let work = trace(run, &itinerary, &precision, &mut |tracer| {
            let opening = open(run, tracer)?;
            let (mut fits, mut stretch_end) = (run.kept_all() || states.is_some(), stretch);
            if fits && VECTORS * steps as f64 <= room {
                tracer.path().expect_substeps(steps);
            }
            stats = run.walk(&mut |node| {
                let start = times[times.len() - 1];
                if !run.ends_a_step(node, start) {
                    return Ok(());
                }
                let before = tracer.path().substeps();
                let sides = run.sides(node.time, node.state);
                tracer.advance(node.time, sides)?;
                segments += tracer.path().substeps() - before;
                fits &= VECTORS * segments as f64 <= room;
                times.push(node.time);
                states
                    .iter_mut()
                    .for_each(|states| states.extend_from_slice(node.state));
                if segments >= stretch_end && node.time != run.trajectory.final_time() {
                    stretches.push(times.len() - 1);
                    stretch_end = segments + stretch;
                    restart(tracer, &tracer.mark(), sides[1], fits)?;
                }
                Ok(())
            })?;
            found = Some((
                opening,
                tracer.ending(),
                fits.then(|| std::mem::take(tracer.path())),
            ));
            Ok(())
        })?;
        stats += work;
        let (opening, ending, path) = found.expect("the work was done");
        let fixed = run
            .fixed_mesh()
            .filter(|mesh| mesh.steps() + 1 == times.len());
        let mesh = fixed.cloned().unwrap_or_else(|| Mesh::Nodes(times.into()));
        let slots = ((room / VECTORS).ceil() as usize).saturating_add(1);
        Ok(Self {
            mesh,
            itinerary,
            opening,
            ending,
            segments,
            stats,
            precision,
            states,
            path,
            stretches,
            slots,
        })
    }

    /// Shows every step, last first, and returns the work of finding those that were not stored.
    pub(crate) fn backwards<V: State>(
        &self,
        run: &Run<'_, '_, V>,
        visit: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<Stats> {
        match (&self.path, self.stored(run, 0)) {
            (Some(path), Some(_)) => {
                let state = |node: usize| self.stored(run, node).unwrap_or_default();
                self.show(run, 0..self.mesh.steps(), path, &state, visit)?;
                Ok(Stats::default())
            }
            _ => self.retrace(run, visit),
        }
    }

    /// The run's state at a node, if its states were kept here or there.
    fn stored<'a, V: State>(&'a self, run: &Run<'a, '_, V>, node: usize) -> Option<&'a [f64]> {
        match &self.states {
            Some(states) => Some(row(states, node, run.initial().len())),
            None => run.kept_all().then(|| {
                run.trajectory
                    .row(node + run.discontinuities_before(self.mesh.node(node)))
            }),
        }
    }

    /// Shows the steps a stretch at a time, each found again from a checkpoint.
    fn retrace<V: State>(
        &self,
        run: &Run<'_, '_, V>,
        visit: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<Stats> {
        let (initial, stored) = (run.initial(), |node| self.stored(run, node));
        check_slots(self.slots, self.mesh.steps())?;
        let settings = NewtonSettings {
            persistent: true,
            slack: 0.0,
            ..run.settings.newton()
        };
        let mut stepper = stored(0)
            .is_none()
            .then(|| run.engine.stepper(settings))
            .transpose()?;
        let (mut states, mut taken) = (Vec::new(), 0);
        let mut stats = trace(run, &self.itinerary, &self.precision, &mut |tracer| {
            open(run, tracer)?;
            let mut checkpoints = Checkpoints::new(
                (
                    tracer.mark(),
                    run.sides(self.mesh.node(0), initial)[1].to_vec(),
                ),
                self.stretches.len(),
                self.slots,
            );
            let mut cross = |tracer: &mut Tracer,
                             states: &mut Vec<f64>,
                             stretch: usize,
                             (mark, y): &mut (Mark, Vec<f64>)| {
                restart(tracer, mark, y, false)?;
                states.clone_from(y);
                for step in self.steps_of(stretch) {
                    match &mut stepper {
                        Some(stepper) => take_again(stepper, self.mesh.interval(step), y)?,
                        None => y.copy_from_slice(stored(step + 1).unwrap_or_default()),
                    }
                    let end = self.mesh.node(step + 1);
                    tracer.advance(end, run.sides(end, y))?;
                    if let Some(jump) = run.discontinuity_at(end) {
                        y.copy_from_slice(jump.after().values());
                    }
                    states.extend_from_slice(y);
                    taken += 1;
                }
                *mark = tracer.mark();
                Ok(())
            };
            for stretch in (0..self.stretches.len()).rev() {
                let mut start = checkpoints.restore(stretch, |stretch, state| {
                    cross(tracer, &mut states, stretch, state)
                })?;
                cross(tracer, &mut states, stretch, &mut start)?;
                drop(start);
                self.show(
                    run,
                    self.steps_of(stretch),
                    tracer.path(),
                    &|node| row(&states, node, initial.len()),
                    visit,
                )?;
            }
            Ok(())
        })?;
        stats += stepper.map_or_else(Stats::default, |stepper| stepper.context().stats);
        stats.steps += taken;
        Ok(stats)
    }

    fn steps_of(&self, stretch: usize) -> Range<usize> {
        self.stretches[stretch]
            ..self
                .stretches
                .get(stretch + 1)
                .copied()
                .unwrap_or(self.mesh.steps())
    }

    /// `path` and `state` count from the first of the `steps`.
    fn show<'a, V: State>(
        &self,
        run: &Run<'_, '_, V>,
        steps: Range<usize>,
        path: &Path,
        state: &dyn Fn(usize) -> &'a [f64],
        visit: &mut dyn FnMut(Step) -> Result<()>,
    ) -> Result<()> {
        steps.enumerate().rev().try_for_each(|(own, index)| {
            let [_, start] = run.sides(self.mesh.node(index), state(own));
            let [end, after] = run.sides(self.mesh.node(index + 1), state(own + 1));
            visit(Step {
                index,
                interval: self.mesh.interval(index),
                y: [start, end],
                after,
                path,
                links: path.links_of(own),
            })
        })
    }
}

/// Passes the stations at the start, and returns the path through them.
fn open<V: State>(run: &Run<'_, '_, V>, tracer: &mut Tracer) -> Result<Path> {
    let (start, initial) = (run.engine.model.span.0, run.initial());
    tracer.advance(start, run.sides(start, initial))?;
    let opening = std::mem::take(tracer.path());
    tracer.restart_path();
    Ok(opening)
}

fn restart(tracer: &mut Tracer, mark: &Mark, y: &[f64], keeps_path: bool) -> Result<()> {
    tracer.resume(mark, y)?;
    if !keeps_path {
        tracer.restart_path();
    }
    Ok(())
}

/// Takes `y` across a step in a way that depends on nothing else. It only serves to share the error
/// out, so it stays where it is if the step fails.
fn take_again<V: State>(
    stepper: &mut AnyStepper<'_, V>,
    interval: Interval,
    y: &mut [f64],
) -> Result<()> {
    stepper.restart(y);
    stepper.forget();
    if stepper
        .attempt(interval, None)
        .unless_recoverable()?
        .is_some()
    {
        y.copy_from_slice(stepper.other_state().values());
    }
    Ok(())
}
