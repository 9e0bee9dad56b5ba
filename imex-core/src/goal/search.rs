//! The passes of `solve_to`.

use super::meshes::CONSOLATION_STEPS;
use super::pass::{Pass, Shortcuts};
use super::shortfall::Shortfall;
use crate::error::{Circumstance, Error, ErrorKind, Obstacle, Result, require};
use crate::estimate::{
    CHANGED_STATES, Estimate, EstimateOptions, Forecast, Ingredient, Qoi, Quantity, estimate,
    facets,
};
use crate::problem::{Facet, System};
use crate::reference::Doubt;
use crate::solve::{Settings, Solution, Solved, Solver, Trajectory};
use crate::span::Span;
use crate::step::{Pairing, SchemeChoice};
use crate::vector::{AsPlain, Lens, Plain, State, is_plain};

pub(super) const MAX_PASSES: usize = 40;
/// Passes in a row that may fail, or that rounding may leave no hope for.
const PATIENCE: usize = 5;
/// Passes in a row that may go with no full estimate.
const MAX_MISSES: usize = 3;
/// Local control can need far more steps than the quantity does. After so many, an even mesh is tried.
const FIRST_MAX_STEPS: usize = 1000;
const EVEN_STEPS: f64 = 64.0;

pub(super) type EstimatedRun<V> = (Solved<V>, Estimate<V>);
type Estimated<'p, P> = (Solution<'p, P>, Estimate<<P as System>::State>);

impl<S: SchemeChoice> Solver<S> {
    /// Solves on better and better meshes until the error in `qoi`, as estimated and with the
    /// estimate's own uncertainty, is within the absolute `tolerance`.
    ///
    /// The solver's steps or tolerances, if it has any, give only the first mesh. A mesh with over
    /// twice the steps that are needed is coarsened, so only `qoi` is sure to be accurate.
    ///
    /// # Errors
    ///
    /// The tolerance is not met, or solving or estimating fails for a reason that shorter steps do
    /// not mend. The [`Shortfall`] holds the best result.
    pub fn solve_to<'p, P: System>(
        &self,
        problem: &'p P,
        qoi: &Qoi<'_, P::State, impl Ingredient<P::State> + ?Sized>,
        tolerance: f64,
    ) -> Result<Estimated<'p, P>, Shortfall<P::State>> {
        self.solve_to_with(problem, qoi, tolerance, &EstimateOptions::default())
    }

    /// The same, with options for the estimates.
    ///
    /// # Errors
    ///
    /// As for [`solve_to`](Self::solve_to).
    pub fn solve_to_with<'p, P: System>(
        &self,
        problem: &'p P,
        qoi: &Qoi<'_, P::State, impl Ingredient<P::State> + ?Sized>,
        tolerance: f64,
        options: &EstimateOptions,
    ) -> Result<Estimated<'p, P>, Shortfall<P::State>> {
        let (solver, method) = (self.retyped(), self.method());
        let (solved, estimate) = if const { is_plain::<P::State>() } {
            search_plain(
                solver,
                method.as_plain(problem),
                &qoi.plain_quantity(),
                tolerance,
                options,
            )
            .map(|(solved, estimate)| (solved.map(AsPlain::to_own), estimate.map(AsPlain::to_own)))
            .map_err(|shortfall| shortfall.map(AsPlain::to_own))
        } else {
            search(
                solver,
                method.as_itself(problem),
                &qoi.own_quantity(),
                tolerance,
                options,
            )
        }?;
        Ok((Solution::new(problem, method, solved), estimate))
    }
}

#[inline(never)]
fn search_plain(
    solver: Solver<()>,
    pairing: Pairing<'_, Plain>,
    qoi: &Quantity<'_, Plain>,
    tolerance: f64,
    options: &EstimateOptions,
) -> Result<EstimatedRun<Plain>, Shortfall<Plain>> {
    search(solver, pairing, qoi, tolerance, options)
}

