//! The passes of `solve_within`.

use std::ops::ControlFlow;

use super::remesh::AIM;
use super::shortfall::Shortfall;
use crate::error::{Error, ErrorKind, Obstacle, Result};
use crate::problem::{Facet, System};
use crate::reference::{Doubt, GlobalError, Thoroughness, global_error};
use crate::solve::{
    Keep, Observer, Progress, Run, Solution, Solved, Solver, Trajectory, observe_plain, observing,
    solve,
};
use crate::step::{Absolute, Pairing, SchemeChoice, Tolerance};
use crate::vector::{AsPlain, Lens, Plain, State, is_plain, magnitudes};

const MAX_PASSES: usize = 12;
/// Runs that may fail for being too loose, and by how much each tightens the next.
const MAX_FAILURES: usize = 3;
const AFTER_FAILURE: f64 = 30.0;
/// The most by which one pass tightens the tolerances, or shortens the steps, of a problem of index 2.
const MAX_CHANGE_AT_INDEX_TWO: f64 = 30.0;
/// The first run only finds how errors compare with tolerances, so its own are a little looser. Far
/// looser ones would be outside the range in which errors follow them.
const PILOT_FACTOR: f64 = 4.0;
/// The range of relative tolerances in which local control works.
const RELATIVE_TOLERANCES: (f64, f64) = (1e-14, 1e-2);
/// An error counts with this many times its uncertainty.
const MARGIN: f64 = 2.0;
/// An error that is over this many tolerances says little of the next.
const MAX_TIGHTENING: f64 = 1e4;

/// The bytes that recorded steps may take. A longer record would leave the cache, and save little.
const RECORD_BUDGET: usize = 8 << 20;

type Recorded<V> = (Solved<V>, Option<Trajectory<V>>);
type JudgedRun<V> = (Solved<V>, GlobalError<V>);
type WithError<'p, P> = (Solution<'p, P>, GlobalError<<P as System>::State>);

impl<S: SchemeChoice> Solver<S> {
    /// Solves with tighter and tighter tolerances until the true error of every component, as found
    /// by [`global_error`](Solution::global_error) and with twice its uncertainty, is within
    /// `absolute + relative * |y|`. That holds at the end, and at any [`Keep::Times`].
    ///
    /// The solver's own steps or tolerances are not used; its other options are.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, schemes::Ark436L2Sa};
    ///
    /// let problem = Problem::new([1.0, 0.0], (0.0, 100.0)).explicit(|_t, y, out| *out = [y[1], -y[0]]);
    /// let (solution, _error) = Solver::new(Ark436L2Sa).solve_within(&problem, 0.0, 1e-6)?;
    /// assert!((solution.final_state()[0] - 100_f64.cos()).abs() <= 1e-6);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The tolerance is not met, or a run fails for a reason that tighter tolerances do not mend. The
    /// [`Shortfall`] holds the best result.
    pub fn solve_within<'p, P: System>(
        &self,
        problem: &'p P,
        relative: f64,
        absolute: f64,
    ) -> Result<WithError<'p, P>, Shortfall<P::State>> {
        self.solve_within_watched(problem, [relative, absolute], None)
    }

    /// Like [`solve_within`](Self::solve_within), and calls `observer` after every step of each run
    /// and of its reference solution. The progress starts again with each of these.
    ///
    /// # Errors
    ///
    /// As for `solve_within`, and [`Cancelled`](ErrorKind::Cancelled) when the observer breaks.
    pub fn solve_within_observed<'p, P: System>(
        &self,
        problem: &'p P,
        relative: f64,
        absolute: f64,
        mut observer: impl FnMut(&Progress<'_, P::State>) -> ControlFlow<()>,
    ) -> Result<WithError<'p, P>, Shortfall<P::State>> {
        self.solve_within_watched(problem, [relative, absolute], Some(&mut observer))
    }

    fn solve_within_watched<'p, P: System>(
        &self,
        problem: &'p P,
        tolerances: [f64; 2],
        observer: Option<Observer<'_, P::State>>,
    ) -> Result<WithError<'p, P>, Shortfall<P::State>> {
        let (solver, method) = (&self.retyped(), self.method());
        let (solved, error) = if const { is_plain::<P::State>() } {
            observe_plain(observer, |observer| {
                plain_passes(solver, method.as_plain(problem), tolerances, observer)
            })
            .map(|(solved, error)| (solved.map(AsPlain::to_own), error.map(AsPlain::to_own)))
            .map_err(|shortfall| shortfall.map(AsPlain::to_own))
        } else {
            Passes::new(solver, method.as_itself(problem), tolerances, observer).finish()
        }?;
        Ok((Solution::new(problem, method, solved), error))
    }
}

#[inline(never)]
fn plain_passes(
    solver: &Solver<()>,
    pairing: Pairing<'_, Plain>,
    tolerances: [f64; 2],
    observer: Option<Observer<'_, Plain>>,
) -> Result<JudgedRun<Plain>, Shortfall<Plain>> {
    Passes::new(solver, pairing, tolerances, observer).finish()
}

