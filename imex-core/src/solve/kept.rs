//! The states that a run keeps, whatever their type.

use super::interpolants::Interpolants;
use super::mesh::{TOO_LONG, reserve};
use crate::error::ErrorKind;

#[derive(Clone, Debug, Default)]
pub(crate) struct Kept {
    pub(super) times: Vec<f64>,
    /// The states end to end, so that keeping one does not allocate.
    pub(super) values: Vec<f64>,
    pub(super) interpolants: Interpolants,
    /// The most states that may be kept. An allocator that overcommits never says no itself.
    pub(super) limit: usize,
}

impl Kept {
    /// Room for `states` of `len` values, each of which has some bytes kept `beside` it.
    pub(crate) fn with_room(
        [states, len]: [usize; 2],
        beside: usize,
        budget: usize,
    ) -> Result<Self, ErrorKind> {
        let limit = (budget / ((1 + len) * size_of::<f64>() + beside)).max(1);
        if states > limit {
            return Err(TOO_LONG);
        }
        Ok(Self {
            times: reserve(states)?,
            values: reserve(states.saturating_mul(len))?,
            interpolants: Interpolants::default(),
            limit,
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, time: f64, state: &[f64]) -> Result<(), ErrorKind> {
        if self.times.len() >= self.limit {
            return Err(TOO_LONG);
        }
        (self.times.try_reserve(1))
            .and(self.values.try_reserve(state.len()))
            .map_err(|_| TOO_LONG)?;
        self.push_last(time, state);
        Ok(())
    }

    /// For the only state that is kept, which no limit refuses.
    #[inline]
    pub(crate) fn push_last(&mut self, time: f64, state: &[f64]) {
        self.times.push(time);
        self.values.extend_from_slice(state);
    }

    /// Replaces the last state, if that is at `time`.
    pub(super) fn amend(&mut self, time: f64, state: &[f64]) {
        if self.times.last() == Some(&time) {
            let start = self.values.len() - state.len();
            self.values[start..].copy_from_slice(state);
        }
    }
}