fn search<V: State>(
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

impl<V: State> Search<'_, '_, '_, V> {
    fn run(&mut self) -> Result<EstimatedRun<V>> {
        let settings = &self.solver.settings;
        settings.check_parts(self.pairing.model, self.pairing.facts, || {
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
        if self.pairing.model.hooks.change_states() {
            return Err(CHANGED_STATES.into());
        }
        let span = Span::from(self.pairing.model.span);
        if span.is_endless() && !self.pairing.model.has_terminal_event() {
            return Err(
                span.refuse_end("a time that can be reached, unless there is a terminal event")
            );
        }
        let (is_given, (start, end)) = (
            self.solver.settings.schedule.is_some(),
            self.pairing.model.span,
        );
        let mut next = match is_given {
            true => self.solver.clone(),
            false => self
                .locally_controlled()
                .max_steps(FIRST_MAX_STEPS.min(self.solver.settings.max_steps)),
        };
        let (mut failures, mut hopeless, mut misses) = (0, 0, 0);
        let (mut tried_local, mut is_guess) = (!is_given, false);
        for pass in 0..MAX_PASSES {
            let shortcuts = Shortcuts {
                missed: misses < MAX_MISSES && pass + 1 < MAX_PASSES,
                unsound: std::mem::take(&mut is_guess) && !tried_local,
                coarsened: self.best.is_none(),
            };
            let answer = match self.pass(&next, shortcuts) {
                Ok(Pass::Estimated(answer)) if bound(&answer.1) <= self.tolerance => {
                    return self.coarsen(*answer);
                }
                Ok(Pass::Estimated(answer)) => *answer,
                Ok(Pass::Missed(nodes)) => {
                    (next, misses) = (self.on_mesh(nodes)?, misses + 1);
                    continue;
                }
                Ok(Pass::Unsound) => {
                    (next, tried_local) = (self.locally_controlled(), true);
                    continue;
                }
                Err(error) => {
                    failures += 1;
                    let is_cut_short = self.best.is_none()
                        && matches!(error.kind(), ErrorKind::TooManySteps { .. });
                    if is_cut_short
                        && span.is_endless()
                        && next.settings.max_steps < self.solver.settings.max_steps
                    {
                        next = self.locally_controlled();
                        continue;
                    }
                    if is_cut_short && !span.is_endless() {
                        let nodes = self.divide(&[start, end], vec![EVEN_STEPS], f64::INFINITY);
                        // Local control gets all the steps that are allowed if the even mesh will not do.
                        tried_local = next.settings.max_steps == self.solver.settings.max_steps;
                        (next, is_guess) = (self.on_mesh(nodes)?, true);
                        continue;
                    }
                    if !error.is_mendable() {
                        return Err(error);
                    }
                    if failures > PATIENCE {
                        return Err(error.under(Circumstance::Refined));
                    }
                    next = self.after_failure(
                        &next,
                        pass,
                        !std::mem::replace(&mut tried_local, true),
                    )?;
                    continue;
                }
            };
            let (estimate, rounding) = (&answer.1, answer.1.rounding());
            (failures, misses) = (0, 0);
            self.learn(estimate.is_reliable().then(|| estimate.into()));
            let gave_up = estimate.doubt().is_some_and(Doubt::is_boundless);
            hopeless = if gave_up || rounding > self.tolerance && !estimate.is_reliable() {
                hopeless + 1
            } else {
                0
            };
            let spent = 2 * estimate.by_step().len() > CONSOLATION_STEPS;
            let obstacle = match estimate.doubt() {
                Some(Doubt::ExplicitDerivative | Doubt::ImplicitDerivative) => {
                    Some(Obstacle::WrongDerivative)
                }
                _ if 4.0 * rounding > self.tolerance
                    && estimate.error().abs() <= 10.0 * rounding
                    || self.is_out_of_reach(estimate) && spent =>
                {
                    Some(Obstacle::Rounding)
                }
                doubt => (hopeless == PATIENCE || hopeless > 1 && spent).then_some(match doubt {
                    Some(doubt) if doubt.is_of_events() => Obstacle::Events,
                    Some(Doubt::WorkLimit) => Obstacle::NoProgress,
                    _ => Obstacle::Sensitivity,
                }),
            };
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
            if let Some(reason) = obstacle {
                return Err(self.not_met(reason));
            }
            next = self.on_mesh(nodes)?;
        }
        Err(self.not_met(Obstacle::NoProgress))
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
