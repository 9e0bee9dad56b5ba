//! What a run computed, whether or not it reached the end.

use super::crossing::{Crossing, Discontinuity};
use super::mesh::{TOO_LONG, reserve};
use super::pieces::Pieces;
use crate::error::ErrorKind;
use crate::problem::Stats;
use crate::step::Piece;
use crate::vector::State;

/// The states that a run kept, its events and its work. It does not borrow the problem.
#[derive(Clone, Debug)]
pub struct Trajectory<V> {
    pub(super) times: Vec<f64>,
    /// The kept states end to end, so that keeping one does not allocate.
    values: Vec<f64>,
    pub(super) pieces: Pieces,
    /// The most states that may be kept. An allocator that overcommits never says no itself.
    limit: usize,
    pub(super) final_time: f64,
    pub(super) final_state: V,
    pub(super) crossings: Vec<Crossing<V>>,
    discontinuities: Vec<Discontinuity<V>>,
    pub(super) stats: Stats,
    pub(super) dae_index: usize,
    pub(super) corrected_start: Option<V>,
}

impl<V: State> Trajectory<V> {
    pub(crate) fn empty(final_time: f64, final_state: V, stats: Stats) -> Self {
        Self {
            times: Vec::new(),
            values: Vec::new(),
            pieces: Pieces::default(),
            limit: 0,
            final_time,
            final_state,
            crossings: Vec::new(),
            discontinuities: Vec::new(),
            stats,
            dae_index: 0,
            corrected_start: None,
        }
    }

    /// `beside` is the bytes that are kept with each state.
    pub(crate) fn reserve(
        &mut self,
        states: usize,
        beside: usize,
        budget: usize,
    ) -> Result<(), ErrorKind> {
        let each = size_of::<f64>() + size_of_val(self.final_state.values()) + beside;
        self.limit = (budget / each).max(1);
        if states > self.limit {
            return Err(TOO_LONG);
        }
        self.times = reserve(states)?;
        self.values = reserve(states.saturating_mul(self.final_state.values().len()))?;
        Ok(())
    }

    #[inline]
    pub(crate) fn push(&mut self, time: f64, state: &V) -> Result<(), ErrorKind> {
        if self.times.len() == self.limit {
            return Err(TOO_LONG);
        }
        self.times
            .try_reserve(1)
            .and(self.values.try_reserve(state.values().len()))
            .map_err(|_| TOO_LONG)?;
        self.times.push(time);
        self.values.extend_from_slice(state.values());
        Ok(())
    }

    /// Replaces the last kept state, if that is at `time`.
    pub(super) fn amend(&mut self, time: f64, state: &V) {
        if self.times.last() == Some(&time) {
            let start = self.values.len() - state.values().len();
            self.values[start..].copy_from_slice(state.values());
        }
    }

    pub(super) fn push_discontinuity(&mut self, new: Discontinuity<V>) -> Result<(), ErrorKind> {
        // Each holds two states, and its crossing a third.
        if 3 * self.discontinuities.len() >= self.limit.max(3) {
            let (what, remedy) = ("the record of the run's jumps", "raise `memory_budget`");
            return Err(ErrorKind::TooLarge { what, remedy });
        }
        self.discontinuities.push(new);
        Ok(())
    }

    /// Says where the run ended, and what it took.
    pub(crate) fn end(&mut self, time: f64, state: V, stats: Stats) {
        (self.final_time, self.final_state, self.stats) = (time, state, stats);
    }

    pub(crate) fn keep_final(&mut self) {
        self.times.push(self.final_time);
        self.values.extend_from_slice(self.final_state.values());
    }

    /// Makes this the record of the same run with `Keep::End`, and returns what it had kept.
    pub(crate) fn keep_only_end(&mut self) -> Self {
        let mut end = Self::empty(self.final_time, self.final_state.clone(), self.stats);
        end.crossings = std::mem::take(&mut self.crossings);
        end.discontinuities = std::mem::take(&mut self.discontinuities);
        (end.dae_index, end.corrected_start) = (self.dae_index, self.corrected_start.take());
        end.keep_final();
        std::mem::replace(self, end)
    }

    /// The times of the kept states. With [`Keep::All`](crate::Keep::All), that of a
    /// [discontinuity](Self::discontinuities) is there twice, once for each side.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The kept state at `times()[index]`, if there is one.
    pub fn state(&self, index: usize) -> Option<&[f64]> {
        (index < self.times.len()).then(|| self.row(index))
    }

    /// The kept states, in the order of [`times`](Self::times).
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        (0..self.times.len()).map(|index| self.row(index))
    }

    /// The interpolant of the step from `start`, if that was kept.
    pub(crate) fn piece(&self, start: f64) -> Option<Piece<'_>> {
        self.pieces.get(start)
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let len = self.final_state.values().len();
        &self.values[index * len..][..len]
    }

    /// The time that the run reached.
    pub fn final_time(&self) -> f64 {
        self.final_time
    }

    /// The state there.
    pub fn final_state(&self) -> &V {
        &self.final_state
    }

    /// The roots of the problem's events, in the order in which they were met.
    pub fn crossings(&self) -> &[Crossing<V>] {
        &self.crossings
    }

    /// Both sides of every reset and jump, in order, whatever else was kept.
    pub fn discontinuities(&self) -> &[Discontinuity<V>] {
        &self.discontinuities
    }

    /// The index of the constraints of a singular mass matrix, which is 1 or 2, or 0 if there are none.
    pub fn dae_index(&self) -> usize {
        self.dae_index
    }

    /// The state that the run started from, if the algebraic unknowns of the given one did not meet the
    /// constraints and were solved for.
    pub fn corrected_initial_state(&self) -> Option<&V> {
        self.corrected_start.as_ref()
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
