//! Resets that follow each other without end.
//!
//! They show in two ways. Either the run crawls, or they come too close to be told apart, and the state
//! slips through a root that should have turned it back.

use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Trigger};
use crate::solve::crossing::Discontinuity;
use crate::span::{Span, rounding};
use crate::vector::State;
use crate::vector::rows::offset;

/// The pace is taken over this many discontinuities, so that a burst passes, as do the last bounces of a
/// ball that is brought to rest.
const PACE_WINDOW: usize = 1024;
/// A run can take `max_steps` of them, but a limit below the default is no sign of chatter.
const LEAST_LIMIT: usize = 10_000_000;
/// The tangent is followed for about this share of a step, in strides that grow by this much.
const LONGEST_STRIDE: f64 = 1e-2;
const STRIDE_GROWTH: f64 = 16.0;

/// The side that the state heads for, from a root of the `event` that it is on. `None` if it stands still
/// there, as far as a `step` can show.
pub(super) fn heading<V: State>(
    context: &mut Context<'_, V>,
    event: &Trigger<'_, V>,
    (t, y): (f64, &V),
    step: f64,
) -> Result<Option<f64>> {
    let mut slope = vec![0.0; context.len()];
    if crate::step::slope(context, (t, y.values()), step, &mut slope)
        .unless_recoverable()?
        .is_none()
    {
        return Ok(None);
    }
    let (mut moved, mut last) = (y.clone(), None);
    let mut stride = rounding(t.abs() + step.abs()).copysign(step);
    while stride != 0.0 && stride.abs() <= STRIDE_GROWTH * LONGEST_STRIDE * step.abs() {
        let [ahead, behind] = [stride, -stride].map(|stride| {
            offset(moved.values_mut(), y.values(), stride, &slope);
            event.function.at(t + stride, &moved)
        });
        // The first stride that shows a side may show only rounding.
        let side = (ahead != 0.0 && ahead.signum() * behind < 0.0).then(|| ahead.signum());
        if side.is_some() && side == last {
            break;
        }
        (last, stride) = (side, STRIDE_GROWTH * stride);
    }
    Ok(last)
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
