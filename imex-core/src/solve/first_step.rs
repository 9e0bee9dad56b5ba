//! A first step size, from the sizes of the state and of its first two derivatives.

use crate::error::Result;
use crate::problem::Context;
use crate::span::Span;
use crate::step::Tolerance;
use crate::vector::State;
use crate::vector::passes::{add, offset};

fn slope<V: State>(context: &mut Context<'_, V>, t: f64, y: &V) -> Result<V> {
    let (mut sum, mut term) = (context.zeros(), context.zeros());
    for role in context.roles() {
        context.eval(role, t, y, &mut term)?;
        add(&mut sum, 1.0, &term);
    }
    Ok(sum)
}

/// The length to try when the derivatives suggest none. A long span says nothing of how the run
/// begins, and growth soon makes up for a short step.
fn cautious(limit: f64) -> f64 {
    (1e-6 * limit).min(1e-3)
}

/// A length within the span, for local errors that go as its power `order`.
pub(super) fn first_step<V: State>(
    context: &mut Context<'_, V>,
    from: (f64, &V),
    tolerance: &Tolerance,
    order: usize,
) -> Result<f64> {
    let limit = Span::from(context.model.span).scale();
    match from_derivatives(context, from, tolerance, order, limit) {
        // Those derivatives say nothing of algebraic unknowns. Those of index 2 are noisy in a short step.
        Ok(step) if step > 0.0 && context.model.index == 1 => Ok(step.min(cautious(limit))),
        Ok(step) if step > 0.0 => Ok(step.min(limit)),
        // The step itself will meet the fault again, and name it.
        Err(error) if !error.is_recoverable() => Err(error),
        _ => Ok(cautious(limit)),
    }
}

fn from_derivatives<V: State>(
    context: &mut Context<'_, V>,
    (start, y): (f64, &V),
    tolerance: &Tolerance,
    order: usize,
    limit: f64,
) -> Result<f64> {
    let end = context.model.span.1;
    let first = slope(context, start, y)?;
    let squares = context.sum([tolerance.squares(y, y, y), tolerance.squares(&first, y, y)])?;
    let [size, speed] = squares.map(|sum| (sum / context.unknowns).sqrt());
    if !speed.is_finite() {
        return Ok(0.0);
    }
    let trial = if size > 1e-5 && speed > 0.0 {
        (0.01 * size / speed).min(0.01 * limit)
    } else {
        cautious(limit)
    };

    let signed = trial.copysign(end - start);
    let mut moved = context.zeros();
    offset(&mut moved, y, signed, &first);
    let mut change = slope(context, start + signed, &moved)?;
    add(&mut change, -1.0, &first);
    let [squares] = context.sum([tolerance.squares(&change, y, y)])?;
    let acceleration = (squares / context.unknowns).sqrt() / trial;
    Ok((0.01 / speed.max(acceleration))
        .powf((order as f64).recip())
        .min(100.0 * trial))
}
