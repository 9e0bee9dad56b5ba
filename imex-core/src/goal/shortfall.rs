//! What is handed back when the accuracy is not reached.

use std::fmt;

use crate::error::{Error, ErrorKind};
use crate::estimate::Estimate;
use crate::reference::GlobalError;
use crate::solve::Trajectory;
use crate::vector::State;

/// Why [`solve_to`](crate::Solver::solve_to) or [`solve_within`](crate::Solver::solve_within) fell
/// short, and the best that it found. `?` turns it into an [`Error`].
#[derive(Clone)]
pub struct Shortfall<V>(Box<Remains<V>>);

#[derive(Clone)]
struct Remains<V> {
    error: Error,
    trajectory: Option<Trajectory<V>>,
    estimate: Option<Estimate<V>>,
    global_error: Option<GlobalError<V>>,
}

impl<V> Shortfall<V> {
    pub(super) fn new(
        error: Error,
        trajectory: Option<Trajectory<V>>,
        estimate: Option<Estimate<V>>,
    ) -> Self {
        Self(Box::new(Remains {
            error,
            trajectory,
            estimate,
            global_error: None,
        }))
    }

    pub(super) fn with_global_error(mut self, error: GlobalError<V>) -> Self {
        self.0.global_error = Some(error);
        self
    }

    /// Why it stopped.
    pub fn error(&self) -> &Error {
        &self.0.error
    }

    /// The cause of [`error`](Self::error).
    pub fn kind(&self) -> &ErrorKind {
        self.error().kind()
    }

    /// The most accurate run. If none could be estimated, it is the last, which may have stopped
    /// early. It is `None` if no run was started.
    pub fn trajectory(&self) -> Option<&Trajectory<V>> {
        self.0.trajectory.as_ref()
    }

    /// From `solve_to`, the estimate for that run, if there is one.
    pub fn estimate(&self) -> Option<&Estimate<V>> {
        self.0.estimate.as_ref()
    }

    /// From `solve_within`, the error of that run, if it is known.
    pub fn global_error(&self) -> Option<&GlobalError<V>> {
        self.0.global_error.as_ref()
    }

    /// The error, the run and its estimate, owned.
    pub fn into_parts(self) -> (Error, Option<Trajectory<V>>, Option<Estimate<V>>) {
        (self.0.error, self.0.trajectory, self.0.estimate)
    }
}

impl<V: State> Shortfall<V> {
    pub(super) fn map<W>(self, convert: fn(&V) -> W) -> Shortfall<W> {
        let remains = *self.0;
        Shortfall(Box::new(Remains {
            error: remains.error,
            trajectory: remains.trajectory.map(|own| own.map(convert)),
            estimate: remains.estimate.map(|own| own.map(convert)),
            global_error: remains.global_error.map(|own| own.map(convert)),
        }))
    }
}

impl<V> From<Shortfall<V>> for Error {
    fn from(shortfall: Shortfall<V>) -> Self {
        shortfall.0.error
    }
}

impl<V> fmt::Display for Shortfall<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self.error(), f)
    }
}

/// Leaves out the states, which can be millions of numbers.
impl<V> fmt::Debug for Shortfall<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.error(), f)
    }
}

impl<V> std::error::Error for Shortfall<V> {}
