//! The solution between nodes.
//!
//! It is a shorter step of the scheme itself from the node before. That has the scheme's order
//! and its stability, where a polynomial through the slopes would swing on stiff problems.

use crate::error::Result;
use crate::problem::Stats;
use crate::step::{AnyStepper, Engine, Interval, NewtonSettings};
use crate::vector::State;
use crate::vector::rows::update;

/// By index, the share of the run's step below which algebraic unknowns would drown in rounding. Within it the
/// output is a straight line, whose error is the square of that.
const SHORTEST_SHARE: [f64; 3] = [0.0, 1e-6, 1e-4];

/// A stepper apart from the run's own, so that asking for output never changes the run.
pub(crate) struct Dense<'p, V: 'p> {
    settings: NewtonSettings,
    stepper: Option<AnyStepper<'p, V>>,
    between: Option<V>,
}

impl<'p, V: State> Dense<'p, V> {
    pub(crate) fn new(settings: NewtonSettings) -> Self {
        Self {
            settings: NewtonSettings {
                persistent: true,
                ..settings
            },
            stepper: None,
            between: None,
        }
    }

    /// The solution at `t`, given that it is `y` at the start of the `step` that `t` is in.
    pub(crate) fn at(
        &mut self,
        engine: &Engine<'p, V>,
        (step, y): (Interval, &[f64]),
        t: f64,
    ) -> Result<&V> {
        let stepper = match &mut self.stepper {
            Some(stepper) => stepper,
            empty => empty.insert(engine.stepper(self.settings.clone())?),
        };
        stepper.restart(y);
        let (node, shortest) = (step.start, step.at(SHORTEST_SHARE[engine.model.index]));
        if (t - node).abs() < 1e-290 {
            return Ok(stepper.state());
        }
        if (t - node).abs() < (shortest - node).abs() {
            stepper.attempt(Interval::between(node, shortest), None)?;
            let (start, between) = (
                stepper.state(),
                self.between.insert(stepper.other_state().clone()),
            );
            let share = (t - node) / (shortest - node);
            update(
                between.values_mut(),
                [start.values()],
                move |end, [start]| start + share * (end - start),
            );
            return Ok(between);
        }
        stepper.attempt(Interval::between(node, t), None)?;
        Ok(stepper.other_state())
    }

    /// Makes the next output independent of all before it.
    pub(crate) fn forget(&mut self) {
        self.stepper.iter_mut().for_each(|stepper| stepper.forget());
    }

    pub(crate) fn stats(&self) -> Stats {
        self.stepper
            .as_ref()
            .map_or_else(Stats::default, |stepper| stepper.context().stats)
    }
}
