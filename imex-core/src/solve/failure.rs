//! What a run that stopped early hands back.

use std::fmt;

use super::trajectory::Trajectory;
use crate::error::{Error, ErrorKind};
use crate::vector::State;

/// A run that stopped early: why, and all that it had computed. `?` turns it into an [`Error`].
#[derive(Clone)]
pub struct Failure<V>(Box<(Error, Trajectory<V>)>);

impl<V> Failure<V> {
    pub(crate) fn new(error: Error, partial: Trajectory<V>) -> Self {
        Self(Box::new((error, partial)))
    }

    /// Why and when the run stopped.
    pub fn error(&self) -> &Error {
        &self.0.0
    }

    /// The cause of [`error`](Self::error).
    pub fn kind(&self) -> &ErrorKind {
        self.error().kind()
    }

    /// The run up to its last accepted step.
    pub fn trajectory(&self) -> &Trajectory<V> {
        &self.0.1
    }

    /// The error and the partial run, owned.
    pub fn into_parts(self) -> (Error, Trajectory<V>) {
        *self.0
    }
}

impl<V: State> Failure<V> {
    pub(super) fn map<W>(&self, convert: fn(&V) -> W) -> Failure<W> {
        Failure::new(self.error().clone(), self.trajectory().map(convert))
    }
}

impl<V> From<Failure<V>> for Error {
    fn from(failure: Failure<V>) -> Self {
        failure.into_parts().0
    }
}

impl<V> fmt::Display for Failure<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self.error(), f)
    }
}

/// Leaves out the states, which can be millions of numbers.
impl<V> fmt::Debug for Failure<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.error(), f)
    }
}

impl<V> std::error::Error for Failure<V> {}
