//! A run from its start to its record, with only the type of the solvers' vectors left.

use std::sync::Arc;

use super::checkpoint::Checkpoint;
use super::driver::Driver;
use super::failure::Failure;
use super::mesh::Mesh;
use super::progress::{Observer, Progress, observing};
use super::run::Run;
use super::settings::Settings;
use super::trajectory::Trajectory;
use crate::error::Result;
use crate::problem::Facet;
use crate::step::Pairing;
use crate::vector::{Plain, State};

/// A run in progress.
pub(super) struct Session<'p, V> {
    pub(super) driver: Driver<'p, V>,
    settings: Arc<Settings>,
}

/// A finished one, without its problem.
#[derive(Clone)]
pub(crate) struct Solved<V> {
    pub(super) settings: Arc<Settings>,
    pub(crate) trajectory: Trajectory<V>,
    pub(super) fixed_mesh: Option<Mesh>,
}

impl<'p, V: State> Session<'p, V> {
    /// `manner` is how the caller drives it, which all parts must share.
    pub(super) fn new(
        pairing: Pairing<'p, V>,
        mut settings: Arc<Settings>,
        checkpoint: Option<&Checkpoint>,
        manner: Facet,
    ) -> Result<Self> {
        Settings::stop_at_jumps(&mut settings, pairing.model);
        settings.check_parts(pairing.model, pairing.facts, || {
            let moment = checkpoint.map(|own| [own.time(), own.stats().steps as f64]);
            vec![
                manner,
                Facet::of("the checkpoint", moment.into_iter().flatten()),
            ]
        })?;
        let engine = pairing.with_stops(&settings.stops);
        let driver = match checkpoint {
            Some(checkpoint) => Driver::resume(engine, &settings, checkpoint),
            None => Driver::new(engine, &settings),
        }?;
        Ok(Self { driver, settings })
    }

    pub(super) fn take_checkpoint(&mut self) -> Result<Checkpoint> {
        self.driver.checkpoint(&self.settings)
    }

    pub(super) fn finish(mut self) -> Solved<V> {
        let by_hand = std::mem::take(&mut self.driver.by_hand);
        if !by_hand.is_empty() {
            Arc::make_mut(&mut self.settings).by_hand = by_hand;
        }
        let (trajectory, fixed_mesh) = self.driver.finish();
        Solved::new(self.settings, trajectory, fixed_mesh)
    }
}

impl<V: State> Solved<V> {
    pub(crate) fn new(
        settings: Arc<Settings>,
        trajectory: Trajectory<V>,
        fixed_mesh: Option<Mesh>,
    ) -> Self {
        Self {
            settings,
            trajectory,
            fixed_mesh,
        }
    }

    pub(crate) fn map<W: State>(&self, convert: fn(&V) -> W) -> Solved<W> {
        let trajectory = self.trajectory.map(convert);
        Solved::new(self.settings.clone(), trajectory, self.fixed_mesh.clone())
    }

    pub(crate) fn run<'p>(&self, pairing: Pairing<'p, V>) -> Run<'_, 'p, V> {
        let mut engine = pairing.with_stops(&self.settings.stops);
        engine.model.index = self.trajectory.dae_index;
        Run {
            engine,
            trajectory: &self.trajectory,
            settings: &self.settings,
            fixed_mesh: self.fixed_mesh.as_ref(),
            every_step: None,
        }
    }

    /// Makes this the same run with settings that keep only the end, within this `budget`, and returns what it
    /// had kept.
    pub(crate) fn keep_only_end(&mut self, budget: usize) -> Trajectory<V> {
        let settings = Arc::make_mut(&mut self.settings);
        (settings.keep, settings.memory_budget) = (super::Keep::End, budget);
        self.trajectory.keep_only_end()
    }
}

#[inline(never)]
pub(super) fn solve_plain(
    pairing: Pairing<'_, Plain>,
    settings: &Arc<Settings>,
    observer: Option<Observer<'_, Plain>>,
) -> Result<Solved<Plain>, Failure<Plain>> {
    solve(pairing, settings, observer)
}

pub(crate) fn solve<V: State>(
    pairing: Pairing<'_, V>,
    settings: &Arc<Settings>,
    observer: Option<Observer<'_, V>>,
) -> Result<Solved<V>, Failure<V>> {
    let model = pairing.model;
    let mut session =
        Session::new(pairing, settings.clone(), None, observing(&observer)).map_err(|error| {
            Failure::new(
                error,
                Trajectory::unstarted(model.span.0, model.initial.state()),
            )
        })?;
    let span = session.driver.span();
    let outcome = if span.is_endless() && observer.is_none() && !model.has_terminal_event() {
        Err(span.refuse_end("a time that can be reached, unless there is a terminal event"))
    } else {
        run_out(&mut session.driver, observer)
    };
    let solved = session.finish();
    match outcome {
        Ok(()) => Ok(solved),
        Err(error) => Err(Failure::new(error, solved.trajectory)),
    }
}

fn run_out<V: State>(
    driver: &mut Driver<'_, V>,
    mut observer: Option<Observer<'_, V>>,
) -> Result<()> {
    while !driver.is_finished() {
        driver.step()?;
        if let Some(observer) = &mut observer {
            let progress = Progress {
                state: driver.state(),
                time: driver.time(),
                step_size: driver.last_step(),
                span: driver.span(),
                stats: driver.stats(),
            };
            let verdict = progress.show(*observer);
            let verdict = if driver.is_finished() {
                Ok(())
            } else {
                verdict
            };
            driver.context_mut().agree(verdict)?;
        }
    }
    // A part that could not keep its last state has yet to say so.
    driver.context_mut().agree(Ok(()))
}
