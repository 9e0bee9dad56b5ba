//! Steps beside a stop time, where a term may jump.
//!
//! At the stop itself a term has only one of its two values, which is wrong for the step on the
//! other side. So each step samples it one rounding inside, and inherits nothing across the stop.

use std::rc::Rc;

use super::stepping::{AnyStepper, Interval, Stepping};
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::problem::{Context, Part};

pub(super) struct OneSided<'p, V> {
    pub(super) inner: AnyStepper<'p, V>,
    /// In increasing order.
    pub(super) stops: Rc<[f64]>,
}

impl<V> OneSided<'_, V> {
    fn enter(&mut self, mut interval: Interval) -> Interval {
        let is_stop =
            |t: f64| self.stops.get(self.stops.partition_point(|&stop| stop < t)) == Some(&t);
        let towards = |t: f64, other: f64| {
            if other > t {
                t.next_up()
            } else {
                t.next_down()
            }
        };
        let Interval { start, end, .. } = interval;
        if is_stop(end) {
            interval.end = towards(end, start);
        }
        if is_stop(start) {
            interval.start = towards(start, end);
            self.inner.forget();
        }
        interval
    }
}

impl<'p, V> Stepping<'p, V> for OneSided<'p, V> {
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        let interval = self.enter(interval);
        self.inner.attempt(interval, tolerance)
    }

    fn stage_values(&mut self, interval: Interval) -> Result<Vec<V>> {
        let interval = self.enter(interval);
        self.inner.stage_values(interval)
    }

    fn accept(&mut self) {
        self.inner.accept();
    }

    fn state(&self) -> &V {
        self.inner.state()
    }

    fn other_state(&self) -> &V {
        self.inner.other_state()
    }

    fn restart(&mut self, y: &[f64]) {
        self.inner.restart(y);
    }

    fn forget(&mut self) {
        self.inner.forget();
    }

    fn slopes(&self, part: Part) -> &[V] {
        self.inner.slopes(part)
    }

    fn has_memory(&self) -> bool {
        self.inner.has_memory()
    }

    fn resize_cost(&self) -> f64 {
        self.inner.resize_cost()
    }

    fn context(&self) -> &Context<'p, V> {
        self.inner.context()
    }

    fn context_mut(&mut self) -> &mut Context<'p, V> {
        self.inner.context_mut()
    }
}
