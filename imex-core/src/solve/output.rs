//! The times at which a run is asked to keep its state.

use crate::error::Result;
use crate::span::{Span, Stop};

/// A time to keep the state at.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// The time in the record.
    pub(super) label: f64,
    /// The time that it counts as.
    pub(super) time: f64,
}

pub(super) struct OutputTimes {
    /// Last first, so that the next is at the end.
    pub(super) pending: Vec<Request>,
    span: Span,
    count: usize,
}

impl OutputTimes {
    pub(super) fn new(times: &[f64], span: Span, stops: &[Stop]) -> Result<Self> {
        let count = times.len();
        let request = |&asked: &f64| {
            let label = span.admit(asked, count)?;
            let time = span.settle(label, stops, count);
            Ok(Request { label, time })
        };
        let mut pending = times.iter().map(request).collect::<Result<Vec<_>>>()?;
        pending.sort_by(|a, b| a.label.total_cmp(&b.label));
        if span.start < span.end {
            pending.reverse();
        }
        Ok(Self {
            pending,
            span,
            count,
        })
    }

    /// The next one, if a run that is at `end`, and may have `halted` there, has come to it.
    pub(super) fn pop_due(&mut self, end: f64, halted: bool) -> Option<Request> {
        let (time, so_far) = (self.pending.last()?.time, Span { end, ..self.span });
        if self.span.direction() * (time - end) <= 0.0 {
            self.pending.pop()
        } else if halted && so_far.passes_for_end(time, self.count) {
            let (label, time) = (end, end);
            self.pending.pop().and(Some(Request { label, time }))
        } else {
            None
        }
    }
}
