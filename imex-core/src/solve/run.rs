//! What dense output and estimates read of a solution.

use super::crossing::Discontinuity;
use super::dense::Dense;
use super::mesh::Mesh;
use super::settings::{Keep, Settings};
use super::trajectory::Trajectory;
use crate::error::{ErrorKind, Result, require};
use crate::problem::{Facet, check_agreement};
use crate::span::Span;
use crate::step::{Engine, Interval, NewtonSettings};
use crate::vector::{Plain, State};

/// A solution with only the state's type left, so that what reads it is compiled once.
pub(crate) struct Run<'s, 'p, V> {
    pub(crate) engine: Engine<'p, V>,
    pub(crate) trajectory: &'s Trajectory<V>,
    pub(crate) settings: &'s Settings,
    pub(super) fixed_mesh: Option<&'s Mesh>,
    /// Every step of a run that kept only its end, where that is at hand.
    pub(crate) every_step: Option<&'s Trajectory<V>>,
}

/// What states are wanted of a run.
#[derive(Clone, Copy)]
pub(super) enum Question<'a> {
    At(&'a [f64]),
    JustBefore(f64),
    StageValues(usize),
}

impl Run<'_, '_, Plain> {
    #[inline(never)]
    pub(super) fn plain_answer(&self, question: Question<'_>) -> Result<Vec<Plain>> {
        self.answer(question)
    }

    #[cfg(feature = "plot")]
    #[inline(never)]
    pub(super) fn plain_mesh(&self) -> Result<Mesh> {
        self.mesh()
    }
}

impl<'s, V: State> Run<'s, '_, V> {
    pub(crate) fn kept_all(&self) -> bool {
        self.settings.keep == Keep::All
    }

    /// Fails unless all parts of a distributed state ask the same of it.
    pub(crate) fn check_parts(&self, more: impl FnOnce() -> Vec<Facet>) -> Result<()> {
        check_agreement(self.engine.model.initial.like, || {
            [vec![self.settings.keeping()], more()].concat()
        })
    }

    /// The state that the run started from.
    pub(crate) fn initial(&self) -> &[f64] {
        (self.trajectory.corrected_initial_state())
            .map_or(self.engine.model.initial.values(), V::values)
    }

    pub(crate) fn span(&self) -> Span {
        self.engine.model.span.into()
    }

    /// The number of discontinuities before `time`.
    pub(crate) fn discontinuities_before(&self, time: f64) -> usize {
        let all = self.trajectory.discontinuities();
        all.partition_point(|own| self.span().is_before(own.time, time))
    }

    pub(crate) fn discontinuity_at(&self, time: f64) -> Option<&'s Discontinuity<V>> {
        let next = self
            .trajectory
            .discontinuities()
            .get(self.discontinuities_before(time));
        next.filter(|own| own.time == time)
    }

    /// The states before and after the node at `time`, given `either`.
    pub(crate) fn sides<'a>(&self, time: f64, either: &'a [f64]) -> [&'a [f64]; 2]
    where
        's: 'a,
    {
        self.discontinuity_at(time)
            .map_or([either; 2], |own| [own.before.values(), own.after.values()])
    }

    pub(super) fn all_times(&self) -> Result<&'s [f64]> {
        let (what, remedy) = (
            "looking into steps that were not kept",
            "solve with `Keep::All`; what `Keep::Times` kept is in `times` and `states`",
        );
        if self.kept_all() {
            Ok(self.trajectory.times())
        } else {
            Err(ErrorKind::Unsupported { what, remedy }.into())
        }
    }

    /// The time that `asked`, one of `count`, counts as, and the last node that is not after it.
    pub(super) fn locate(&self, asked: f64, count: usize) -> Result<(f64, usize)> {
        let times = self.all_times()?;
        let span = Span::from((self.engine.model.span.0, self.trajectory.final_time()));
        let node_before =
            |time: f64| times.partition_point(|&node| (time - node) * span.direction() >= 0.0) - 1;
        let mut time = span.admit(asked, count)?;
        if times[node_before(time)] != time {
            time = span.settle(time, &self.engine.stops, count);
        }
        Ok((time, node_before(time)))
    }

    /// The time that `asked`, one of `count`, counts as.
    pub(crate) fn settle(&self, asked: f64, count: usize) -> Result<f64> {
        let span = Span::from((self.engine.model.span.0, self.trajectory.final_time()));
        Ok(span.settle(span.admit(asked, count)?, &self.engine.stops, count))
    }

    pub(super) fn answer(&self, question: Question<'_>) -> Result<Vec<V>> {
        self.check_parts(|| {
            vec![match question {
                Question::At(times) => Facet::of("the times that are asked for", times.to_vec()),
                Question::JustBefore(time) => Facet::of("the time of `just_before`", [time]),
                Question::StageValues(step) => {
                    Facet::of("the step of `stage_values`", [step as f64])
                }
            }]
        })?;
        match question {
            Question::At(times) => self.sample(times),
            Question::JustBefore(time) => match self.discontinuity_at(self.locate(time, 1)?.0) {
                Some(jump) => Ok(vec![jump.before.clone()]),
                None => self.sample(&[time]),
            },
            Question::StageValues(step) => self.stage_values(step),
        }
    }

    fn stage_values(&self, step: usize) -> Result<Vec<V>> {
        let (times, steps) = (self.all_times()?, self.trajectory.stats().steps());
        require(
            step < steps,
            "the number of the step",
            step as f64,
            "below the number of steps",
        )?;
        // The second row of a jump is where the next step starts.
        let jumps = self.trajectory.discontinuities().iter();
        let row = jumps.fold(step, |row, jump| {
            row + usize::from(!self.span().is_before(times[row], jump.time()))
        });
        let mut stepper = self.engine.stepper(NewtonSettings::REPLAY)?;
        stepper.restart(self.trajectory.row(row));
        stepper.stage_values(Interval::between(times[row], times[row + 1]))
    }

    fn sample(&self, times: &[f64]) -> Result<Vec<V>> {
        let mut dense = Dense::new(self.settings.newton(), self.settings.interpolates());
        let state = |&time: &f64| {
            let (time, index) = self.locate(time, times.len())?;
            let node = (self.trajectory.times()[index], self.trajectory.row(index));
            if node.0 == time {
                Ok(self.engine.model.initial.with_values(node.1))
            } else {
                let step = Interval::between(node.0, self.trajectory.times()[index + 1]);
                dense
                    .at(
                        &self.engine,
                        (step, node.1),
                        self.trajectory.interpolant(node.0),
                        time,
                    )
                    .cloned()
            }
        };
        times.iter().map(state).collect()
    }

    /// The steps that were taken. An adaptive run that did not keep them is made again.
    pub(crate) fn mesh(&self) -> Result<Mesh> {
        if let Some(mesh) = self.fixed_mesh {
            return Ok(mesh.clone());
        }
        let mut times = vec![self.engine.model.span.0];
        self.walk(&mut |node| {
            times.extend(
                self.ends_a_step(node, times[times.len() - 1])
                    .then_some(node.time),
            );
            Ok(())
        })?;
        Ok(Mesh::Nodes(times.into()))
    }

    /// The steps that were fixed beforehand, if they were.
    pub(crate) fn fixed_mesh(&self) -> Option<&'s Mesh> {
        self.fixed_mesh
    }
}
