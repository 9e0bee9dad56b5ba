//! Steps along a mesh, which a step limit may divide.

use super::checkpoint::SavedPosition;
use super::limit::step_limit;
use super::mesh::Mesh;
use super::settings::{Schedule, Settings};
use crate::error::{Circumstance, ErrorKind, Result};
use crate::problem::Model;
use crate::span::Span;
use crate::step::{Interval, Stepping};
use crate::vector::State;

pub(super) struct Fixed {
    mesh: Mesh,
    span: Span,
    /// The node that the last step set out for.
    node: usize,
    /// Whether some step has ended between nodes.
    has_strayed: bool,
    /// `None` for a problem with no step limit.
    bounds: Option<Bounds>,
}

#[derive(Clone, Copy)]
struct Bounds {
    min_step: f64,
    max_step: f64,
    max_steps: usize,
}

impl Fixed {
    pub(super) fn new<V>(mesh: Mesh, model: Model<'_, V>, settings: &Settings) -> Result<Self> {
        let (has_limit, is_at_limit) = (
            model.hooks.set.has_limit(),
            matches!(settings.schedule, Some(Schedule::AtLimit)),
        );
        if is_at_limit && !has_limit {
            let (what, remedy) = (
                "`steps_at_limit` for a problem with no step limit",
                "give one with `Problem::with_step_limit`",
            );
            return Err(ErrorKind::Unsupported { what, remedy }.into());
        }
        let bounds = Bounds {
            min_step: settings.min_step,
            max_step: if is_at_limit {
                settings.max_step
            } else {
                f64::INFINITY
            },
            max_steps: settings.max_steps,
        };
        Ok(Self {
            mesh,
            span: model.span.into(),
            node: 0,
            has_strayed: false,
            bounds: has_limit.then_some(bounds),
        })
    }

    pub(super) fn steps(&self) -> usize {
        self.mesh.steps()
    }

    pub(super) fn save(&self, position: &mut SavedPosition) {
        (position.node, position.has_strayed) = (self.node, self.has_strayed);
    }

    pub(super) fn restore(&mut self, position: &SavedPosition) {
        (self.node, self.has_strayed) = (position.node.min(self.steps()), position.has_strayed);
    }

    /// Takes one step from `t`. On failure, `stepper` is still at `t`.
    #[inline]
    pub(super) fn advance<'p, V: State + 'p>(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        t: f64,
    ) -> Result<Interval> {
        let mut interval = match self.mesh.node(self.node) == t && !self.has_strayed {
            true => self.mesh.interval(self.node),
            false => self.rejoin(t),
        };
        if let Some(bounds) = self.bounds {
            interval = self.shorten(stepper, interval, bounds)?;
        }
        if interval.end.abs() >= f64::MAX {
            return Err(self.span.refuse_endless(interval.start));
        }
        stepper.attempt(interval, None)?;
        stepper.accept();
        self.node += 1;
        Ok(interval)
    }

    /// The way from `t` to the next node, after a step that was cut short or taken by hand.
    #[cold]
    fn rejoin(&mut self, t: f64) -> Interval {
        self.has_strayed = true;
        self.node -= usize::from(self.span.is_before(t, self.mesh.node(self.node)));
        while !self.span.is_before(t, self.mesh.node(self.node + 1)) {
            self.node += 1;
        }
        match self.mesh.interval(self.node) {
            whole if whole.start == t => whole,
            whole => Interval::between(t, whole.end),
        }
    }

    fn shorten<'p, V: State + 'p>(
        &self,
        stepper: &mut dyn Stepping<'p, V>,
        interval: Interval,
        bounds: Bounds,
    ) -> Result<Interval> {
        let (t, steps) = (interval.start, stepper.context().stats.steps);
        let limit = step_limit(stepper, t, bounds.min_step)?.min(bounds.max_step);
        if interval.step.abs() <= limit {
            return Ok(interval);
        }
        if steps >= bounds.max_steps {
            let error = ErrorKind::TooManySteps {
                limit: bounds.max_steps,
            }
            .at(t);
            return Err(error.under(match self.span.is_endless() {
                true => Circumstance::EndlessSpan,
                false => Circumstance::StepLimit,
            }));
        }
        Ok(Interval::between(
            t,
            self.span.step_towards(t, limit, interval.end, steps + 1),
        ))
    }

    /// The mesh of a run that took these `steps` up to `t`, if it kept to it.
    pub(super) fn into_mesh(self, steps: usize, t: f64) -> Option<Mesh> {
        (!self.has_strayed && steps == self.node && self.mesh.node(self.node) == t)
            .then(|| self.mesh.truncated(steps))
    }
}
