//! A scheme with its options.

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::checkpoint::Checkpoint;
use super::dense::DenseOutput;
use super::failure::Failure;
use super::integrator::Integrator;
use super::progress::{Observer, Progress, observe_plain};
use super::session::{solve, solve_plain};
use super::settings::{Keep, Schedule, Settings};
use super::solution::Solution;
use crate::error::Result;
use crate::problem::System;
use crate::scheme::Scheme;
use crate::step::{Absolute, AnyScheme, Method, SchemeChoice, Tolerance};
use crate::vector::{AsPlain, Lens, is_plain};

/// Integrates problems with the scheme `S`, which may be an [`AnyScheme`].
///
/// The last call of [`steps`](Self::steps), [`step_size`](Self::step_size), [`mesh`](Self::mesh),
/// [`steps_at_limit`](Self::steps_at_limit) or [`tolerances`](Self::tolerances) decides how steps are
/// chosen. With none of them, they are adaptive, as by `tolerances(1e-6, 1e-9)`. Options are checked when a run starts.
#[must_use]
pub struct Solver<S> {
    pub(crate) settings: Arc<Settings>,
    scheme: AnyScheme,
    choice: PhantomData<fn() -> S>,
}

impl<S: SchemeChoice> Solver<S> {
    /// A solver with the default options.
    pub fn new(scheme: S) -> Self {
        Self::of(scheme.into_any())
    }

    pub(crate) fn method<P: System>(&self) -> Method<P> {
        if const { S::IS_COMPILED } {
            Method::of::<S::Compiled>()
        } else {
            Method::shared(self.scheme.facts())
        }
    }
}

impl<S> Solver<S> {
    fn of(scheme: AnyScheme) -> Self {
        Self {
            settings: Arc::default(),
            scheme,
            choice: PhantomData,
        }
    }

    /// The same solver, with another type to stand for its scheme.
    pub(crate) fn retyped<T>(&self) -> Solver<T> {
        Solver {
            settings: self.settings.clone(),
            scheme: self.scheme,
            choice: PhantomData,
        }
    }

    pub(crate) fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(Arc::make_mut(&mut self.settings));
        self
    }

    fn scheduled(self, schedule: Schedule) -> Self {
        self.with(|settings| settings.schedule = Some(schedule))
    }

    /// Takes this many equal steps.
    pub fn steps(self, steps: usize) -> Self {
        self.scheduled(Schedule::Steps(steps))
    }

    /// Takes steps of this positive length, and a shorter last one if it does not divide the span.
    pub fn step_size(self, length: f64) -> Self {
        self.scheduled(Schedule::StepSize(length))
    }

    /// Steps between these times, which run from the start of the span to its end.
    pub fn mesh(self, nodes: impl IntoIterator<Item = f64>) -> Self {
        self.scheduled(Schedule::Mesh(nodes.into_iter().collect()))
    }

    /// Takes each step as long as the problem's [step limit](crate::Problem::with_step_limit) and
    /// [`max_step`](Self::max_step) allow, with no control of its error.
    pub fn steps_at_limit(self) -> Self {
        self.scheduled(Schedule::AtLimit)
    }

    /// Chooses steps so that the root mean square of each one's local error, with component `i`
    /// measured in units of `relative * |y_i| + absolute`, is at most one.
    ///
    /// It replaces fixed steps that were set before, as by [`step_size`](Self::step_size). To keep those, and
    /// only set how closely stages are solved, use [`newton_tolerances`](Self::newton_tolerances).
    ///
    /// This does not control the error of the answer; [`solve_within`](Self::solve_within) does.
    pub fn tolerances(self, relative: f64, absolute: f64) -> Self {
        self.scheduled(Schedule::Adaptive(Tolerance {
            relative,
            absolute: Absolute::Same(absolute),
        }))
    }

    /// The same, with an absolute tolerance for each component.
    pub fn component_tolerances(
        self,
        relative: f64,
        absolute: impl IntoIterator<Item = f64>,
    ) -> Self {
        self.scheduled(Schedule::Adaptive(Tolerance {
            relative,
            absolute: Absolute::Each(absolute.into_iter().collect()),
        }))
    }

    /// How closely stage equations are solved, in the norm of [`tolerances`](Self::tolerances).
    ///
    /// By default that is 3% of an adaptive run's tolerances, and on a fixed mesh 1e-13 of the
    /// state's size, or 1e-14 from order 4 on. `absolute` also bounds the increments of differences,
    /// so give a small one when some components are over a million times smaller than others.
    pub fn newton_tolerances(self, relative: f64, absolute: f64) -> Self {
        self.with(|settings| {
            settings.newton = Some(Tolerance {
                relative,
                absolute: Absolute::Same(absolute),
            })
        })
    }

    /// The length that an adaptive run tries first, in place of an automatic one.
    pub fn first_step(self, length: f64) -> Self {
        self.with(|settings| settings.first_step = Some(length))
    }

    /// Fails an adaptive run, or a problem's step limit, that needs steps shorter than this.
    pub fn min_step(self, length: f64) -> Self {
        self.with(|settings| settings.min_step = length)
    }

    /// Keeps the steps of an adaptive run, of [`steps_at_limit`](Self::steps_at_limit) and of
    /// [`solve_to`](Self::solve_to), this short.
    pub fn max_step(self, length: f64) -> Self {
        self.with(|settings| settings.max_step = length)
    }

    /// Fails an adaptive run, a step limit or [`solve_to`](Self::solve_to) that needs more steps than
    /// this. The default is ten million.
    pub fn max_steps(self, steps: usize) -> Self {
        self.with(|settings| settings.max_steps = steps)
    }

    /// Makes a step end exactly at each of these times, such as those where a term jumps.
    /// Each step sees the terms on its own side of the stop, and the Jacobian is renewed after it.
    /// Times outside the span are ignored.
    pub fn stop_times(self, times: impl IntoIterator<Item = f64>) -> Self {
        self.with(|settings| settings.stops = times.into_iter().collect())
    }

    /// Which states to keep; all by default.
    pub fn keep(self, keep: Keep) -> Self {
        self.with(|settings| settings.keep = keep)
    }

    /// How the solution is found between the ends of steps, for output and for the roots of events.
    pub fn dense_output(self, dense_output: DenseOutput) -> Self {
        self.with(|settings| settings.dense_output = dense_output)
    }

    /// The bytes that kept states and their times may take: 4 GiB by default. A run that needs
    /// more fails with [`TooLarge`](crate::ErrorKind::TooLarge), and hands back what it kept.
    pub fn memory_budget(self, bytes: usize) -> Self {
        self.with(|settings| settings.memory_budget = bytes)
    }
}

