//! When two times are the same but for rounding.
//!
//! Callers reach a time by adding up steps, and each addition may be off by half a unit in the last
//! place. So a time counts as a mark (an end of the span, or a stop) when the additions that led to
//! it can explain the miss. Those of a list are counted; for a lone time, an [`Allowance`] is made.

use std::cmp::Ordering;

use crate::error::{Error, ErrorKind, Result};

/// The additions that a time is taken to have behind it.
#[derive(Clone, Copy)]
struct Allowance {
    additions: f64,
    /// The most that they may excuse, as a share of the way to the mark. Far from zero, as in Unix
    /// time, they would otherwise swallow times that are meant to differ.
    share: f64,
}

/// For a time that is good as it stands. To leave it costs only a sliver of a step, so this is
/// sparing: 4e-13 of the time.
const SPARING: Allowance = Allowance {
    additions: 4096.0,
    share: NEGLIGIBLE_SHARE,
};
/// For a time that would be refused: 2e-10 of the time.
const GENEROUS: Allowance = Allowance {
    additions: 2e6,
    share: 1e-6,
};
/// What a length that is typed to ten digits misses of itself.
const NEGLIGIBLE_SHARE: f64 = 1e-9;

/// What the few operations of a formula such as `start + i * step` can be off by.
pub(crate) fn rounding(time: f64) -> f64 {
    4.0 * f64::EPSILON * time.abs()
}

/// A gap so small, beside a `step` that ends near `time`, that the step should cover it too.
pub(crate) fn sliver(step: f64, time: f64) -> f64 {
    (NEGLIGIBLE_SHARE * step.abs() + rounding(time)).min(0.25 * step.abs())
}

/// The first of `stops`, which increase, strictly between two times, or else the second of them.
pub(crate) fn up_to_a_stop(stops: &[Stop], from: f64, to: f64) -> f64 {
    let next = if from < to {
        stops.get(stops.partition_point(|stop| stop.node <= from))
    } else {
        stops[..stops.partition_point(|stop| stop.node < from)].last()
    };
    next.map_or(to, |stop| stop.node.clamp(from.min(to), from.max(to)))
}

impl Allowance {
    /// Whether `time`, one of `count` that were added up from `origin`, may be meant as `mark`.
    fn excuses(self, time: f64, count: usize, origin: f64, mark: f64) -> bool {
        let (miss, way, count) = ((time - mark).abs(), (mark - origin).abs(), count as f64);
        // A sum that comes down to zero keeps the error of its larger terms, but has no digits below
        // their last. A small time that does have such digits was meant as it is.
        let least_step = way / GENEROUS.additions;
        let cancelled = time % (least_step.next_up() - least_step) == 0.0;
        let size = mark.abs().max(if cancelled { origin.abs() } else { 0.0 });
        let each = 0.5 * f64::EPSILON * size;
        let counted = (count * each).min(0.25 * way / count);
        let allowed = (self.additions * each).min(self.share * way);
        miss.is_finite() && miss <= rounding(size) + counted.max(allowed)
    }
}

/// A node at which a term may jump, and the extent of the times that count as it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub(crate) node: f64,
    pub(crate) least: f64,
    pub(crate) greatest: f64,
}

/// The times of a run. In each method, `count` is the length of the list that a time came in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) start: f64,
    pub(crate) end: f64,
}

impl From<(f64, f64)> for Span {
    fn from((start, end): (f64, f64)) -> Self {
        Self { start, end }
    }
}

impl Span {
    /// Whether the end stands for "never".
    pub(crate) fn is_endless(self) -> bool {
        self.end.abs() >= f64::MAX
    }

    /// The error for an end that is not what `requirement` says.
    pub(crate) fn refuse_end(self, requirement: &'static str) -> Error {
        Error::from(ErrorKind::InvalidInput {
            what: "the end of the span",
            found: self.end,
            requirement,
        })
    }

    /// The error for a run that has come to `time`, and that nothing is going to end.
    pub(crate) fn refuse_endless(self, time: f64) -> Error {
        self.refuse_end("a time that can be reached, since no terminal event has occurred")
            .at(time)
    }

    pub(crate) fn direction(self) -> f64 {
        (self.end - self.start).signum()
    }

    /// The length, as a scale of time. An endless span has none, and one unit stands in.
    pub(crate) fn scale(self) -> f64 {
        if self.is_endless() {
            1.0
        } else {
            (self.end - self.start).abs()
        }
    }

    pub(crate) fn contains(self, time: f64) -> bool {
        (self.start.min(self.end)..=self.start.max(self.end)).contains(&time)
    }

