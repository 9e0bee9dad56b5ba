//! The solution between nodes.
//!
//! It is a shorter step of the scheme itself from the node before. That has the scheme's order
//! and its stability, where a polynomial through the slopes would swing on stiff problems.

use crate::error::Result;
use crate::problem::Stats;
use crate::step::{AnyStepper, Engine, Interval, NewtonSettings};
use crate::vector::State;

/// A stepper apart from the run's own, so that asking for output never changes the run.
pub(crate) struct Dense<'p, V: 'p> {
    settings: NewtonSettings,
    stepper: Option<AnyStepper<'p, V>>,
}

impl<'p, V: State> Dense<'p, V> {
    pub(crate) fn new(settings: NewtonSettings) -> Self {
        Self {
            settings: NewtonSettings {
                persistent: true,
                ..settings
            },
            stepper: None,
        }
    }

    /// The solution at `t`, given that it is `y` at `node`.
    pub(crate) fn at(
        &mut self,
        engine: &Engine<'p, V>,
        (node, y): (f64, &[f64]),
        t: f64,
    ) -> Result<&V> {
        let stepper = match &mut self.stepper {
            Some(stepper) => stepper,
            empty => empty.insert(engine.stepper(self.settings.clone())?),
        };
        stepper.restart(y);
        if (t - node).abs() < 1e-290 {
            return Ok(stepper.state());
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
