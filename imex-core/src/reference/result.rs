//! The error of a whole solution, as the caller reads it.

#[cfg(feature = "serde")]
mod stored;

use std::fmt;

use super::doubt::Doubt;
use super::itinerary::Itinerary;
use super::sweeps::{Findings, Rows};
use crate::problem::Stats;
use crate::solve::Trajectory;
use crate::vector::{State, with_values};

/// The error that the time steps caused in every component of a solution, at the end and at each
/// kept time. As everywhere, exact = computed + error.
///
/// It prints as a short report.
#[derive(Clone)]
pub struct GlobalError<V> {
    final_time: f64,
    at_end: V,
    corrected: V,
    uncertainty: V,
    times: Vec<f64>,
    kept: Rows,
    time_errors: Vec<f64>,
    final_time_error: f64,
    doubt: Option<Doubt>,
    stats: Stats,
}

impl<V: State> GlobalError<V> {
    pub(super) fn new(run: &Trajectory<V>, itinerary: &Itinerary, findings: Findings) -> Self {
        let (like, stations) = (run.final_state(), &itinerary.stations);
        let delay_at = |time: f64| {
            findings.delays
                [stations.partition_point(|own| itinerary.span.is_before(own.time, time))]
        };
        let has_halted = run
            .crossings()
            .iter()
            .any(|crossing| crossing.is_terminal());
        Self {
            final_time: run.final_time(),
            time_errors: Vec::from_iter(
                run.discontinuities().iter().map(|own| delay_at(own.time())),
            ),
            final_time_error: match has_halted {
                true => findings.delays.last().copied().unwrap_or(f64::NAN),
                false => 0.0,
            },
            at_end: with_values(like, &findings.end.errors),
            corrected: with_values(like, &findings.end.corrected),
            uncertainty: with_values(like, &findings.end.uncertainties),
            times: run.times().to_vec(),
            kept: findings.kept,
            doubt: findings.doubt,
            stats: findings.stats,
        }
    }

    pub(crate) fn map<W>(self, convert: fn(&V) -> W) -> GlobalError<W> {
        GlobalError {
            final_time: self.final_time,
            at_end: convert(&self.at_end),
            corrected: convert(&self.corrected),
            uncertainty: convert(&self.uncertainty),
            times: self.times,
            kept: self.kept,
            time_errors: self.time_errors,
            final_time_error: self.final_time_error,
            doubt: self.doubt,
            stats: self.stats,
        }
    }

    /// The exact state at [`final_time`](Self::final_time) less the computed one.
    pub fn at_end(&self) -> &V {
        &self.at_end
    }

    /// The computed final state plus its error, which is usually far closer to the exact one.
    pub fn corrected(&self) -> &V {
        &self.corrected
    }

    /// How far each component of [`at_end`](Self::at_end) may itself be off. It is usually
    /// pessimistic, but is no proof. It is infinite when the [work ran out](Doubt::WorkLimit), or the
    /// [events are in doubt](Doubt::Grazing).
    pub fn uncertainty(&self) -> &V {
        &self.uncertainty
    }

    /// Whether the uncertainty at the end is at most a quarter of the error, in the mean square over
    /// the components. One whose error happens to be small is compared with the typical error.
    pub fn is_reliable(&self) -> bool {
        self.doubt.is_none()
    }

    /// The reason, if it is not [reliable](Self::is_reliable).
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }

    /// The time at which the solution ends.
    pub fn final_time(&self) -> f64 {
        self.final_time
    }

    /// The exact time of the terminal event that ended the run less [`final_time`](Self::final_time), or
    /// zero if none did. It is NaN if the reference did not come to that event, and for a distributed state.
    pub fn final_time_error(&self) -> f64 {
        self.final_time_error
    }

    /// The exact time less the computed one, for each of the solution's
    /// [discontinuities](crate::Solution::discontinuities). It is NaN where the reference did not come.
    pub fn discontinuity_time_errors(&self) -> &[f64] {
        &self.time_errors
    }

    /// The times of the solution's kept states.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The error at each of the [`times`](Self::times). At a reset it is that of the state on each side of
    /// it, which the exact solution has at [another time](Self::discontinuity_time_errors). Between those two times, the
    /// uncertainty is infinite.
    pub fn errors(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.rows(&self.kept.errors)
    }

    /// The computed state plus its error, at each of the [`times`](Self::times).
    pub fn corrected_states(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.rows(&self.kept.corrected)
    }

    /// How far the error at each of the [`times`](Self::times) may itself be off.
    pub fn uncertainties(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.rows(&self.kept.uncertainties)
    }

    /// The work that finding the error took. Its steps are those of the reference solution, and its
    /// calls include those of a run that had to be made again.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    fn rows<'a>(
        &self,
        values: &'a [f64],
    ) -> impl ExactSizeIterator<Item = &'a [f64]> + DoubleEndedIterator + use<'a, V> {
        let len = self.at_end.values().len();
        (0..self.times.len()).map(move |index| &values[index * len..][..len])
    }
}

/// Leaves out the states, which can be millions of numbers.
impl<V> fmt::Debug for GlobalError<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GlobalError")
            .field("final_time", &self.final_time)
            .field("doubt", &self.doubt)
            .field("stats", &self.stats)
            .finish_non_exhaustive()
    }
}
