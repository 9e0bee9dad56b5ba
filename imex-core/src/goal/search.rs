//! The passes of `solve_to`.

use super::meshes::CONSOLATION_STEPS;
use super::pass::{Pass, Shortcuts};
use super::shortfall::Shortfall;
use crate::error::{Circumstance, Error, ErrorKind, Obstacle, Result, require};
use crate::estimate::{
    CHANGED_STATES, Estimate, EstimateOptions, Forecast, Quantity, estimate, facets,
};
use crate::problem::Facet;
use crate::reference::Doubt;
use crate::solve::{Settings, Solved, Solver, Trajectory};
use crate::span::Span;
use crate::step::Pairing;
use crate::vector::{Plain, State};

pub(super) const MAX_PASSES: usize = 40;
/// Passes in a row that may fail, or that rounding may leave no hope for.
const PATIENCE: usize = 5;
/// Passes in a row that may go with no full estimate.
const MAX_MISSES: usize = 3;
/// Local control can need far more steps than the quantity does. After so many, an even mesh is tried.
const FIRST_MAX_STEPS: usize = 1000;
const EVEN_STEPS: f64 = 64.0;

pub(super) type EstimatedRun<V> = (Solved<V>, Estimate<V>);

#[inline(never)]
pub(super) fn search_plain(
    solver: Solver<()>,
    pairing: Pairing<'_, Plain>,
    qoi: &Quantity<'_, Plain>,
    tolerance: f64,
    options: &EstimateOptions,
) -> Result<EstimatedRun<Plain>, Shortfall<Plain>> {
    search(solver, pairing, qoi, tolerance, options)
}

pub(super) fn search<V: State>(
    mut solver: Solver<()>,
    pairing: Pairing<'_, V>,
    qoi: &Quantity<'_, V>,
    tolerance: f64,
    options: &EstimateOptions,
) -> Result<EstimatedRun<V>, Shortfall<V>> {
    Settings::stop_at_jumps(&mut solver.settings, pairing.model);
    let mut search = Search {
        solver: &solver,
        pairing,
        qoi,
        options,
        tolerance,
        best: None,
        known: None,
        unestimated: None,
        coarsening: true,
    };
    search.run().map_err(|error| match search.best {
        Some((solved, estimate)) => Shortfall::new(error, Some(solved.trajectory), Some(estimate)),
        None => Shortfall::new(error, search.unestimated, None),
    })
}

pub(super) struct Search<'a, 'q, 'p, V> {
    pub(super) solver: &'a Solver<()>,
    pub(super) pairing: Pairing<'p, V>,
    pub(super) qoi: &'a Quantity<'q, V>,
    pub(super) options: &'a EstimateOptions,
    pub(super) tolerance: f64,
    pub(super) best: Option<EstimatedRun<V>>,
    pub(super) known: Option<Forecast>,
    pub(super) unestimated: Option<Trajectory<V>>,
    /// Longer steps can be unstable, which no contribution foretells. Once they were, none follow.
    pub(super) coarsening: bool,
}

/// The error that an estimate vouches for.
pub(super) fn bound<V: State>(estimate: &Estimate<V>) -> f64 {
    estimate.error().abs() + 2.0 * estimate.uncertainty()
}

/// What the passes so far have used up.
#[derive(Default)]
struct Tries {
    /// Passes in a row that failed, that left no hope, and that had no full estimate.
    failures: usize,
    hopeless: usize,
    misses: usize,
    has_tried_local: bool,
    /// Whether the next mesh is an even one, which nothing speaks for.
    is_guess: bool,
}

