//! All that a run needs to go on.
//!
//! It holds no Jacobian, factors or predictor. Those may be the caller's own, and would tie a stored format to
//! the solvers' insides. So the run that takes a checkpoint drops them too.

use std::fmt;

use super::by_hand::ByHand;
use super::flat::FlatTrajectory;
use crate::problem::Stats;

/// Where a run was, and all that it had kept. [`Integrator::checkpoint`](crate::Integrator::checkpoint) takes
/// one, and [`Solver::resume`](crate::Solver::resume) goes on from it. With the `serde` feature it can be stored.
#[derive(Clone)]
pub struct Checkpoint(pub(super) Box<Contents>);

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Contents {
    /// Of the problem and the options.
    pub(super) fingerprints: Vec<u32>,
    /// Its final state is the run's present one.
    pub(super) run: FlatTrajectory,
    pub(super) position: SavedPosition,
    pub(super) by_hand: ByHand,
    /// The calls of `advance_to`.
    pub(super) requests: usize,
}

/// What a run knows beside its record.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct SavedPosition {
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) last_start: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) last_step: f64,
    /// The state at the start of the last step.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    pub(super) before: Vec<f64>,
    pub(super) is_halted: bool,
    pub(super) has_step_control: bool,
    /// On a fixed mesh.
    pub(super) node: usize,
    pub(super) has_strayed: bool,
    pub(super) control: Control,
    pub(super) events: Vec<SavedEvent>,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) event_reach: f64,
    pub(super) jumps_left: usize,
    pub(super) outputs_left: usize,
}

/// What chooses an adaptive run's next step. Zero stands for a number that is not yet known.
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Control {
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) next_length: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) last_length: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) last_error: f64,
    pub(super) is_steepening: bool,
    /// For constraints of index 1: a length, and then a slope and two reaches for each algebraic unknown.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    pub(super) pace: Vec<f64>,
}

/// What is known of an event function.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct SavedEvent {
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) value: f64,
    /// Zero on its root.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) sign: f64,
    pub(super) is_resting: bool,
    /// The side that it must not leave its root by, or zero.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) barrier: f64,
}

impl Checkpoint {
    /// The time that the run had reached.
    pub fn time(&self) -> f64 {
        self.0.run.final_time
    }

    /// The [values](crate::State::values) of its state there.
    pub fn state_values(&self) -> &[f64] {
        &self.0.run.final_state
    }

    /// Its work up to there.
    pub fn stats(&self) -> Stats {
        self.0.run.stats
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoint")
            .field("time", &self.time())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