impl<S: SchemeChoice> Solver<S> {
    /// Integrates across the span, or up to a terminal event.
    ///
    /// # Errors
    ///
    /// The input is invalid or a step failed. The [`Failure`] holds what was computed.
    pub fn solve<'p, P: System>(
        &self,
        problem: &'p P,
    ) -> Result<Solution<'p, P>, Failure<P::State>> {
        self.solve_watched(problem, None)
    }

    /// Like [`solve`](Self::solve), and calls `observer` after every step.
    ///
    /// # Errors
    ///
    /// As for `solve`, and [`Cancelled`](crate::ErrorKind::Cancelled) when the observer breaks.
    pub fn solve_observed<'p, P: System>(
        &self,
        problem: &'p P,
        mut observer: impl FnMut(&Progress<'_, P::State>) -> ControlFlow<()>,
    ) -> Result<Solution<'p, P>, Failure<P::State>> {
        self.solve_watched(problem, Some(&mut observer))
    }

    /// A run to step by hand.
    ///
    /// # Errors
    ///
    /// The problem or the options are invalid.
    pub fn start<'p, P: System>(&self, problem: &'p P) -> Result<Integrator<'p, P>> {
        Integrator::new(problem, self.method(), self.settings.clone(), None)
    }

    /// The run that a [`checkpoint`](Integrator::checkpoint) was taken of, where it then was.
    ///
    /// The problem and the options must be those of that run, but for [`max_steps`](Self::max_steps) and
    /// [`memory_budget`](Self::memory_budget). That is checked as far as it can be: a closure that
    /// computes something else goes unnoticed.
    ///
    /// # Errors
    ///
    /// As for [`start`](Self::start), and [`OtherRun`](crate::ErrorKind::OtherRun) if something differs. For a
    /// distributed state, that comes within [`OnPart`](crate::ErrorKind::OnPart).
    pub fn resume<'p, P: System>(
        &self,
        problem: &'p P,
        checkpoint: &Checkpoint,
    ) -> Result<Integrator<'p, P>> {
        Integrator::new(
            problem,
            self.method(),
            self.settings.clone(),
            Some(checkpoint),
        )
    }

    fn solve_watched<'p, P: System>(
        &self,
        problem: &'p P,
        observer: Option<Observer<'_, P::State>>,
    ) -> Result<Solution<'p, P>, Failure<P::State>> {
        let method = self.method();
        let solved = if const { is_plain::<P::State>() } {
            observe_plain(observer, |observer| {
                solve_plain(method.as_plain(problem), &self.settings, observer)
            })
            .map(|solved| solved.map(AsPlain::to_own))
            .map_err(|failure| failure.map(AsPlain::to_own))
        } else {
            solve(method.as_itself(problem), &self.settings, observer)
        };
        Ok(Solution::new(problem, method, solved?))
    }
}

/// The solver for a scheme that is known only as a type.
impl<S: Scheme> Default for Solver<S> {
    fn default() -> Self {
        Self::of(AnyScheme::of::<S>())
    }
}

impl<S> Clone for Solver<S> {
    fn clone(&self) -> Self {
        self.retyped()
    }
}

impl<S> fmt::Debug for Solver<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Solver")
            .field(&self.scheme.name())
            .field(&self.settings)
            .finish()
    }
}