impl<V: State> Search<'_, '_, '_, V> {
    fn run(&mut self) -> Result<EstimatedRun<V>> {
        self.check()?;
        let is_given = self.solver.settings.schedule.is_some();
        let mut next = match is_given {
            true => self.solver.clone(),
            false => self
                .locally_controlled()
                .max_steps(FIRST_MAX_STEPS.min(self.solver.settings.max_steps)),
        };
        let mut tries = Tries {
            has_tried_local: !is_given,
            ..Tries::default()
        };
        for pass in 0..MAX_PASSES {
            let shortcuts = Shortcuts {
                missed: tries.misses < MAX_MISSES && pass + 1 < MAX_PASSES,
                unsound: std::mem::take(&mut tries.is_guess) && !tries.has_tried_local,
                coarsened: self.best.is_none(),
            };
            next = match self.pass(&next, shortcuts) {
                Ok(Pass::Estimated(answer)) if bound(&answer.1) <= self.tolerance => {
                    return self.coarsen(*answer);
                }
                Ok(Pass::Estimated(answer)) => self.refine(*answer, pass, &mut tries)?,
                Ok(Pass::Missed(nodes)) => {
                    tries.misses += 1;
                    self.on_mesh(nodes)?
                }
                Ok(Pass::Unsound) => {
                    tries.has_tried_local = true;
                    self.locally_controlled()
                }
                Err(error) => self.recover(error, &next, pass, &mut tries)?,
            };
        }
        Err(self.not_met(Obstacle::NoProgress))
    }

    fn check(&self) -> Result<()> {
        let (settings, model) = (&self.solver.settings, self.pairing.model);
        settings.check_parts(model, self.pairing.facts, || {
            let own = vec![
                Facet::of("the tolerance", [self.tolerance]),
                settings.keeping(),
            ];
            [own, facets(&[self.qoi], self.options)].concat()
        })?;
        require(
            self.tolerance > 0.0,
            "the tolerance",
            self.tolerance,
            "positive",
        )?;
        if model.hooks.change_states() {
            return Err(CHANGED_STATES.into());
        }
        let span = Span::from(model.span);
        if span.is_endless() && !model.has_terminal_event() {
            return Err(
                span.refuse_end("a time that can be reached, unless there is a terminal event")
            );
        }
        Ok(())
    }

    /// The solver to try after one that `failed` with this `error`, if there is any hope.
    fn recover(
        &mut self,
        error: Error,
        failed: &Solver<()>,
        pass: usize,
        tries: &mut Tries,
    ) -> Result<Solver<()>> {
        let (span, allowed) = (
            Span::from(self.pairing.model.span),
            self.solver.settings.max_steps,
        );
        tries.failures += 1;
        let is_cut_short =
            self.best.is_none() && matches!(error.kind(), ErrorKind::TooManySteps { .. });
        if is_cut_short && span.is_endless() && failed.settings.max_steps < allowed {
            return Ok(self.locally_controlled());
        }
        if is_cut_short && !span.is_endless() {
            // Local control gets all the steps that are allowed if the even mesh will not do.
            tries.has_tried_local = failed.settings.max_steps == allowed;
            tries.is_guess = true;
            return self.on_mesh(self.divide(
                &[span.start, span.end],
                vec![EVEN_STEPS],
                f64::INFINITY,
            ));
        }
        if !error.is_mendable() {
            return Err(error);
        }
        if tries.failures > PATIENCE {
            return Err(error.under(Circumstance::Refined));
        }
        let try_local = !std::mem::replace(&mut tries.has_tried_local, true);
        self.after_failure(failed, pass, try_local)
    }

    /// Takes in an `answer` that is not accurate enough, and gives the solver for a better one.
    fn refine(
        &mut self,
        answer: EstimatedRun<V>,
        pass: usize,
        tries: &mut Tries,
    ) -> Result<Solver<()>> {
        let estimate = &answer.1;
        self.learn(estimate.is_reliable().then(|| estimate.into()));
        let is_hopeless = estimate.doubt().is_some_and(Doubt::is_boundless)
            || estimate.rounding() > self.tolerance && !estimate.is_reliable();
        (tries.failures, tries.misses) = (0, 0);
        tries.hopeless = if is_hopeless { tries.hopeless + 1 } else { 0 };
        let obstacle = self.obstacle(estimate, tries.hopeless);
        let best = self.best.as_ref().map(|best| &best.1);
        let nodes = match best.filter(|best| {
            self.coarsening && best.is_reliable() && bound(estimate) > 10.0 * bound(best)
        }) {
            Some(best) => {
                self.coarsening = false;
                self.remesh(best, pass)
            }
            None => self.remesh(estimate, pass),
        };
        // An estimate that is not reliable says little, so then the later run is preferred.
        if best.is_none_or(|best| {
            bound(estimate) < bound(best) || !(best.is_reliable() || estimate.is_reliable())
        }) {
            self.best = Some(answer);
        }
        match obstacle {
            Some(reason) => Err(self.not_met(reason)),
            None => self.on_mesh(nodes),
        }
    }

    /// What rules the tolerance out, after so many `hopeless` passes in a row.
    fn obstacle(&self, estimate: &Estimate<V>, hopeless: usize) -> Option<Obstacle> {
        let rounding = estimate.rounding();
        let spent = 2 * estimate.by_step().len() > CONSOLATION_STEPS;
        match estimate.doubt() {
            Some(Doubt::ExplicitDerivative | Doubt::ImplicitDerivative) => {
                Some(Obstacle::WrongDerivative)
            }
            _ if 4.0 * rounding > self.tolerance && estimate.error().abs() <= 10.0 * rounding
                || self.is_out_of_reach(estimate) && spent =>
            {
                Some(Obstacle::Rounding)
            }
            doubt => (hopeless == PATIENCE || hopeless > 1 && spent).then_some(match doubt {
                Some(doubt) if doubt.is_of_events() => Obstacle::Events,
                Some(Doubt::WorkLimit) => Obstacle::NoProgress,
                _ => Obstacle::Sensitivity,
            }),
        }
    }

    pub(super) fn estimate(&self, solved: &Solved<V>) -> Result<Estimate<V>> {
        Ok(estimate(&solved.run(self.pairing), &[self.qoi], self.options)?.swap_remove(0))
    }

    pub(super) fn not_met(&self, reason: Obstacle) -> Error {
        let reached = self
            .best
            .as_ref()
            .map_or(f64::INFINITY, |best| bound(&best.1));
        ErrorKind::ToleranceNotMet {
            tolerance: self.tolerance,
            reached,
            reason,
        }
        .into()
    }
}
