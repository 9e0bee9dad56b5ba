//! What the layers above ask of a stepper.

use super::interpolant::Interpolant;
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::problem::{Context, Role};

/// One step in time. `end` is `start + step` up to rounding, and is where the next step starts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub(crate) start: f64,
    pub(crate) step: f64,
    pub(crate) end: f64,
}

impl Interval {
    pub(crate) fn between(start: f64, end: f64) -> Self {
        Self {
            start,
            step: end - start,
            end,
        }
    }

    /// The time a fraction of the way through, which is exact at both ends.
    #[inline(always)]
    pub(crate) fn at(self, fraction: f64) -> f64 {
        if fraction == 1.0 {
            self.end
        } else {
            self.start + fraction * self.step
        }
    }
}

pub(crate) type AnyStepper<'p, V> = Box<dyn Stepping<'p, V> + 'p>;

/// A stepper with its scheme and its terms erased.
pub(crate) trait Stepping<'p, V> {
    /// Computes the next state. Given a tolerance, returns the embedded error in its units.
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64>;

    /// Exchanges the state and the other state.
    fn accept(&mut self);

    fn state(&self) -> &V;

    /// After an attempt, its result; after `accept`, the state before it.
    fn other_state(&self) -> &V;

    /// Sets the state, and keeps the Jacobian.
    fn restart(&mut self, y: &[f64]);

    /// Makes the next step independent of all before it.
    fn forget(&mut self);

    /// Solves for the algebraic part of the state, if there is one, since a constraint may have jumped at `t`.
    fn cross_stop(&mut self, t: f64) -> Result<()>;

    /// Solves for the algebraic part of a `y` that is nearly consistent.
    fn settle(&mut self, t: f64, y: &mut V) -> Result<()>;

    /// The last attempt's slopes of one term, by stage. Those of zero weight may be stale.
    fn slopes(&self, role: Role) -> &[V];

    /// The interpolant of the last step that was accepted, if this stepper fits one.
    fn interpolant(&self) -> Option<Interpolant<'_>> {
        None
    }

    /// The stage values of an attempt.
    fn stage_values(&mut self, interval: Interval) -> Result<Vec<V>>;

    /// Whether a step's result depends, even in its rounding, on the steps before it.
    fn has_memory(&self) -> bool;

    /// Roughly how many Newton iterations a change of step size costs.
    fn resize_cost(&self) -> f64;

    fn context(&self) -> &Context<'p, V>;

    fn context_mut(&mut self) -> &mut Context<'p, V>;
}

/// The methods that a stepper around an `inner` one leaves to that.
macro_rules! forward_to_inner {
    () => {
        fn state(&self) -> &V {
            self.inner.state()
        }

        fn other_state(&self) -> &V {
            self.inner.other_state()
        }

        fn restart(&mut self, y: &[f64]) {
            self.inner.restart(y);
        }

        fn forget(&mut self) {
            self.inner.forget();
        }

        fn cross_stop(&mut self, t: f64) -> Result<()> {
            self.inner.cross_stop(t)
        }

        fn settle(&mut self, t: f64, y: &mut V) -> Result<()> {
            self.inner.settle(t, y)
        }

        fn slopes(&self, role: Role) -> &[V] {
            self.inner.slopes(role)
        }

        fn has_memory(&self) -> bool {
            self.inner.has_memory()
        }

        fn resize_cost(&self) -> f64 {
            self.inner.resize_cost()
        }

        fn context(&self) -> &Context<'p, V> {
            self.inner.context()
        }

        fn context_mut(&mut self) -> &mut Context<'p, V> {
            self.inner.context_mut()
        }
    };
}
pub(super) use forward_to_inner;
