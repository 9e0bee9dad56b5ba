//! What an observer sees.

use std::fmt;
use std::ops::ControlFlow;

use crate::error::{ErrorKind, Result};
use crate::problem::{Facet, Stats};
use crate::span::Span;
use crate::vector::{AsPlain, Lens, Plain, State};

pub(crate) type Observer<'o, V> = &'o mut dyn FnMut(&Progress<'_, V>) -> ControlFlow<()>;

/// Runs `work` with an observer that shows plain states to this one.
pub(crate) fn observe_plain<V: State, R>(
    observer: Option<Observer<'_, V>>,
    work: impl FnOnce(Option<Observer<'_, Plain>>) -> R,
) -> R {
    let mut translated = observer.map(|observer| {
        |seen: &Progress<'_, Plain>| {
            observer(&Progress {
                state: AsPlain::view(seen.state),
                time: seen.time,
                step_size: seen.step_size,
                span: seen.span,
                stats: seen.stats,
            })
        }
    });
    work(translated.as_mut().map(|observer| observer as _))
}

/// What an observer sees after each step.
pub struct Progress<'a, V> {
    pub(crate) state: &'a V,
    pub(crate) time: f64,
    pub(crate) step_size: f64,
    pub(crate) span: Span,
    pub(crate) stats: Stats,
}

impl<V: State> Progress<'_, V> {
    /// Fails if the observer breaks.
    pub(crate) fn show(&self, observer: Observer<'_, V>) -> Result<()> {
        match observer(self) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(ErrorKind::Cancelled.at(self.time)),
        }
    }

    /// The end of the step.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state there.
    pub fn state(&self) -> &V {
        self.state
    }

    /// The size of the step, negative on a backward span.
    pub fn step_size(&self) -> f64 {
        self.step_size
    }

    /// The share of the span that is done, from zero to one. It stays zero on a span with no end.
    pub fn fraction(&self) -> f64 {
        let Span { start, end } = self.span;
        if self.span.is_endless() {
            0.0
        } else {
            (self.time - start) / (end - start)
        }
    }

    /// The work so far.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl<V: State> fmt::Debug for Progress<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress")
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}

/// Each step that is shown takes a sum, so that one part can cancel for all.
pub(crate) fn observing<V>(observer: &Option<Observer<'_, V>>) -> Facet {
    Facet::of("having an observer", [f64::from(observer.is_some())])
}
