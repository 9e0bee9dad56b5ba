//! What an [`Integrator`](super::Integrator) asks of its run, in the caller's type of state.

use std::sync::Arc;

use super::checkpoint::Checkpoint;
use super::crossing::{Crossing, Discontinuity};
use super::session::{Session, Solved};
use super::settings::Settings;
use crate::error::Result;
use crate::problem::{Facet, Stats, check_agreement};
use crate::step::Pairing;
use crate::vector::{AsPlain, Lens, Plain, State};

pub(super) enum Order<'a, V> {
    Step,
    StepBy(f64),
    Change(&'a mut dyn FnMut(&mut V)),
}

pub(super) trait Steering<V> {
    fn obey(&mut self, order: Order<'_, V>) -> Result<()>;
    /// `time` is the latest of `count` that were asked for.
    fn advance_to(&mut self, time: f64, count: usize) -> Result<&V>;
    fn checkpoint(&mut self) -> Result<Checkpoint>;
    fn time(&self) -> f64;
    fn is_finished(&self) -> bool;
    fn state(&self) -> &V;
    fn stats(&self) -> Stats;
    fn history(&self) -> (&[Crossing<V>], &[Discontinuity<V>]);
    fn into_solved(self: Box<Self>) -> Solved<V>;
}

pub(super) type AnySteering<'p, V> = Box<dyn Steering<V> + 'p>;

pub(super) fn start<'p, V: State>(
    pairing: Pairing<'p, V>,
    settings: Arc<Settings>,
    checkpoint: Option<&Checkpoint>,
) -> Result<AnySteering<'p, V>> {
    Ok(Box::new(Session::new(
        pairing,
        settings,
        checkpoint,
        Facet::of("stepping by hand", []),
    )?))
}

#[inline(never)]
fn start_plain<'p>(
    pairing: Pairing<'p, Plain>,
    settings: Arc<Settings>,
    checkpoint: Option<&Checkpoint>,
) -> Result<AnySteering<'p, Plain>> {
    start(pairing, settings, checkpoint)
}

impl<V: State> Session<'_, V> {
    fn check_argument(&self, what: &'static str, number: f64) -> Result<()> {
        check_agreement(self.driver.state(), || vec![Facet::of(what, [number])])
    }
}

impl<V: State> Steering<V> for Session<'_, V> {
    fn obey(&mut self, order: Order<'_, V>) -> Result<()> {
        match order {
            Order::Step => self.driver.step(),
            Order::StepBy(length) => {
                self.check_argument("the length of the step", length)?;
                self.driver.step_by(length)
            }
            Order::Change(change) => self.driver.change_state(change),
        }
    }

    fn advance_to(&mut self, time: f64, count: usize) -> Result<&V> {
        self.check_argument("the time to advance to", time)?;
        self.driver.advance_to(time, count)
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        self.take_checkpoint()
    }

    fn time(&self) -> f64 {
        self.driver.time()
    }

    fn is_finished(&self) -> bool {
        self.driver.is_finished()
    }

    fn state(&self) -> &V {
        self.driver.state()
    }

    fn stats(&self) -> Stats {
        self.driver.stats()
    }

    fn history(&self) -> (&[Crossing<V>], &[Discontinuity<V>]) {
        let record = self.driver.record();
        (record.crossings(), record.discontinuities())
    }

    fn into_solved(self: Box<Self>) -> Solved<V> {
        self.finish()
    }
}

/// A run on plain vectors, with copies of its history.
pub(super) struct Translated<'p, V> {
    plain: AnySteering<'p, Plain>,
    crossings: Vec<Crossing<V>>,
    discontinuities: Vec<Discontinuity<V>>,
    /// The last dense output.
    between: Option<V>,
}

impl<'p, V: State + 'p> Translated<'p, V> {
    pub(super) fn start(
        pairing: Pairing<'p, Plain>,
        settings: Arc<Settings>,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<AnySteering<'p, V>> {
        let mut run = Self {
            plain: start_plain(pairing, settings, checkpoint)?,
            crossings: Vec::new(),
            discontinuities: Vec::new(),
            between: None,
        };
        run.catch_up();
        Ok(Box::new(run))
    }

    fn catch_up(&mut self) {
        let ((crossings, discontinuities), own) = (self.plain.history(), AsPlain::to_own);
        let new = crossings.iter().skip(self.crossings.len());
        self.crossings.extend(new.map(|new| new.map(own)));
        let new = discontinuities.iter().skip(self.discontinuities.len());
        self.discontinuities.extend(new.map(|new| new.map(own)));
    }
}

impl<'p, V: State + 'p> Steering<V> for Translated<'p, V> {
    fn obey(&mut self, order: Order<'_, V>) -> Result<()> {
        let outcome = match order {
            Order::Step => self.plain.obey(Order::Step),
            Order::StepBy(length) => self.plain.obey(Order::StepBy(length)),
            Order::Change(change) => self
                .plain
                .obey(Order::Change(&mut |y| AsPlain::edit(y, change))),
        };
        self.catch_up();
        outcome
    }

    fn advance_to(&mut self, time: f64, count: usize) -> Result<&V> {
        let outcome = self
            .plain
            .advance_to(time, count)
            .map(|state| match self.between.take() {
                Some(mut between) => {
                    between.values_mut().copy_from_slice(state.values());
                    between
                }
                None => AsPlain::to_own(state),
            });
        self.catch_up();
        Ok(self.between.insert(outcome?))
    }

    fn checkpoint(&mut self) -> Result<Checkpoint> {
        self.plain.checkpoint()
    }

    fn time(&self) -> f64 {
        self.plain.time()
    }

    fn is_finished(&self) -> bool {
        self.plain.is_finished()
    }

    fn state(&self) -> &V {
        AsPlain::view(self.plain.state())
    }

    fn stats(&self) -> Stats {
        self.plain.stats()
    }

    fn history(&self) -> (&[Crossing<V>], &[Discontinuity<V>]) {
        (&self.crossings, &self.discontinuities)
    }

    fn into_solved(self: Box<Self>) -> Solved<V> {
        self.plain.into_solved().map(AsPlain::to_own)
    }
}