struct Passes<'a, 'p, V> {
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
    fn new(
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

    fn finish(mut self) -> Result<JudgedRun<V>, Shortfall<V>> {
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
        let mut factor = PILOT_FACTOR.min(RELATIVE_TOLERANCES.1 / self.relative);
        // Errors go as this power of the tolerances, until two runs show otherwise.
        let controlled = self
            .pairing
            .facts
            .embedded_order
            .map_or(self.pairing.facts.order, |order| {
                order.min(self.pairing.facts.order)
            })
            + 1;
        let nominal = self.pairing.facts.order as f64 / controlled as f64;
        let mut power = nominal;
        let (mut last, mut failures, mut had_grown) = (None::<(f64, f64)>, 0, false);
        let mut last_steps = None;
        for pass in 0..MAX_PASSES {
            let (answer, excess) = match self.attempt(factor, pass == 0) {
                Ok((answer, excess)) if excess <= 1.0 => return Ok(answer),
                Ok(judged) => judged,
                Err(error)
                    if matches!(error.kind(), ErrorKind::TooManySteps { .. })
                        && self.best.is_some() =>
                {
                    return Err(self.not_met(Obstacle::StepLimit));
                }
                Err(error) if error.is_mendable() && failures < MAX_FAILURES => {
                    (factor, failures) = (factor / AFTER_FAILURE, failures + 1);
                    continue;
                }
                Err(error) => return Err(error),
            };
            let (doubt, has_index_two) = (answer.1.doubt(), answer.0.trajectory.dae_index() == 2);
            if has_index_two {
                self.shorten_steps(&answer.0, excess, &mut last_steps);
            }
            let at_floor = self.is_at_floor(factor, answer.0.trajectory.final_state());
            let gained = last.is_none_or(|(_, before)| excess < 0.5 * before);
            // The first run's excess leaves out its uncertainty, and so would flatter it.
            let bound = self.excess(&answer.1, MARGIN);
            if self.best.as_ref().is_none_or(|best| bound <= best.1) {
                self.best = Some((answer, bound));
            }
            let has_grown = last.is_some_and(|(_, before)| excess > before);
            let keeps_growing = std::mem::replace(&mut had_grown, has_grown) && has_grown;
            let has_hooks = self.pairing.model.hooks.change_states();
            match doubt {
                None if has_hooks && (keeps_growing || at_floor && !gained) => {
                    return Err(self.not_met(Obstacle::Hook));
                }
                Some(Doubt::Rounding) if !gained || at_floor => {
                    return Err(self.not_met(Obstacle::Rounding));
                }
                Some(doubt) if doubt.is_of_events() && at_floor => {
                    return Err(self.not_met(Obstacle::Events));
                }
                Some(Doubt::WorkLimit) if !gained => return Err(self.not_met(Obstacle::NoProgress)),
                Some(_) if at_floor && !gained => return Err(self.not_met(Obstacle::Sensitivity)),
                None if at_floor && !gained => return Err(self.not_met(Obstacle::Rounding)),
                _ => {}
            }
            if let Some((looser, before)) = last.replace((factor, excess)) {
                let observed = (before / excess).ln() / (looser / factor).ln();
                // A run can be far luckier than its neighbours, so this is believed only so far.
                power = observed.min(nominal).max(0.75 * nominal);
            }
            factor /= match doubt {
                // An error that is not known says nothing of how far to go.
                Some(doubt) if doubt.is_boundless() => AFTER_FAILURE,
                // Their errors are the rounding of the others' over the step, so the tolerances must not run ahead.
                _ if has_index_two => (excess / AIM).min(MAX_CHANGE_AT_INDEX_TWO),
                _ => (excess / AIM).powf(power.recip()).min(MAX_TIGHTENING),
            };
        }
        Err(self.not_met(Obstacle::NoProgress))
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

/// The largest error with `margin` times its uncertainty, in tolerances, at the end and perhaps `at_times`.
fn excess<V: State>(
    error: &GlobalError<V>,
    at_times: bool,
    margin: f64,
    relative: f64,
    absolute: f64,
) -> f64 {
    let end = [error.at_end(), error.uncertainty(), error.corrected()].map(V::values);
    let kept = error
        .errors()
        .zip(error.uncertainties())
        .zip(error.corrected_states());
    let rows = kept
        .filter(|_| at_times)
        .map(|((a, b), c)| [a, b, c])
        .chain([end]);
    let mut worst: f64 = 0.0;
    for [errors, uncertainties, exact] in rows {
        let computed = Vec::from_iter(exact.iter().zip(errors).map(|(exact, error)| exact - error));
        let [errors, uncertainties, exact, computed] =
            [errors, uncertainties, exact, &computed].map(magnitudes::<V>);
        for ((error, uncertainty), (exact, computed)) in
            errors.zip(uncertainties).zip(exact.zip(computed))
        {
            let allowed = absolute + relative * exact.min(computed);
            if !uncertainty.is_finite() {
                worst = f64::INFINITY;
            } else if allowed > 0.0 || error != 0.0 {
                // What is zero in both solutions is within a tolerance of zero.
                worst = worst.max((error + margin * uncertainty) / allowed);
            }
        }
    }
    if !V::DISTRIBUTED {
        return worst;
    }
    // Parts can only add, and a high power's sum bounds the largest.
    let mut power = [worst.powi(16)];
    error.at_end().sum_over_parts(&mut power);
    power[0].powf(1.0 / 16.0)
}
