//! A finished run, with the problem that it solved.

use std::fmt;
use std::sync::Arc;

use super::dense::Dense;
use super::driver::Driver;
use super::galerkin::Galerkin;
use super::mesh::Mesh;
use super::settings::{Keep, Settings, check_inside};
use super::trajectory::{Crossing, Trajectory};
use crate::error::{ErrorKind, Result, require};
use crate::problem::{Stats, System};
use crate::step::{Engine, Interval, Method, NewtonSettings};
use crate::vector::{State, with_values};

/// The result of a run. It borrows the problem, for dense output and for
/// [estimates](Self::estimate).
pub struct Solution<'p, P: System> {
    problem: &'p P,
    method: Method<P>,
    settings: Arc<Settings>,
    trajectory: Trajectory<P::State>,
    fixed_mesh: Option<Mesh>,
}

/// A solution with only the state's type left, so that what reads it is compiled once.
pub(crate) struct Run<'s, 'p, V> {
    pub(crate) engine: Engine<'p, V>,
    pub(crate) trajectory: &'s Trajectory<V>,
    settings: &'s Settings,
    fixed_mesh: Option<&'s Mesh>,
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

    pub(crate) fn run(&self) -> Run<'_, 'p, P::State> {
        Run {
            engine: self.method.on(self.problem, &self.settings.stops),
            trajectory: &self.trajectory,
            settings: &self.settings,
            fixed_mesh: self.fixed_mesh.as_ref(),
        }
    }

    /// The state at [`final_time`](Self::final_time).
    pub fn final_state(&self) -> &P::State {
        self.trajectory.final_state()
    }

    /// The end of the span, or the time of a terminal event.
    pub fn final_time(&self) -> f64 {
        self.trajectory.final_time()
    }

    /// The times of the kept states.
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

    /// The dense output at `time`, which has the order of the scheme. It is a shorter step from
    /// the node before; for many times, [`sample`](Self::sample) sets that up only once.
    ///
    /// # Errors
    ///
    /// `time` is outside the span, the run did not keep [all](Keep::All) states, or the step failed.
    pub fn at(&self, time: f64) -> Result<P::State> {
        self.run()
            .sample(&[time])
            .map(|mut states| states.swap_remove(0))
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
    /// The degree is out of range, or the run did not keep [all](Keep::All) states.
    pub fn galerkin(&self, degree: usize) -> Result<Galerkin<'_, 'p, P::State>> {
        Galerkin::new(self.run(), degree)
    }

    /// The stage values of step number `step`, which
    /// [`Interpolation`](crate::Interpolation) interpolates.
    ///
    /// # Errors
    ///
    /// There is no such step, the run did not keep [all](Keep::All) states, or the step failed.
    pub fn stage_values(&self, step: usize) -> Result<Vec<P::State>> {
        let run = self.run();
        let times = run.all_times()?;
        require(
            step < times.len() - 1,
            "the number of the step",
            step as f64,
            "below the number of steps",
        )?;
        let mut stepper = run.engine.stepper(NewtonSettings::REPLAY)?;
        stepper.restart(self.trajectory.row(step));
        stepper.stage_values(Interval::between(times[step], times[step + 1]))
    }
}

impl<'s, V: State> Run<'s, '_, V> {
    pub(crate) fn kept_all(&self) -> bool {
        self.settings.keep == Keep::All
    }

    pub(super) fn all_times(&self) -> Result<&'s [f64]> {
        let (what, remedy) = (
            "looking into steps that were not kept",
            "solve with `Keep::All`, or name the times in `Keep::Times`",
        );
        if self.kept_all() {
            Ok(self.trajectory.times())
        } else {
            Err(ErrorKind::Unsupported { what, remedy }.into())
        }
    }

    /// The last node that is not after `time`.
    pub(super) fn node_before(&self, time: f64) -> Result<usize> {
        let (times, (start, end)) = (self.all_times()?, self.engine.model.span);
        check_inside(time, (start, self.trajectory.final_time()))?;
        Ok(times.partition_point(|&node| {
            if end < start {
                node >= time
            } else {
                node <= time
            }
        }) - 1)
    }

    fn sample(&self, times: &[f64]) -> Result<Vec<V>> {
        let mut dense = Dense::new(self.settings.newton());
        let state = |&time: &f64| {
            let index = self.node_before(time)?;
            let node = (self.trajectory.times()[index], self.trajectory.row(index));
            if node.0 == time {
                Ok(with_values(self.engine.model.initial, node.1))
            } else {
                dense.at(&self.engine, node, time).cloned()
            }
        };
        times.iter().map(state).collect()
    }

    /// The steps that were taken. An adaptive run that did not keep them is made again.
    pub(crate) fn mesh(&self) -> Result<Mesh> {
        if let Some(mesh) = self.fixed_mesh {
            return Ok(mesh.clone());
        }
        if self.kept_all() {
            return Ok(Mesh::Nodes(self.trajectory.times().into()));
        }
        let mut driver = Driver::new(
            self.engine.without_events(),
            &Settings {
                keep: Keep::End,
                ..self.settings.clone()
            },
        )?;
        let ((start, end), last) = (self.engine.model.span, self.trajectory.final_time());
        let mut nodes = Vec::new();
        while (last - driver.time()) * (end - start).signum() > 0.0 {
            nodes.push(driver.time());
            driver.step()?;
        }
        nodes.push(last);
        Ok(Mesh::Nodes(nodes.into()))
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
