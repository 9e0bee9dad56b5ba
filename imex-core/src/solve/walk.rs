//! A finished run's states in order, whether or not it kept them.

use super::by_hand::ByHand;
use super::driver::Driver;
use super::run::Run;
use super::settings::{Keep, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Stats;
use crate::span::Span;
use crate::vector::State;

/// The end of a step, or a kept time. Several can have the same time.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub(crate) time: f64,
    pub(crate) state: &'a [f64],
    /// Its number among the kept states.
    pub(crate) kept: Option<usize>,
    pub(crate) is_last: bool,
    /// Whether it is the first of the two kept sides of a jump.
    pub(crate) precedes_a_jump: bool,
}

impl<V: State> Run<'_, '_, V> {
    /// Shows every node, in constant memory. Returns the work of making the run again, if it had to.
    pub(crate) fn walk(&self, visit: &mut dyn FnMut(Node) -> Result<()>) -> Result<Stats> {
        let (record, last) = (self.trajectory, self.trajectory.final_time());
        let direction = Span::from(self.engine.model.span).direction();
        let node = |time, state, kept| Node {
            time,
            state,
            kept,
            is_last: false,
            precedes_a_jump: false,
        };
        let mut kept = (record.times().iter().zip(record.states()).enumerate())
            .map(|(index, (&time, state))| Node {
                precedes_a_jump: self.kept_all() && record.times().get(index + 1) == Some(&time),
                ..node(time, state, Some(index))
            })
            .peekable();
        let mut stats = Stats::default();
        if let Some(steps) = self.every_step {
            for (&time, state) in steps.times().iter().zip(steps.states()) {
                visit(node(time, state, None))?;
            }
        } else if !self.kept_all() {
            let settings = self.replay_settings()?;
            let mut driver = Driver::new(self.engine.for_replay(), &settings)?;
            // The last step is not needed, and a terminal event may have cut it short.
            for step in 0..record.stats().steps().saturating_sub(1) {
                if self.settings.by_hand.has_checkpoint(step) {
                    driver.start_afresh(&settings)?;
                }
                let stepped = match self.settings.by_hand.length(step) {
                    Some(length) => driver.step_by(length),
                    None => driver.step(),
                };
                match stepped {
                    // A callback that refuses only this time costs the nodes that were not kept.
                    Err(error) if is_transient(&error) => break,
                    stepped => stepped?,
                }
                let time = driver.time();
                if (last - time) * direction <= 0.0 {
                    break;
                }
                while let Some(due) = kept.next_if(|due| (time - due.time) * direction >= 0.0) {
                    visit(due)?;
                }
                visit(Node {
                    time,
                    state: driver.state().values(),
                    kept: None,
                    is_last: false,
                    precedes_a_jump: false,
                })?;
            }
            stats = Stats {
                steps: 0,
                rejected_steps: 0,
                failed_steps: 0,
                ..driver.stats()
            };
        }
        kept.try_for_each(&mut *visit)?;
        visit(Node {
            is_last: true,
            ..node(last, record.final_state().values(), None)
        })?;
        Ok(stats)
    }

    /// Whether a node is the end of the step from `start`, and not output or a repeat.
    pub(crate) fn ends_a_step(&self, node: Node, start: f64) -> bool {
        node.time != start && (node.kept.is_none() || self.kept_all())
    }

    /// Those of a run that takes the same steps, and keeps no more than that needs.
    fn replay_settings(&self) -> Result<Settings> {
        if self.settings.by_hand.has_changed_state {
            let (what, remedy) = (
                "making a run again whose state was changed by hand",
                "solve with `Keep::All`, or make the change in `Problem::with_step_hook`",
            );
            return Err(ErrorKind::Unsupported { what, remedy }.into());
        }
        Ok(Settings {
            keep: Keep::End,
            by_hand: ByHand::default(),
            ..self.settings.clone()
        })
    }
}

/// Whether a run that once succeeded can end so from a recoverable error, or a NaN, alone.
fn is_transient(error: &Error) -> bool {
    error.is_mendable() || matches!(error.kind(), ErrorKind::NotLinear)
}
