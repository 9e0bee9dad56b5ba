//! The passes of `solve_within`.

use super::excess::excess;
use super::remesh::AIM;
use super::shortfall::Shortfall;
use super::tightening::{MAX_CHANGE_AT_INDEX_TWO, Tightening};
use crate::error::{Error, ErrorKind, Obstacle, Result};
use crate::problem::Facet;
use crate::reference::{Doubt, GlobalError, Thoroughness, global_error};
use crate::solve::{Keep, Observer, Run, Solved, Solver, Trajectory, observing, solve};
use crate::step::{Absolute, Pairing, Tolerance};
use crate::vector::{Plain, State};

const MAX_PASSES: usize = 12;
/// Runs that may fail for being too loose.
const MAX_FAILURES: usize = 3;
/// The first run only finds how errors compare with tolerances, so its own are a little looser. Far
/// looser ones would be outside the range in which errors follow them.
const PILOT_FACTOR: f64 = 4.0;
/// The range of relative tolerances in which local control works.
const RELATIVE_TOLERANCES: (f64, f64) = (1e-14, 1e-2);
/// An error counts with this many times its uncertainty.
const MARGIN: f64 = 2.0;

/// The bytes that recorded steps may take. A longer record would leave the cache, and save little.
const RECORD_BUDGET: usize = 8 << 20;

type Recorded<V> = (Solved<V>, Option<Trajectory<V>>);
type JudgedRun<V> = (Solved<V>, GlobalError<V>);

#[inline(never)]
pub(super) fn plain_passes(
    solver: &Solver<()>,
    pairing: Pairing<'_, Plain>,
    tolerances: [f64; 2],
    observer: Option<Observer<'_, Plain>>,
) -> Result<JudgedRun<Plain>, Shortfall<Plain>> {
    Passes::new(solver, pairing, tolerances, observer).finish()
}

pub(super) struct Passes<'a, 'p, V> {
    solver: Solver<()>,
    pairing: Pairing<'p, V>,
    relative: f64,
    absolute: f64,
    observer: Option<Observer<'a, V>>,
    /// The most accurate run, with its error in tolerances.
    best: Option<(JudgedRun<V>, f64)>,
    /// The last run whose error is not known.
    unjudged: Option<Trajectory<V>>,
    /// Whether runs record their steps for the reference.
    records: bool,
    /// A bound on the steps, for unknowns of index 2, which tolerances do not reach.
    max_step: f64,
}

impl<'a, 'p, V: State> Passes<'a, 'p, V> {
    pub(super) fn new(
        solver: &Solver<()>,
        pairing: Pairing<'p, V>,
        [relative, absolute]: [f64; 2],
        observer: Option<Observer<'a, V>>,
    ) -> Self {
        Self {
            solver: solver.clone(),
            pairing,
            relative,
            absolute,
            observer,
            best: None,
            unjudged: None,
            max_step: solver.settings.max_step,
            records: solver.settings.keep == Keep::End && !V::DISTRIBUTED,
        }
    }

    pub(super) fn finish(mut self) -> Result<JudgedRun<V>, Shortfall<V>> {
        self.run().map_err(|error| match self.best {
            Some(((solution, global), _)) => {
                Shortfall::new(error, Some(solution.trajectory), None).with_global_error(global)
            }
            None => Shortfall::new(error, self.unjudged, None),
        })
    }

    fn run(&mut self) -> Result<JudgedRun<V>> {
        let settings = &self.solver.settings;
        settings.check_parts(self.pairing.model, self.pairing.facts, || {
            let tolerances = Facet::of("the tolerances", [self.relative, self.absolute]);
            vec![tolerances, settings.keeping(), observing(&self.observer)]
        })?;
        let wanted = Tolerance {
            relative: self.relative,
            absolute: Absolute::Same(self.absolute),
        };
        wanted.check(0)?;
        let pilot = PILOT_FACTOR.min(RELATIVE_TOLERANCES.1 / self.relative);
        let mut tightening = Tightening::new(pilot, self.pairing.facts);
        let (mut failures, mut last_steps) = (0, None);
        for pass in 0..MAX_PASSES {
            let (answer, excess) = match self.attempt(tightening.factor, pass == 0) {
                Ok((answer, excess)) if excess <= 1.0 => return Ok(answer),
                Ok(judged) => judged,
                Err(error)
                    if matches!(error.kind(), ErrorKind::TooManySteps { .. })
                        && self.best.is_some() =>
                {
                    return Err(self.not_met(Obstacle::StepLimit));
                }
                Err(error) if error.is_mendable() && failures < MAX_FAILURES => {
                    tightening.after_failure();
                    failures += 1;
                    continue;
                }
                Err(error) => return Err(error),
            };
            let (doubt, has_index_two) = (answer.1.doubt(), answer.0.trajectory.dae_index() == 2);
            if has_index_two {
                self.shorten_steps(&answer.0, excess, &mut last_steps);
            }
            let obstacle = self.obstacle(&answer, excess, &tightening);
            // The first run's excess leaves out its uncertainty, and so would flatter it.
            let bound = self.excess(&answer.1, MARGIN);
            if self.best.as_ref().is_none_or(|best| bound <= best.1) {
                self.best = Some((answer, bound));
            }
            if let Some(reason) = obstacle {
                return Err(self.not_met(reason));
            }
            tightening.after_miss(excess, doubt, has_index_two);
        }
        Err(self.not_met(Obstacle::NoProgress))
    }

