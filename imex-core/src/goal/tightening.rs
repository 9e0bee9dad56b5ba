//! The tolerances of the next run of `solve_within`, as a multiple of those that are wanted.

use super::remesh::AIM;
use crate::reference::Doubt;
use crate::step::Facts;

/// By how much a run that failed for being too loose tightens the next.
const AFTER_FAILURE: f64 = 30.0;
/// The most by which one pass tightens the tolerances, or shortens the steps, of a problem of index 2.
pub(super) const MAX_CHANGE_AT_INDEX_TWO: f64 = 30.0;
/// An error that is over this many tolerances says little of the next.
const MAX_TIGHTENING: f64 = 1e4;

pub(super) struct Tightening {
    pub(super) factor: f64,
    /// Errors go as this power of the tolerances, until two runs show another.
    nominal_power: f64,
    last: Option<Tried>,
}

#[derive(Clone, Copy)]
struct Tried {
    factor: f64,
    excess: f64,
    has_grown: bool,
}

impl Tightening {
    pub(super) fn new(factor: f64, facts: &Facts) -> Self {
        let controlled = facts
            .embedded_order
            .map_or(facts.order, |order| order.min(facts.order))
            + 1;
        Self {
            factor,
            nominal_power: facts.order as f64 / controlled as f64,
            last: None,
        }
    }

    /// Whether this `excess` is well below the last.
    pub(super) fn has_gained(&self, excess: f64) -> bool {
        self.last.is_none_or(|last| excess < 0.5 * last.excess)
    }

    /// Whether it is the second in a row to be above the one before.
    pub(super) fn keeps_growing(&self, excess: f64) -> bool {
        self.last
            .is_some_and(|last| last.has_grown && excess > last.excess)
    }

    pub(super) fn after_failure(&mut self) {
        self.factor /= AFTER_FAILURE;
    }

    pub(super) fn after_miss(&mut self, excess: f64, doubt: Option<Doubt>, has_index_two: bool) {
        let (factor, nominal) = (self.factor, self.nominal_power);
        let has_grown = self.last.is_some_and(|last| excess > last.excess);
        let last = self.last.replace(Tried {
            factor,
            excess,
            has_grown,
        });
        let power = last.map_or(nominal, |last| {
            let observed = (last.excess / excess).ln() / (last.factor / factor).ln();
            // A run can be far luckier than its neighbours, so this is believed only so far.
            observed.min(nominal).max(0.75 * nominal)
        });
        self.factor /= match doubt {
            // An error that is not known says nothing of how far to go.
            Some(doubt) if doubt.is_boundless() => AFTER_FAILURE,
            // Their errors are the rounding of the others' over the step, so the tolerances must not run ahead.
            _ if has_index_two => (excess / AIM).min(MAX_CHANGE_AT_INDEX_TWO),
            _ => (excess / AIM).powf(power.recip()).min(MAX_TIGHTENING),
        };
    }
}
