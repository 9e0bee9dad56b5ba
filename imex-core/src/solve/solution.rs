//! A finished run, with the problem that it solved.

use std::fmt;
use std::sync::Arc;

use super::crossing::{Crossing, Discontinuity};
use super::galerkin::Galerkin;
use super::mesh::Mesh;
use super::run::Run;
use super::settings::Settings;
use super::trajectory::Trajectory;
use crate::error::{Result, require};
use crate::problem::{Stats, System};
use crate::step::{Interval, Method, NewtonSettings};

/// The result of a run. It borrows the problem, for dense output and for
/// [estimates](Self::estimate).
pub struct Solution<'p, P: System> {
    problem: &'p P,
    method: Method<P>,
    settings: Arc<Settings>,
    trajectory: Trajectory<P::State>,
    fixed_mesh: Option<Mesh>,
}

impl<'p, P: System> Solution<'p, P> {
    pub(crate) fn new(
        problem: &'p P,
        method: Method<P>,
        settings: Arc<Settings>,
        trajectory: Trajectory<P::State>,
        fixed_mesh: Option<Mesh>,
    ) -> Self {
        Self {
            problem,
            method,
            settings,
            trajectory,
            fixed_mesh,
        }
    }

    pub(crate) fn run(&self) -> Run<'_, '_, P::State> {
        let mut engine = self.method.on(self.problem, &self.settings.stops);
        engine.model.index = self.dae_index();
        Run {
            engine,
            trajectory: &self.trajectory,
            settings: &self.settings,
            fixed_mesh: self.fixed_mesh.as_ref(),
            every_step: None,
        }
    }

    /// Makes this the solution of the same run with `settings` that keep only the end, and returns
    /// what it had kept.
    pub(crate) fn keep_only_end(&mut self, mut settings: Arc<Settings>) -> Trajectory<P::State> {
        Settings::stop_at_jumps(&mut settings, self.problem.jumps());
        self.settings = settings;
        self.trajectory.keep_only_end()
    }

    /// The state at [`final_time`](Self::final_time).
    pub fn final_state(&self) -> &P::State {
        self.trajectory.final_state()
    }

    /// The end of the span, or the time of a terminal event.
    pub fn final_time(&self) -> f64 {
        self.trajectory.final_time()
    }

    /// The times of the kept states. With [`Keep::All`](crate::Keep::All), that of a
    /// [discontinuity](Self::discontinuities) is there twice, once for each side.
    pub fn times(&self) -> &[f64] {
        self.trajectory.times()
    }

    /// The kept states, in the order of [`times`](Self::times).
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.trajectory.states()
    }

    /// The roots of the problem's events, in the order in which they were met.
    pub fn crossings(&self) -> &[Crossing<P::State>] {
        self.trajectory.crossings()
    }

    /// Both sides of every reset and jump, in order, whatever else was kept.
    pub fn discontinuities(&self) -> &[Discontinuity<P::State>] {
        self.trajectory.discontinuities()
    }

    /// The index of the constraints of a singular mass matrix, which is 1 or 2, or 0 if there are none.
    pub fn dae_index(&self) -> usize {
        self.trajectory.dae_index()
    }

    /// The state that the run started from, if the algebraic unknowns of the given one did not meet the
    /// constraints and were solved for. Differential unknowns are never changed.
    pub fn corrected_initial_state(&self) -> Option<&P::State> {
        self.trajectory.corrected_initial_state()
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.trajectory.stats()
    }

    /// All that the run kept.
    pub fn trajectory(&self) -> &Trajectory<P::State> {
        &self.trajectory
    }

    /// All that the run kept, free of the borrow of the problem.
    pub fn into_trajectory(self) -> Trajectory<P::State> {
        self.trajectory
    }

    /// The [dense output](crate::DenseOutput) at `time`. By default it is a shorter step from the node before;
    /// for many times, [`sample`](Self::sample) sets that up only once. At a jump, it is the state after.
    ///
    /// # Errors
    ///
    /// `time` is outside the span, the run did not keep [all](crate::Keep::All) states, or the step failed.
    pub fn at(&self, time: f64) -> Result<P::State> {
        self.run()
            .sample(&[time])
            .map(|mut states| states.swap_remove(0))
    }

    /// The same, but at a jump it is the state before.
    ///
    /// # Errors
    ///
    /// As for [`at`](Self::at).
    pub fn just_before(&self, time: f64) -> Result<P::State> {
        let run = self.run();
        let jump = run.discontinuity_at(run.locate(time, 1)?.0);
        jump.map_or_else(|| self.at(time), |jump| Ok(jump.before().clone()))
    }

    /// The dense output at each of `times`.
    ///
    /// # Errors
    ///
    /// As for [`at`](Self::at).
    pub fn sample(&self, times: &[f64]) -> Result<Vec<P::State>> {
        self.run().sample(times)
    }

    /// The finite element function of degree `q`, from 1 to 8, that equals the solution at the
    /// nodes. Error estimates are about this function.
    ///
    /// # Errors
    ///
    /// The degree is out of range, or the run did not keep [all](crate::Keep::All) states.
    pub fn galerkin(&self, degree: usize) -> Result<Galerkin<'_, P::State>> {
        Galerkin::new(self.run(), degree)
    }

    /// The stage values of step number `step`, which
    /// [`Interpolation`](crate::Interpolation) interpolates.
    ///
    /// # Errors
    ///
    /// There is no such step, the run did not keep [all](crate::Keep::All) states, or the step failed.
    pub fn stage_values(&self, step: usize) -> Result<Vec<P::State>> {
        let run = self.run();
        let (times, steps) = (run.all_times()?, self.stats().steps());
        require(
            step < steps,
            "the number of the step",
            step as f64,
            "below the number of steps",
        )?;
        // The second row of a jump is where the next step starts.
        let jumps = self.discontinuities().iter();
        let row = jumps.fold(step, |row, jump| {
            row + usize::from(!run.span().is_before(times[row], jump.time()))
        });
        let mut stepper = run.engine.stepper(NewtonSettings::REPLAY)?;
        stepper.restart(self.trajectory.row(row));
        stepper.stage_values(Interval::between(times[row], times[row + 1]))
    }
}

impl<P: System> Clone for Solution<'_, P> {
    fn clone(&self) -> Self {
        Self::new(
            self.problem,
            self.method,
            self.settings.clone(),
            self.trajectory.clone(),
            self.fixed_mesh.clone(),
        )
    }
}

impl<P: System> fmt::Debug for Solution<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("final_time", &self.final_time())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