    /// What rules the tolerances out, after a run with this `excess` over them.
    fn obstacle(
        &self,
        (solved, error): &JudgedRun<V>,
        excess: f64,
        tightening: &Tightening,
    ) -> Option<Obstacle> {
        let at_floor = self.is_at_floor(tightening.factor, solved.trajectory.final_state());
        let gained = tightening.has_gained(excess);
        let is_stuck = at_floor && !gained;
        let has_hooks = self.pairing.model.hooks.change_states();
        match error.doubt() {
            None if has_hooks && (tightening.keeps_growing(excess) || is_stuck) => {
                Some(Obstacle::Hook)
            }
            Some(Doubt::Rounding) if !gained || at_floor => Some(Obstacle::Rounding),
            Some(doubt) if doubt.is_of_events() && at_floor => Some(Obstacle::Events),
            Some(Doubt::WorkLimit) if !gained => Some(Obstacle::NoProgress),
            Some(_) => is_stuck.then_some(Obstacle::Sensitivity),
            None => is_stuck.then_some(Obstacle::Rounding),
        }
    }

    /// Aims at the tolerance by the order that this run and the `last`, with its steps and its excess, have shown.
    fn shorten_steps(&mut self, solution: &Solved<V>, excess: f64, last: &mut Option<(f64, f64)>) {
        let (steps, highest) = (
            solution.trajectory.stats().steps() as f64,
            self.pairing.facts.order as f64,
        );
        let order = (last.replace((steps, excess))).map_or(highest, |(fewer, before)| {
            ((before / excess).ln() / (steps / fewer).ln())
                .max(1.0)
                .min(highest)
        });
        let growth = (excess / AIM)
            .powf(order.recip())
            .min(MAX_CHANGE_AT_INDEX_TWO);
        let length =
            (solution.trajectory.final_time() - self.pairing.model.span.0).abs() / (steps * growth);
        if length > self.solver.settings.min_step {
            self.max_step = length.min(self.max_step);
        }
    }

    /// Whether both tolerances, times `factor`, are so tight that tighter ones gain nothing.
    fn is_at_floor(&self, factor: f64, last: &V) -> bool {
        let mut sizes = [self.pairing.model.initial.values(), last.values()]
            .map(|state| state.iter().map(|value| value.abs()).sum::<f64>());
        last.sum_over_parts(&mut sizes);
        factor * self.relative <= RELATIVE_TOLERANCES.0
            && factor * self.absolute <= RELATIVE_TOLERANCES.0 * sizes[0].max(sizes[1])
    }

    /// A run with the tolerances times `factor`, and its error in those that are wanted.
    fn attempt(&mut self, factor: f64, is_pilot: bool) -> Result<(JudgedRun<V>, f64)> {
        let relative = (factor * self.relative).max(RELATIVE_TOLERANCES.0);
        let solver = self
            .solver
            .clone()
            .tolerances(relative, factor * self.absolute)
            .max_step(self.max_step);
        let (solution, steps) = self.solve(&solver)?;
        let mut run = solution.run(self.pairing);
        run.every_step = steps.as_ref();
        let mut judged = self.judge(
            &run,
            if is_pilot {
                Thoroughness::Rough
            } else {
                Thoroughness::Full
            },
        );
        if is_pilot && judged.as_ref().is_ok_and(|judged| judged.1 <= 1.0) {
            judged = self.judge(&run, Thoroughness::Full);
        }
        drop(run);
        match judged {
            Ok((error, excess)) => Ok(((solution, error), excess)),
            Err(error) => {
                self.unjudged = Some(solution.trajectory);
                Err(error)
            }
        }
    }

    /// The solution and, if it keeps only its end, all its steps as long as those take little room.
    /// That spares making the run again for its error.
    fn solve(&mut self, solver: &Solver<()>) -> Result<Recorded<V>> {
        if self.records {
            let budget = RECORD_BUDGET.min(solver.settings.memory_budget);
            let recording = solver.clone().keep(Keep::All).memory_budget(budget);
            match self.solve_observed(&recording) {
                Err(error) if matches!(error.kind(), ErrorKind::TooLarge { .. }) => {
                    self.records = false
                }
                solved => {
                    let mut solution = solved?;
                    let steps = solution.keep_only_end(solver.settings.memory_budget);
                    return Ok((solution, Some(steps)));
                }
            }
        }
        Ok((self.solve_observed(solver)?, None))
    }

    fn solve_observed(&mut self, solver: &Solver<()>) -> Result<Solved<V>> {
        let observer = self.observer.as_mut().map(|observer| &mut **observer as _);
        solve(self.pairing, &solver.settings, observer).map_err(|failure| {
            let (error, mut trajectory) = failure.into_parts();
            if self.records {
                trajectory.keep_only_end();
            }
            self.unjudged = Some(trajectory);
            error
        })
    }

    fn judge(
        &mut self,
        run: &Run<'_, '_, V>,
        thoroughness: Thoroughness,
    ) -> Result<(GlobalError<V>, f64)> {
        let observer = self.observer.as_mut().map(|observer| &mut **observer as _);
        let error = global_error(run, thoroughness, observer)?;
        let excess = self.excess(
            &error,
            if thoroughness == Thoroughness::Full {
                MARGIN
            } else {
                0.0
            },
        );
        Ok((error, excess))
    }

    fn excess(&self, error: &GlobalError<V>, margin: f64) -> f64 {
        let at_times = matches!(self.solver.settings.keep, Keep::Times(_));
        excess(error, at_times, margin, self.relative, self.absolute)
    }

    fn not_met(&self, reason: Obstacle) -> Error {
        let tolerance = if self.relative > 0.0 {
            self.relative
        } else {
            self.absolute
        };
        let reached = tolerance * self.best.as_ref().map_or(f64::INFINITY, |best| best.1);
        ErrorKind::ToleranceNotMet {
            tolerance,
            reached,
            reason,
        }
        .into()
    }
}
