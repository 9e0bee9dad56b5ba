//! One pass of `solve_to`: a run, and as much of an estimate as pays back.

use super::remesh::{MAX_DIVISION, growth};
use super::search::{EstimatedRun, Search};
use crate::error::Result;
use crate::estimate::{Estimate, Forecast, Survey};
use crate::solve::{Run, Solved, Solver, solve};
use crate::vector::State;

/// An exact value that is known to this share of the tolerance judges later runs, with no reference.
const WELL_KNOWN: f64 = 0.1;
/// A rough adjoint costs about a quarter of an answer on the same mesh, and saves about a sixth of the
/// next one. So it pays back only if that is to have more than this many times the steps.
const PAYING_GROWTH: f64 = 1.5;
/// Rounding is seldom more than this share of a quantity.
const FAR_FROM_ROUNDING: f64 = 1e-13;

pub(super) enum Pass<V> {
    Estimated(Box<EstimatedRun<V>>),
    /// It missed, and these are the next nodes, if `max_steps` allows any.
    Missed(Option<Vec<f64>>),
    /// It is too far off for its error to say where to refine.
    Unsound,
}

/// What may be returned in place of an estimate.
#[derive(Clone, Copy)]
pub(super) struct Shortcuts {
    pub(super) missed: bool,
    pub(super) unsound: bool,
    /// And whether a run with room to spare is coarsened before it is estimated.
    pub(super) coarsened: bool,
}

enum Decision<V> {
    Estimate(Box<Estimate<V>>),
    Instead(Pass<V>),
}

impl<V: State> Search<'_, '_, '_, V> {
    pub(super) fn pass(&mut self, solver: &Solver<()>, shortcuts: Shortcuts) -> Result<Pass<V>> {
        let (error, trajectory) = match solve(self.pairing, &solver.settings, None) {
            Ok(solution) => match self.judge(&solution, shortcuts) {
                Ok(Decision::Estimate(estimate)) => {
                    return Ok(Pass::Estimated(Box::new((solution, *estimate))));
                }
                Ok(Decision::Instead(pass)) => {
                    self.unestimated = Some(solution.trajectory);
                    return Ok(pass);
                }
                Err(error) => (error, solution.trajectory),
            },
            Err(failure) => failure.into_parts(),
        };
        self.unestimated = Some(trajectory);
        Err(error)
    }

    /// Keeps what is known of the exact value, if that is well enough.
    pub(super) fn learn(&mut self, forecast: Option<Forecast>) {
        self.known =
            forecast.filter(|forecast| forecast.uncertainty <= WELL_KNOWN * self.tolerance);
    }

    /// Whether a run has two digits of the quantity, or all that are wanted.
    fn has_digits(&self, run: &Run<'_, '_, V>, forecast: Option<Forecast>) -> Result<bool> {
        let Some(forecast) = forecast else {
            return Ok(false);
        };
        Ok(forecast
            .miss(run, self.qoi)?
            .is_some_and(|miss| miss <= self.tolerance.max(0.01 * forecast.exact.abs())))
    }

    fn judge(&mut self, solution: &Solved<V>, shortcuts: Shortcuts) -> Result<Decision<V>> {
        let (run, qois) = (solution.run(self.pairing), [self.qoi]);
        let mut survey = None;
        let (forecast, times) = match self.known.zip(run.fixed_mesh()) {
            Some((known, mesh)) => (Some(known), mesh.nodes()),
            None => {
                let survey = survey.insert(Survey::new(&run, &qois, self.options)?);
                let mut forecast = survey.forecast(&run, self.qoi)?;
                if survey.is_far_off() && !self.has_digits(&run, forecast)? {
                    if shortcuts.unsound {
                        return Ok(Decision::Instead(Pass::Unsound));
                    }
                    forecast = None;
                }
                self.learn(forecast);
                (forecast, survey.times())
            }
        };
        if let Some(forecast) = forecast
            && let Some(miss) = forecast.miss(&run, self.qoi)?
        {
            let growth = growth(miss, self.tolerance, self.pairing.facts.order);
            // Near the limit on steps or on rounding, a full estimate is what there will be to hand back.
            let has_room = 2.0 * growth * (times.len() as f64)
                < self.solver.settings.max_steps as f64
                && self.tolerance > FAR_FROM_ROUNDING * forecast.exact.abs();
            if shortcuts.missed && has_room && miss - forecast.uncertainty > self.tolerance {
                let nodes = match survey {
                    Some(survey) if growth > PAYING_GROWTH => {
                        let guide = survey.complete(&run, &qois, &self.options.for_remeshing())?;
                        self.remesh(&guide[0], 0)
                    }
                    _ => self.divide(
                        &times,
                        vec![growth.min(MAX_DIVISION); times.len() - 1],
                        f64::INFINITY,
                    ),
                };
                return Ok(Decision::Instead(Pass::Missed(nodes)));
            }
            if shortcuts.coarsened
                && let Some(known) = self.known
                && let Some(coarser) = self.coarsen_evenly(times, miss, known)?
            {
                drop(survey);
                let estimate = self.estimate(&coarser)?;
                return Ok(Decision::Instead(Pass::Estimated(Box::new((
                    coarser, estimate,
                )))));
            }
        }
        let survey = survey.map_or_else(|| Survey::new(&run, &qois, self.options), Ok)?;
        Ok(Decision::Estimate(Box::new(
            survey.complete(&run, &qois, self.options)?.swap_remove(0),
        )))
    }
}
