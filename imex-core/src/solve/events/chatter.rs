//! Resets that follow each other without end.
//!
//! They show in two ways. Either the run crawls, or they come too close to be told apart, and the state
//! slips through a root that should have turned it back.

use super::functions::Functions;
use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::problem::Context;
use crate::solve::crossing::Discontinuity;
use crate::span::Span;
use crate::vector::State;
use crate::vector::rows::add;

/// The pace is taken over this many discontinuities, so that a burst passes, as do the last bounces of a
/// ball that is brought to rest.
const PACE_WINDOW: usize = 1024;
/// A run can take `max_steps` of them, but a limit below the default is no sign of chatter.
const LEAST_LIMIT: usize = 10_000_000;
/// The share of the step over which an event's rate is differenced. The rate of a last bounce is tiny,
/// so a shorter one would be rounding.
const RATE_SHARE: f64 = 1e-2;

/// The side that an event must not leave its root by.
#[derive(Clone, Copy)]
pub(super) struct Barrier {
    pub(super) sign: f64,
    /// If not, it holds for one step: what was brought to rest may later be let go.
    pub(super) lasts: bool,
}

impl Barrier {
    /// For an event that has come to its root from the side with this `sign`, and is still on it after a
    /// reset. There is none if it goes on the way it went.
    pub(super) fn after_reset<V: State>(
        context: &mut Context<'_, V>,
        functions: &Functions<'_, V>,
        (event, sign): (usize, f64),
        (t, y): (f64, &V),
        step: f64,
    ) -> Result<Option<Self>> {
        let mut slope = vec![0.0; context.len()];
        if context
            .slope(t, y.values(), &mut slope)
            .unless_recoverable()?
            .is_none()
        {
            return Ok(None);
        }
        let [ahead, behind] = [RATE_SHARE * step, -RATE_SHARE * step].map(|stride| {
            let mut moved = y.clone();
            add(moved.values_mut(), stride, &slope);
            (functions.events[event].function)(t + stride, &moved)
        });
        let back = sign * (ahead - behind);
        Ok((back >= 0.0).then_some(Self {
            sign: -sign,
            lasts: back > 0.0,
        }))
    }
}

/// Fails if, at their pace, the resets would be more than a run can take.
pub(in crate::solve) fn check_pace<V>(
    all: &[Discontinuity<V>],
    span: Span,
    max_steps: usize,
) -> Result<()> {
    let Some([first, .., last]) = all.last_chunk::<PACE_WINDOW>() else {
        return Ok(());
    };
    let way = if span.is_endless() {
        last.time - span.start
    } else {
        span.end - last.time
    };
    let crawls = (last.time - first.time).abs() * (max_steps.max(LEAST_LIMIT) as f64)
        < PACE_WINDOW as f64 * way.abs();
    match last.events.first() {
        Some(&event) if crawls => Err(ErrorKind::Chatter { event }.at(last.time)),
        _ => Ok(()),
    }
}
