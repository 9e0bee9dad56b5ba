//! Conditions to watch for during a run.

use std::fmt;
use std::sync::Arc;

use super::jump::SharedChange;
use crate::error::ErrorKind;
use crate::vector::State;

pub(crate) const EVENT_NOT_FINITE: ErrorKind = ErrorKind::NotFinite {
    what: "an event function",
};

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

impl Direction {
    /// That in which a function leaves the side with this `sign`.
    pub(crate) fn away_from(sign: f64) -> Self {
        if sign < 0.0 {
            Self::Rising
        } else {
            Self::Falling
        }
    }

    /// Whether a root that is met from the side with this `sign` counts.
    pub(crate) fn counts_from(self, sign: f64) -> bool {
        self == Self::Either || self == Self::away_from(sign)
    }
}

type EventFn<V> = dyn Fn(f64, &V) -> f64 + Send + Sync;

/// A function of `(t, y)` whose roots are located on the dense output.
///
/// A root is found when the sign differs between the ends of a step, so two roots within one step
/// hide each other: bound the step with [`Solver::max_step`](crate::Solver::max_step) if they can
/// be that close. A function that comes to zero and stays there has its root where it arrives.
///
/// A root at the start of the span, or within rounding of the initial state, does not count. Nor does
/// one that the state is put on, or carried across, by a [reset](Self::reset) or a jump.
#[derive(Clone)]
#[must_use]
pub struct Event<V> {
    pub(crate) function: Arc<EventFn<V>>,
    pub(crate) direction: Direction,
    pub(crate) terminal: bool,
    pub(super) reset: Option<SharedChange<V>>,
}

impl<V> Event<V> {
    /// Records each root of `function`. For a distributed state, the parts' values are added.
    pub fn new(function: impl Fn(f64, &V) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            function: Arc::new(function),
            direction: Direction::Either,
            terminal: false,
            reset: None,
        }
    }

    /// The same for a function of the state's [values](State::values), whatever its type.
    ///
    /// ```
    /// use imex_core::{Event, Problem, Solver, schemes::Ark436L2Sa};
    ///
    /// let problem = Problem::new(vec![1.0], (0.0, 1.0))
    ///     .implicit_on_slices(|_t, y, out| out[0] = -y[0])
    ///     .with_event(Event::on_slices(|_t, y| y[0] - 0.5));
    /// let solution = Solver::new(Ark436L2Sa).solve(&problem)?;
    /// assert!((solution.crossings()[0].time() - 2_f64.ln()).abs() < 1e-5);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    pub fn on_slices(function: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Self
    where
        V: State,
    {
        Self::new(move |t, y| function(t, y.values()))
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

    /// Changes the state at each root by a closure `|t, y|`, and goes on from there.
    ///
    /// The closure is called again for errors and gradients, so it must depend on nothing but its
    /// arguments. To switch a mode, keep that in a component that the terms read and leave constant.
    ///
    /// ```
    /// use imex_core::{Event, Problem, Solver, schemes::Ark436L2Sa};
    ///
    /// let bounce = Event::new(|_t, y: &[f64; 2]| y[0]).reset(|_t, y| y[1] *= -0.5);
    /// let ball = Problem::new([1.0, 0.0], (0.0, 1.5))
    ///     .explicit(|_t, y, out| *out = [y[1], -2.0])
    ///     .with_event(bounce);
    /// let solution = Solver::new(Ark436L2Sa).solve(&ball)?;
    /// assert!((solution.final_state()[0] - 0.25).abs() < 1e-9);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    pub fn reset(self, reset: impl Fn(f64, &mut V) + Send + Sync + 'static) -> Self {
        Self {
            reset: Some(Arc::new(reset)),
            ..self
        }
    }
}

impl<V> fmt::Debug for Event<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("direction", &self.direction)
            .field("terminal", &self.terminal)
            .field("resets", &self.reset.is_some())
            .finish_non_exhaustive()
    }
}
