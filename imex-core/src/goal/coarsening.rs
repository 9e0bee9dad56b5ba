//! Fewer steps for an answer that is already accurate enough.
//!
//! Long steps can pass over a pulse unawares, so each try must agree with the exact value that the
//! finer run found. For a quantity at the end, that takes no more than the try's own run.

use super::meshes::FIRST_STEPS;
use super::remesh::{AIM, Aim, MAX_DIVISION, divisions, growth};
use super::search::{EstimatedRun, Search, bound};
use crate::error::Result;
use crate::estimate::{Estimate, Forecast};
use crate::solve::{Solved, solve};
use crate::vector::State;

/// A mesh is worth a try when it has at most this share of the steps of the one in hand, and that has
/// at least so many.
const WORTHWHILE: f64 = 0.5;
const FEWEST_STEPS: usize = 4 * FIRST_STEPS;
/// The tries on one mesh together take at most its steps, in at most this many runs.
const MAX_TRIES: usize = 8;
/// The most old steps that one new step replaces, at first.
const MAX_MERGED: f64 = 16.0;
/// A try that misses by more tolerances than this was unstable, or passed over something.
const NEAR_MISS: f64 = 1e3;

type Try<V> = (Solved<V>, Option<Estimate<V>>);

impl<V: State> Search<'_, '_, '_, V> {
    /// A run on `times` with all steps lengthened alike, which needs no adjoint, if that halves them.
    pub(super) fn coarsen_evenly(
        &self,
        mut times: Vec<f64>,
        mut miss: f64,
        known: Forecast,
    ) -> Result<Option<Solved<V>>> {
        let mut coarsest = None;
        loop {
            let plan = |merged: f64| {
                vec![
                    growth(miss, self.tolerance, self.pairing.facts.order).max(merged.recip());
                    times.len() - 1
                ]
            };
            let Some((solution, _)) = self.try_coarser(&times, &plan, known, false)? else {
                return Ok(coarsest);
            };
            times = solution.run(self.pairing).mesh()?.nodes();
            miss = known
                .miss(&solution.run(self.pairing), self.qoi)?
                .unwrap_or(self.tolerance);
            coarsest = Some(solution);
        }
    }

    /// `answer`, or one with far fewer steps, placed by its contributions, that also meets the tolerance.
    pub(super) fn coarsen(&mut self, mut answer: EstimatedRun<V>) -> Result<EstimatedRun<V>> {
        let known = Forecast::from(&answer.1);
        loop {
            let aim = |merged: f64| Aim {
                error: AIM * self.tolerance,
                division: (merged.recip(), MAX_DIVISION),
                cancellation: 2.0,
            };
            match self.try_coarser(
                answer.1.mesh(),
                &|merged| divisions(&answer.1, self.pairing.facts.order, aim(merged)),
                known,
                true,
            ) {
                Ok(Some((solution, Some(estimate)))) => answer = (solution, estimate),
                Ok(_) => return Ok(answer),
                Err(error) => {
                    self.best = Some(answer);
                    return Err(error);
                }
            }
        }
    }

    /// `plan` gives the divisions of each step of `times`, from the most that may be merged.
    fn try_coarser(
        &self,
        times: &[f64],
        plan: &dyn Fn(f64) -> Vec<f64>,
        known: Forecast,
        estimates: bool,
    ) -> Result<Option<Try<V>>> {
        let (steps, start, end) = (times.len() - 1, times[0], times[times.len() - 1]);
        let (mut budget, mut merged, mut factor) = (steps, MAX_MERGED, 1.0);
        for _ in (0..MAX_TRIES).filter(|_| steps >= FEWEST_STEPS) {
            let divisions = plan(merged)
                .into_iter()
                .map(|division| factor * division)
                .collect();
            let nodes = self.divide(times, divisions, (end - start).abs() / FIRST_STEPS as f64);
            let most = budget.min((WORTHWHILE * steps as f64) as usize);
            let Some(nodes) = nodes.filter(|nodes| nodes.len() - 1 <= most) else {
                break;
            };
            budget -= nodes.len() - 1;
            let verdict = match solve(self.pairing, &self.on_mesh(Some(nodes))?.settings, None) {
                // A step limit and resets divide the steps that were planned.
                Ok(solution) if solution.trajectory.stats().steps() > most => break,
                Ok(solution) => self.judge_try(solution, known, estimates),
                Err(failure) => Err(failure.into()),
            };
            match verdict {
                Ok((tried, miss)) if miss <= self.tolerance => return Ok(Some(tried)),
                Ok((_, miss)) if miss < NEAR_MISS * self.tolerance => {
                    factor *= growth(miss, self.tolerance, self.pairing.facts.order)
                }
                Err(error) if !error.is_mendable() => return Err(error),
                _ => merged = merged.sqrt(),
            }
        }
        Ok(None)
    }

    /// With the most by which it may miss.
    fn judge_try(
        &self,
        solution: Solved<V>,
        known: Forecast,
        estimates: bool,
    ) -> Result<(Try<V>, f64)> {
        let miss = known
            .miss(&solution.run(self.pairing), self.qoi)?
            .unwrap_or(0.0)
            + 2.0 * known.uncertainty;
        if !estimates || miss > self.tolerance {
            return Ok(((solution, None), miss));
        }
        let estimate = self.estimate(&solution)?;
        let miss =
            ((known.exact - estimate.value()).abs() + known.uncertainty).max(bound(&estimate));
        Ok(((solution, Some(estimate)), miss))
    }
}
