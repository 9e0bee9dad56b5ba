//! A run that the caller steps or watches.

use std::fmt;
use std::sync::Arc;

use super::checkpoint::Checkpoint;
use super::crossing::{Crossing, Discontinuity};
use super::settings::Settings;
use super::solution::Solution;
use super::steering::{AnySteering, Order, Translated, start};
use crate::error::Result;
use crate::problem::{Stats, System};
use crate::step::Method;
use crate::vector::is_plain;

/// A run in progress, made by [`Solver::start`](crate::Solver::start). It stays on its thread.
///
/// ```
/// use imex_core::{Problem, Solver, schemes::Ark436L2Sa};
///
/// let problem = Problem::new([1.0], (0.0, 5.0)).implicit(|_t, y, out| out[0] = -y[0]);
/// let mut run = Solver::new(Ark436L2Sa).start(&problem)?;
/// let [at_one] = *run.advance_to(1.0)?;
/// while !run.is_finished() && run.state()[0] > 0.1 {
///     run.step()?;
/// }
/// assert!((at_one - (-1.0_f64).exp()).abs() < 1e-6 && run.time() > 2.3);
/// # Ok::<(), imex_core::Error>(())
/// ```
pub struct Integrator<'p, P: System> {
    problem: &'p P,
    method: Method<P>,
    run: AnySteering<'p, P::State>,
    /// The calls of `advance_to`, each of which may have added a rounding to the caller's time.
    requests: usize,
}

impl<'p, P: System> Integrator<'p, P> {
    pub(super) fn new(
        problem: &'p P,
        method: Method<P>,
        settings: Arc<Settings>,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let run = if const { is_plain::<P::State>() } {
            Translated::start(method.as_plain(problem), settings, checkpoint)
        } else {
            start(method.as_itself(problem), settings, checkpoint)
        }?;
        Ok(Self {
            problem,
            method,
            run,
            requests: checkpoint.map_or(0, |own| own.0.requests),
        })
    }

    /// Takes one accepted step, or none if the run is finished.
    ///
    /// # Errors
    ///
    /// The step failed. The run stays at its last accepted step, and goes no further.
    pub fn step(&mut self) -> Result<()> {
        self.run.obey(Order::Step)
    }

    /// Takes one step of this positive length, or up to the next stop time, jump or end of the span. No
    /// tolerance and no step limit applies. From then on, stages are solved as closely as on a fixed mesh.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, schemes::Ars222};
    ///
    /// let problem = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0]);
    /// let mut run = Solver::new(Ars222).start(&problem)?;
    /// while !run.is_finished() {
    ///     run.step_by(0.01 / run.state()[0])?;
    /// }
    /// assert!(run.into_solution().global_error()?.is_reliable());
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The length is invalid, or the step failed. The run stays where it was, and a shorter step may be
    /// tried unless a callback's error was fatal.
    pub fn step_by(&mut self, length: f64) -> Result<()> {
        self.run.obey(Order::StepBy(length))
    }

    /// Lets a closure change the state at [`time`](Self::time), and what was kept of it. That fires no event.
    /// As with a [step hook](crate::Problem::with_step_hook), an error counts the change as part of it; one
    /// that belongs to the model is a [jump](crate::Problem::with_jump).
    ///
    /// # Errors
    ///
    /// The run has failed, or the new state has another size or is not finite. The old one then stays.
    pub fn change_state(&mut self, change: impl FnOnce(&mut P::State)) -> Result<()> {
        let mut change = Some(change);
        (self.run).obey(Order::Change(&mut |y| {
            change.take().map_or((), |change| change(y))
        }))
    }

    /// Steps until `time` is reached or passed, and returns the dense output there. A time within
    /// the last step takes no step, nor does one that passes a stop time only by rounding.
    ///
    /// # Errors
    ///
    /// A step failed, or `time` is before the last step or beyond where the run ends, by more than
    /// rounding.
    pub fn advance_to(&mut self, time: f64) -> Result<&P::State> {
        self.requests += 1;
        self.run.advance_to(time, self.requests)
    }

    /// All that [`Solver::resume`](crate::Solver::resume) needs to go on from here, with a copy of what has been
    /// kept so far.
    ///
    /// This run and every one resumed from the checkpoint go on to the same bits, in the same build on the same
    /// kind of processor. For that, this one drops its Jacobian and its predictors. So a run that takes no
    /// checkpoint here can differ from it, within its tolerances.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, schemes::Ark436L2Sa};
    ///
    /// let problem = Problem::new([1.0], (0.0, 5.0)).implicit(|_t, y, out| out[0] = -y[0] * y[0]);
    /// let solver = Solver::new(Ark436L2Sa);
    /// let mut run = solver.start(&problem)?;
    /// run.advance_to(2.0)?;
    /// let checkpoint = run.checkpoint()?;
    ///
    /// let mut resumed = solver.resume(&problem, &checkpoint)?;
    /// assert_eq!(resumed.advance_to(5.0)?, run.advance_to(5.0)?);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The run has failed, or could not be set up again. It then stays as it was.
    pub fn checkpoint(&mut self) -> Result<Checkpoint> {
        let mut checkpoint = self.run.checkpoint()?;
        checkpoint.0.requests = self.requests;
        Ok(checkpoint)
    }

    /// Whether the end of the span, or a terminal event, is reached.
    pub fn is_finished(&self) -> bool {
        self.run.is_finished()
    }

    /// The end of the last step.
    pub fn time(&self) -> f64 {
        self.run.time()
    }

    /// The state at [`time`](Self::time), after any jump there.
    pub fn state(&self) -> &P::State {
        self.run.state()
    }

    /// The roots of events so far.
    pub fn crossings(&self) -> &[Crossing<P::State>] {
        self.run.history().0
    }

    /// Both sides of the resets and jumps so far.
    pub fn discontinuities(&self) -> &[Discontinuity<P::State>] {
        self.run.history().1
    }

    /// The work so far.
    pub fn stats(&self) -> Stats {
        self.run.stats()
    }

    /// The run so far as a solution, whose span ends at [`time`](Self::time).
    pub fn into_solution(self) -> Solution<'p, P> {
        Solution::new(self.problem, self.method, self.run.into_solved())
    }
}

impl<P: System> fmt::Debug for Integrator<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Integrator")
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
