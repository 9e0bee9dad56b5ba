//! What a run computed, whether or not it reached the end.

use std::sync::Arc;

use super::crossing::{Crossing, Discontinuity};
use super::kept::Kept;
use crate::problem::Stats;
use crate::step::Interpolant;
use crate::vector::State;

/// The states that a run kept, its events and its work. It does not borrow the problem.
#[derive(Clone, Debug)]
pub struct Trajectory<V> {
    pub(super) kept: Arc<Kept>,
    pub(super) final_time: f64,
    pub(super) final_state: V,
    pub(super) crossings: Vec<Crossing<V>>,
    pub(super) discontinuities: Vec<Discontinuity<V>>,
    pub(super) stats: Stats,
    pub(super) dae_index: usize,
    pub(super) corrected_start: Option<V>,
}

impl<V: State> Trajectory<V> {
    /// That of a run with no events and no constraints.
    pub(crate) fn new(kept: Kept, (final_time, final_state): (f64, V), stats: Stats) -> Self {
        Self {
            kept: Arc::new(kept),
            final_time,
            final_state,
            crossings: Vec::new(),
            discontinuities: Vec::new(),
            stats,
            dae_index: 0,
            corrected_start: None,
        }
    }

    pub(super) fn unstarted(time: f64, state: V) -> Self {
        Self::new(Kept::default(), (time, state), Stats::default())
    }

    /// The same with states of another type. The two share what was kept.
    pub(crate) fn map<W>(&self, convert: fn(&V) -> W) -> Trajectory<W> {
        Trajectory {
            kept: self.kept.clone(),
            final_time: self.final_time,
            final_state: convert(&self.final_state),
            crossings: Vec::from_iter(self.crossings.iter().map(|own| own.map(convert))),
            discontinuities: Vec::from_iter(
                self.discontinuities.iter().map(|own| own.map(convert)),
            ),
            stats: self.stats,
            dae_index: self.dae_index,
            corrected_start: self.corrected_start.as_ref().map(convert),
        }
    }

    /// Makes this the record of the same run with `Keep::End`, and returns what it had kept.
    pub(crate) fn keep_only_end(&mut self) -> Self {
        let mut kept = Kept::default();
        kept.push_last(self.final_time, self.final_state.values());
        let mut end = Self::new(
            kept,
            (self.final_time, self.final_state.clone()),
            self.stats,
        );
        end.crossings = std::mem::take(&mut self.crossings);
        end.discontinuities = std::mem::take(&mut self.discontinuities);
        (end.dae_index, end.corrected_start) = (self.dae_index, self.corrected_start.take());
        std::mem::replace(self, end)
    }

    /// The times of the kept states. With [`Keep::All`](crate::Keep::All), that of a
    /// [discontinuity](Self::discontinuities) is there twice, once for each side.
    pub fn times(&self) -> &[f64] {
        &self.kept.times
    }

    /// The kept state at `times()[index]`, if there is one.
    pub fn state(&self, index: usize) -> Option<&[f64]> {
        (index < self.kept.times.len()).then(|| self.row(index))
    }

    /// The kept states, in the order of [`times`](Self::times).
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        (0..self.kept.times.len()).map(|index| self.row(index))
    }

    /// The interpolant of the step from `start`, if that was kept.
    pub(crate) fn interpolant(&self, start: f64) -> Option<Interpolant<'_>> {
        self.kept.interpolants.get(start)
    }

    pub(crate) fn row(&self, index: usize) -> &[f64] {
        let len = self.final_state.values().len();
        &self.kept.values[index * len..][..len]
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
