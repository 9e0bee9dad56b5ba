//! A state spread over the ranks of an MPI communicator.

use std::fmt;
use std::ops::{Deref, DerefMut};

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::State;

/// This rank's part of a vector that is spread over a communicator. It dereferences to the slice
/// of values that the rank owns, which may be empty.
///
/// Every call that takes such a state is collective: all ranks make it, with the same settings. Ranks
/// that differ in those get [`PartsDiffer`](crate::ErrorKind::PartsDiffer).
pub struct Distributed<'c, C = SimpleCommunicator> {
    owned: Vec<f64>,
    communicator: &'c C,
}

impl<'c> Distributed<'c> {
    /// The part that this rank owns. Norms and inner products are sums over `communicator`.
    pub fn new(owned: Vec<f64>, communicator: &'c SimpleCommunicator) -> Self {
        Self::with_communicator(owned, communicator)
    }
}

impl<'c, C: Communicator> Distributed<'c, C> {
    /// The same as [`new`](Distributed::new) for any kind of communicator, such as a Cartesian one.
    pub fn with_communicator(owned: Vec<f64>, communicator: &'c C) -> Self {
        Self {
            owned,
            communicator,
        }
    }

    /// The communicator that it was made with.
    pub fn communicator(&self) -> &'c C {
        self.communicator
    }
}

impl<C> Clone for Distributed<'_, C> {
    fn clone(&self) -> Self {
        let owned = self.owned.clone();
        Self { owned, ..*self }
    }
}

#[diagnostic::do_not_recommend]
impl<C: Communicator> State for Distributed<'_, C> {
    const DISTRIBUTED: bool = true;

    fn values(&self) -> &[f64] {
        &self.owned
    }

    fn values_mut(&mut self) -> &mut [f64] {
        &mut self.owned
    }

    fn sum_over_parts(&self, partial: &mut [f64]) {
        // The crate has no reduction in place, and a copy on the stack keeps steps from allocating.
        let mut stack = [0.0; 64];
        let mine = match stack.get_mut(..partial.len()) {
            Some(short) => short,
            None => &mut vec![0.0; partial.len()],
        };
        mine.copy_from_slice(partial);
        self.communicator
            .all_reduce_into(&*mine, partial, SystemOperation::sum());
    }

    fn least_over_parts(&self, own: f64) -> f64 {
        let mut least = own;
        self.communicator
            .all_reduce_into(&own, &mut least, SystemOperation::min());
        least
    }

    fn part(&self) -> u32 {
        self.communicator.rank().unsigned_abs()
    }

    fn placeholder(&self) -> Self {
        Self::with_communicator(Vec::new(), self.communicator)
    }
}

impl<C> Deref for Distributed<'_, C> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.owned
    }
}

impl<C> DerefMut for Distributed<'_, C> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.owned
    }
}

impl<C: Communicator> fmt::Debug for Distributed<'_, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distributed")
            .field("rank", &self.part())
            .field("owned", &self.owned)
            .finish()
    }
}