    /// Whether `time`, which is good as it stands, is `mark`.
    pub(crate) fn is_same(self, time: f64, mark: f64, count: usize) -> bool {
        SPARING.excuses(time, count, self.start, mark)
    }

    /// Whether `time`, which is of no use otherwise, can be taken for the end.
    pub(crate) fn passes_for_end(self, time: f64, count: usize) -> bool {
        GENEROUS.excuses(time, count, self.start, self.end)
    }

    /// The same for the start, which a list may also reach by going back from the end.
    pub(crate) fn passes_for_start(self, time: f64, count: usize) -> bool {
        GENEROUS.excuses(time, count, self.earlier_origin(), self.start)
            || SPARING.excuses(time, count, self.end, self.start)
    }

    /// Where a start that is itself a sum is taken to come from: one length of the span nearer zero.
    fn earlier_origin(self) -> f64 {
        self.start - self.scale().min(self.start.abs()).copysign(self.start)
    }

    /// `time` if it is inside, or else the end of the span that it misses by rounding.
    pub(crate) fn admit(self, time: f64, count: usize) -> Result<f64> {
        let Self { start, end } = self;
        if self.contains(time) {
            Ok(time)
        } else if self.passes_for_end(time, count) && (time - end).abs() <= (time - start).abs() {
            Ok(end)
        } else if self.passes_for_start(time, count) {
            Ok(start)
        } else {
            Err(ErrorKind::OutsideSpan { start, end }.at(time))
        }
    }

    /// The end, or the one of `stops`, that a `time` inside the span counts as; or else itself.
    pub(crate) fn settle(self, time: f64, stops: &[Stop], count: usize) -> f64 {
        let above = stops.partition_point(|stop| stop.node < time);
        let beside = &stops[above.saturating_sub(1)..stops.len().min(above + 1)];
        let marks = beside.iter().map(|stop| stop.node);
        marks
            .chain([self.start, self.end])
            .filter(|&mark| self.contains(mark))
            .min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs()))
            .filter(|&mark| mark != self.start && self.is_same(time, mark, count))
            .unwrap_or(time)
    }

    /// The end of a step of this `length` from `time`, the last of `count`. It neither passes `stop` nor
    /// falls short of it by a rounding.
    pub(crate) fn step_towards(self, time: f64, length: f64, stop: f64, count: usize) -> f64 {
        let end = time + length * self.direction();
        let gap = (stop - end) * self.direction();
        let arrives =
            gap <= sliver(length, end) || gap <= 0.25 * length && self.is_same(end, stop, count);
        if arrives { stop } else { end }
    }

    /// Where a run stops for a lone `time`, unless that is outside the span.
    pub(crate) fn node_of(self, time: f64) -> Option<f64> {
        self.stops(&[time]).first().map(|stop| stop.node)
    }

    /// The order in which a run comes to two times.
    pub(crate) fn order(self, time: f64, other: f64) -> Ordering {
        self.is_before(other, time)
            .cmp(&self.is_before(time, other))
    }

    /// Whether a run comes to `time` before it comes to `other`.
    pub(crate) fn is_before(self, time: f64, other: f64) -> bool {
        (other - time) * self.direction() > 0.0
    }

    /// A time at which a term that jumps at `time` has its later value, unless the span ends first.
    pub(crate) fn just_after(self, time: f64) -> f64 {
        let after = time + rounding(time).max(f64::MIN_POSITIVE) * self.direction();
        if self.is_before(after, self.end) {
            after
        } else {
            time
        }
    }

    /// The stops at `times`, in increasing order, without those outside the span. Each inner one
    /// keeps a node of its own, however near the next, since a term may jump at either.
    pub(crate) fn stops(self, times: &[f64]) -> Vec<Stop> {
        let count = times.len();
        let stop = |&time: &f64| {
            let time = self.admit(time, count).ok()?;
            let node = if SPARING.excuses(time, 1, self.earlier_origin(), self.start) {
                self.start
            } else {
                self.settle(time, &[], count)
            };
            Some(Stop {
                node,
                least: time.min(node),
                greatest: time.max(node),
            })
        };
        let mut stops = Vec::from_iter(times.iter().filter_map(stop));
        stops.sort_by(|a, b| a.node.total_cmp(&b.node));
        stops.dedup_by(|next, kept| {
            let same = next.node == kept.node;
            if same {
                kept.least = kept.least.min(next.least);
                kept.greatest = kept.greatest.max(next.greatest);
            }
            same
        });
        stops
    }
}
