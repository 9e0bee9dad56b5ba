//! One pass of `solve_to`: a run, and as much of an estimate as pays back.

use super::remesh::{MAX_DIVISION, growth};
use super::search::{Answer, Search};
use crate::error::Result;
use crate::estimate::{Estimate, Forecast, Survey};
use crate::problem::System;
use crate::scheme::Scheme;
use crate::solve::{Run, Solution, Solver};

/// An exact value that is known to this share of the tolerance judges later runs, with no reference.
const WELL_KNOWN: f64 = 0.1;
/// A rough adjoint costs about a quarter of an answer on the same mesh, and saves about a sixth of the
/// next one. So it pays back only if that is to have more than this many times the steps.
const PAYING_GROWTH: f64 = 1.5;
/// Rounding is seldom more than this share of a quantity.
const FAR_FROM_ROUNDING: f64 = 1e-13;

pub(super) enum Pass<'p, P: System> {
    Estimated(Box<Answer<'p, P>>),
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

enum Verdict<'p, P: System> {
    Estimate(Box<Estimate<P::State>>),
    Instead(Pass<'p, P>),
}

impl<'p, S: Scheme, P: System> Search<'_, '_, 'p, S, P> {
    pub(super) fn pass(&mut self, solver: &Solver<S>, shortcuts: Shortcuts) -> Result<Pass<'p, P>> {
        let (error, trajectory) = match solver.solve(self.problem) {
            Ok(solution) => match self.judge(&solution, shortcuts) {
                Ok(Verdict::Estimate(estimate)) => {
                    return Ok(Pass::Estimated(Box::new((solution, *estimate))));
                }
                Ok(Verdict::Instead(pass)) => {
                    self.unestimated = Some(solution.into_trajectory());
                    return Ok(pass);
                }
                Err(error) => (error, solution.into_trajectory()),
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
    fn has_digits(&self, run: &Run<'_, '_, P::State>, forecast: Option<Forecast>) -> Result<bool> {
        let Some(forecast) = forecast else {
            return Ok(false);
        };
        Ok(forecast
            .miss(run, self.qoi)?
            .is_some_and(|miss| miss <= self.tolerance.max(0.01 * forecast.exact.abs())))
    }

    fn judge(
        &mut self,
        solution: &Solution<'p, P>,
        shortcuts: Shortcuts,
    ) -> Result<Verdict<'p, P>> {
        let (run, qois) = (solution.run(), [self.qoi]);
        let mut survey = None;
        let (forecast, times) = match self.known.zip(run.fixed_mesh()) {
            Some((known, mesh)) => (Some(known), mesh.nodes()),
            None => {
                let survey = survey.insert(Survey::new(&run, &qois, self.options)?);
                let mut forecast = survey.forecast(&run, self.qoi)?;
                if survey.is_far_off() && !self.has_digits(&run, forecast)? {
                    if shortcuts.unsound {
                        return Ok(Verdict::Instead(Pass::Unsound));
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
            let growth = growth(miss, self.tolerance, S::ORDER);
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
                return Ok(Verdict::Instead(Pass::Missed(nodes)));
            }
            if shortcuts.coarsened
                && let Some(known) = self.known
                && let Some(coarser) = self.coarsen_evenly(times, miss, known)?
            {
                drop(survey);
                let estimate = coarser.estimate_quantity(self.qoi, self.options)?;
                return Ok(Verdict::Instead(Pass::Estimated(Box::new((
                    coarser, estimate,
                )))));
            }
        }
        let survey = survey.map_or_else(|| Survey::new(&run, &qois, self.options), Ok)?;
        Ok(Verdict::Estimate(Box::new(
            survey.complete(&run, &qois, self.options)?.swap_remove(0),
        )))
    }
}
