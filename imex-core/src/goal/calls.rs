//! The calls that ask for an accuracy.

use std::ops::ControlFlow;

use super::search::{search, search_plain};
use super::shortfall::Shortfall;
use super::within::{Passes, plain_passes};
use crate::error::Result;
use crate::estimate::{Estimate, EstimateOptions, Ingredient, Qoi};
use crate::problem::System;
use crate::reference::GlobalError;
use crate::solve::{Observer, Progress, Solution, Solver, observe_plain};
use crate::step::SchemeChoice;
use crate::vector::{AsPlain, Lens, is_plain};

type Estimated<'p, P> = (Solution<'p, P>, Estimate<<P as System>::State>);
type WithError<'p, P> = (Solution<'p, P>, GlobalError<<P as System>::State>);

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

    /// Solves with tighter and tighter tolerances until the true error of every component, as found
    /// by [`global_error`](Solution::global_error) and with twice its uncertainty, is within
    /// `absolute + relative * |y|`. That holds at the end, and at any [`Keep::Times`](crate::Keep::Times).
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
    /// As for `solve_within`, and [`Cancelled`](crate::ErrorKind::Cancelled) when the observer breaks.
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
