//! Conditions to watch for during a run.

use std::fmt;
use std::sync::Arc;

/// The sign changes that count, as seen in the direction of integration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Direction {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Both.
    #[default]
    Either,
}

type Function<V> = dyn Fn(f64, &V) -> f64 + Send + Sync;

/// A function of `(t, y)` whose roots are located on the dense output.
///
/// A root is found when the sign differs between the ends of a step, so two roots within one step
/// hide each other: bound the step with [`Solver::max_step`](crate::Solver::max_step) if they can
/// be that close. A function that comes to zero and stays there has its root where it arrives.
///
/// A root at the start of the span, or within rounding of the initial state, does not count.
#[derive(Clone)]
#[must_use]
pub struct Event<V> {
    pub(crate) function: Arc<Function<V>>,
    pub(crate) direction: Direction,
    pub(crate) terminal: bool,
}

impl<V> Event<V> {
    /// Records each root of `function`. For a distributed state, the parts' values are added.
    pub fn new(function: impl Fn(f64, &V) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            function: Arc::new(function),
            direction: Direction::Either,
            terminal: false,
        }
    }

    /// Counts only sign changes in this direction.
    pub fn direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }

    /// Ends the run at the first root. Other events with the same root are reported too.
    pub fn terminal(self) -> Self {
        Self {
            terminal: true,
            ..self
        }
    }
}

impl<V> fmt::Debug for Event<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("direction", &self.direction)
            .field("terminal", &self.terminal)
            .finish_non_exhaustive()
    }
}
