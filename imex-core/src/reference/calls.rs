//! The calls that give the error of a whole solution.

use std::borrow::Borrow;
use std::ops::ControlFlow;

use super::adapter::Adapter;
use super::itinerary::{Itinerary, Requests};
use super::result::GlobalError;
use super::scale::Units;
use super::sweeps::{Course, Thoroughness, find};
use crate::error::Result;
use crate::problem::System;
use crate::solve::{Observer, Progress, Run, Solution, observe_plain, observing};
use crate::vector::{AsPlain, Lens, Plain, State, is_plain};

impl<P: System, H: Borrow<P>> Solution<'_, P, H> {
    /// The error of every component, at the end and at each kept time, for the work of a few solves.
    /// It needs nothing of the problem that the run did not.
    ///
    /// ```
    /// use imex_core::{Problem, Solver, schemes::Ars222};
    ///
    /// let problem = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0] * y[0]);
    /// let solution = Solver::new(Ars222).steps(10).solve(&problem)?;
    /// let error = solution.global_error()?;
    ///
    /// let true_error = 0.5 - solution.final_state()[0];
    /// assert!(error.is_reliable() && (error.at_end()[0] / true_error - 1.0).abs() < 0.01);
    /// # Ok::<(), imex_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A callback raised a fatal error, or memory ran out. Trouble of any other kind gives an answer
    /// that is not [reliable](GlobalError::is_reliable).
    pub fn global_error(&self) -> Result<GlobalError<P::State>> {
        self.global_error_watched(None)
    }

    /// Like [`global_error`](Self::global_error), and calls `observer` with the corrected state after
    /// every step of the reference solution. Its progress goes back a little where a step is taken
    /// again, and starts again with a second sweep.
    ///
    /// # Errors
    ///
    /// As for `global_error`, and [`Cancelled`](crate::ErrorKind::Cancelled) when the observer breaks.
    pub fn global_error_observed(
        &self,
        mut observer: impl FnMut(&Progress<'_, P::State>) -> ControlFlow<()>,
    ) -> Result<GlobalError<P::State>> {
        self.global_error_watched(Some(&mut observer))
    }

    fn global_error_watched(
        &self,
        observer: Option<Observer<'_, P::State>>,
    ) -> Result<GlobalError<P::State>> {
        if const { is_plain::<P::State>() } {
            let error = observe_plain(observer, |observer| {
                plain_global_error(&self.plain_run(), observer)
            })?;
            Ok(error.map(AsPlain::to_own))
        } else {
            global_error(&self.own_run(), Thoroughness::Full, observer)
        }
    }
}

#[inline(never)]
fn plain_global_error(
    run: &Run<'_, '_, Plain>,
    observer: Option<Observer<'_, Plain>>,
) -> Result<GlobalError<Plain>> {
    global_error(run, Thoroughness::Full, observer)
}

pub(crate) fn global_error<V: State>(
    run: &Run<'_, '_, V>,
    thoroughness: Thoroughness,
    observer: Option<Observer<'_, V>>,
) -> Result<GlobalError<V>> {
    run.check_parts(|| vec![observing(&observer)])?;
    let (model, trajectory) = (run.engine.model, run.trajectory);
    let itinerary = Itinerary::new(run, &Requests::default());
    let mut adapter = Adapter::new(run, observer)?;
    let start = adapter.start(run)?;
    let course = Course {
        itinerary: &itinerary,
        initial: start.values(),
        jumps: Vec::from_iter(
            trajectory
                .discontinuities()
                .iter()
                .map(|own| (own.time(), [own.before(), own.after()].map(V::values))),
        ),
        is_adaptive: run.settings.is_adaptive(),
        units: &|| Units::new::<V>(run.settings.units().as_ref(), model.initial.values().len()),
        steps: trajectory.stats().steps(),
        kept: trajectory.times().len(),
        walk: &|visit| run.walk(visit),
    };
    let mut findings = find(&mut adapter, &course, thoroughness)?;
    findings.stats += adapter.context.stats;
    Ok(GlobalError::new(trajectory, &itinerary, findings))
}
