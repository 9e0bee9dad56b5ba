//! A closure that changes what it holds.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A lock, and not a cell, so that the problem can still go to the threads of an ensemble.
pub struct Mutable<C>(Mutex<C>);

impl<C> Mutable<C> {
    pub(super) fn new(closure: C) -> Self {
        Self(Mutex::new(closure))
    }

    #[inline(always)]
    pub(super) fn lock(&self) -> MutexGuard<'_, C> {
        // A panic can have spoilt only scratch space.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<C: Clone> Clone for Mutable<C> {
    fn clone(&self) -> Self {
        Self::new(self.lock().clone())
    }
}

impl<C> fmt::Debug for Mutable<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mutable").finish_non_exhaustive()
    }
}
