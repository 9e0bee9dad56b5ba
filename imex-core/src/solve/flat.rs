//! A trajectory as plain numbers, which is how it is stored.

use std::sync::Arc;

use super::crossing::{Crossing, Discontinuity};
use super::interpolants::Interpolants;
use super::kept::Kept;
use super::trajectory::Trajectory;
use crate::problem::{Direction, Stats};
use crate::vector::State;

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct FlatTrajectory {
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    times: Vec<f64>,
    /// End to end.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    states: Vec<f64>,
    /// The start, the length and the end of each step whose interpolant was kept.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    interpolated_steps: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    interpolants: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    pub(super) final_time: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    pub(super) final_state: Vec<f64>,
    crossings: Vec<CrossingRecord>,
    discontinuities: Vec<DiscontinuityRecord>,
    #[cfg_attr(feature = "serde", serde(with = "crate::problem::Counters"))]
    pub(super) stats: Stats,
    pub(super) dae_index: usize,
    /// Empty if there is none.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    corrected_initial_state: Vec<f64>,
}

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct CrossingRecord {
    event: usize,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    time: f64,
    is_rising: bool,
    is_terminal: bool,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    state: Vec<f64>,
}

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct DiscontinuityRecord {
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    time: f64,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    before: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::numbers"))]
    after: Vec<f64>,
    events: Vec<usize>,
    jumps: Vec<usize>,
}

impl FlatTrajectory {
    /// A run in progress has what it has `kept` apart from the rest.
    pub(super) fn of<V: State>(run: &Trajectory<V>, kept: &Kept) -> Self {
        let values = |state: &V| state.values().to_vec();
        let crossings = run.crossings.iter().map(|own| CrossingRecord {
            event: own.event,
            time: own.time,
            is_rising: own.direction == Direction::Rising,
            is_terminal: own.terminal,
            state: values(&own.state),
        });
        let discontinuities = run.discontinuities.iter().map(|own| DiscontinuityRecord {
            time: own.time,
            before: values(&own.before),
            after: values(&own.after),
            events: own.events.clone(),
            jumps: own.jumps.clone(),
        });
        let (interpolated_steps, interpolants) = kept.interpolants.to_numbers();
        Self {
            times: kept.times.clone(),
            states: kept.values.clone(),
            interpolated_steps,
            interpolants,
            final_time: run.final_time,
            final_state: values(&run.final_state),
            crossings: crossings.collect(),
            discontinuities: discontinuities.collect(),
            stats: run.stats,
            dae_index: run.dae_index,
            corrected_initial_state: run.corrected_start.as_ref().map_or(Vec::new(), values),
        }
    }

    /// Whether its lists have the lengths that reading it relies on.
    #[cfg(feature = "serde")]
    pub(super) fn fits_together(&self) -> bool {
        use crate::scheme::stages::MAX_GALERKIN_DEGREE;

        let len = self.final_state.len();
        let roots = self.crossings.iter().map(|own| &own.state);
        let sides = (self.discontinuities.iter()).flat_map(|own| [&own.before, &own.after]);
        let (steps, rest) = self.interpolated_steps.as_chunks::<3>();
        let has_degree =
            |degree| steps.len().checked_mul(degree * len) == Some(self.interpolants.len());
        self.times.len().checked_mul(len) == Some(self.states.len())
            && roots.chain(sides).all(|state| state.len() == len)
            && [0, len].contains(&self.corrected_initial_state.len())
            && rest.is_empty()
            && (1..=MAX_GALERKIN_DEGREE).any(has_degree)
            && self.dae_index <= 2
    }

    /// `None` if some list of values is no `state`.
    pub(super) fn into_trajectory<V: State>(
        self,
        state: &dyn Fn(&[f64]) -> Option<V>,
    ) -> Option<Trajectory<V>> {
        let crossings = self.crossings.into_iter().map(|own| {
            Some(Crossing {
                event: own.event,
                time: own.time,
                direction: if own.is_rising {
                    Direction::Rising
                } else {
                    Direction::Falling
                },
                terminal: own.is_terminal,
                state: state(&own.state)?,
            })
        });
        let discontinuities = self.discontinuities.into_iter().map(|own| {
            Some(Discontinuity {
                time: own.time,
                before: state(&own.before)?,
                after: state(&own.after)?,
                events: own.events,
                jumps: own.jumps,
            })
        });
        let corrected = &self.corrected_initial_state;
        Some(Trajectory {
            kept: Arc::new(Kept {
                limit: self.times.len(),
                times: self.times,
                values: self.states,
                interpolants: Interpolants::from_numbers(
                    &self.interpolated_steps,
                    self.interpolants,
                ),
            }),
            final_time: self.final_time,
            final_state: state(&self.final_state)?,
            crossings: crossings.collect::<Option<_>>()?,
            discontinuities: discontinuities.collect::<Option<_>>()?,
            stats: self.stats,
            dae_index: self.dae_index,
            corrected_start: if corrected.is_empty() {
                None
            } else {
                Some(state(corrected)?)
            },
        })
    }
}
