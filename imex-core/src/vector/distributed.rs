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
/// Every call that takes such a state is collective: all ranks make it, with the same settings.
#[derive(Clone)]
pub struct Distributed<'c> {
    owned: Vec<f64>,
    communicator: &'c SimpleCommunicator,
}

impl<'c> Distributed<'c> {
    /// The part that this rank owns. Norms and inner products are sums over `communicator`.
    pub fn new(owned: Vec<f64>, communicator: &'c SimpleCommunicator) -> Self {
        Self {
            owned,
            communicator,
        }
    }

    /// The communicator that it was made with.
    pub fn communicator(&self) -> &'c SimpleCommunicator {
        self.communicator
    }
}

#[diagnostic::do_not_recommend]
impl State for Distributed<'_> {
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
        Self::new(Vec::new(), self.communicator)
    }
}

impl Deref for Distributed<'_> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.owned
    }
}

impl DerefMut for Distributed<'_> {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.owned
    }
}

impl fmt::Debug for Distributed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distributed")
            .field("rank", &self.part())
            .field("owned", &self.owned)
            .finish()
    }
}
