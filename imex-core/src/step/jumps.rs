//! Steps beside a stop time, where a term may jump.
//!
//! At the stop itself a term has only one of its two values, which is wrong for the step on the
//! other side. So each step samples it just inside, and inherits nothing across the stop.

use std::rc::Rc;

use super::stepping::{AnyStepper, Interval, Stepping, forward_to_inner};
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::problem::{Context, Role};
use crate::span::Stop;

/// How far inside, as a share of the step. That clears a jump at `0.3` from a stop at `0.1 * 3`, and
/// moves the result of a smooth term by a trillionth of the step's second-order term.
const INSET: f64 = 1e-12;

pub(super) struct OneSided<'p, V> {
    pub(super) inner: AnyStepper<'p, V>,
    /// In increasing order.
    pub(super) stops: Rc<[Stop]>,
}

/// The interval with each end that is one of `stops` moved just inside, and whether its start is.
pub(crate) fn one_sided(stops: &[Stop], mut interval: Interval) -> (Interval, bool) {
    let stop_at = |t: f64| {
        let index = stops.partition_point(|stop| stop.node < t);
        stops.get(index).filter(|stop| stop.node == t)
    };
    let inset = INSET * interval.step.abs();
    let towards = |stop: &Stop, other: f64| {
        if other > stop.node {
            (stop.greatest + inset).max(stop.greatest.next_up())
        } else {
            (stop.least - inset).min(stop.least.next_down())
        }
    };
    let Interval { start, end, .. } = interval;
    let first = stop_at(start);
    interval.start = first.map_or(start, |stop| towards(stop, end));
    interval.end = stop_at(end).map_or(end, |stop| towards(stop, start));
    (interval, first.is_some())
}

impl<V> OneSided<'_, V> {
    fn enter(&mut self, interval: Interval) -> Result<Interval> {
        let (interval, follows_stop) = one_sided(&self.stops, interval);
        if follows_stop {
            self.inner.forget();
            self.inner.cross_stop(interval.start)?;
        }
        Ok(interval)
    }
}

impl<'p, V> Stepping<'p, V> for OneSided<'p, V> {
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        let interval = self.enter(interval)?;
        self.inner.attempt(interval, tolerance)
    }

    fn stage_values(&mut self, interval: Interval) -> Result<Vec<V>> {
        let interval = self.enter(interval)?;
        self.inner.stage_values(interval)
    }

    fn accept(&mut self) {
        self.inner.accept();
    }

    forward_to_inner!();
}
