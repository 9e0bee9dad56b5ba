//! The longest step that a problem allows.

use crate::error::{Circumstance, ErrorKind, Result, require};
use crate::step::Stepping;
use crate::vector::State;

/// Steps stay between this and its reciprocal, so that their products with slopes stay in range.
pub(super) const LEAST_STEP: f64 = 1e-290;

/// The shortest step from `t` that `f64` resolves.
pub(super) fn least_step(t: f64) -> f64 {
    (8.0 * f64::EPSILON * t.abs()).max(LEAST_STEP)
}

/// The problem's limit at the state of `stepper`, which is at `t`.
pub(super) fn step_limit<'p, V: State + 'p>(
    stepper: &mut dyn Stepping<'p, V>,
    t: f64,
    min_step: f64,
) -> Result<f64> {
    let mut limit = stepper.context().model.hooks.set.limit(t, stepper.state());
    if V::DISTRIBUTED {
        stepper.context_mut().stats.reductions += 1;
        limit = (stepper.state()).least_over_parts(if limit > 0.0 { limit } else { 0.0 });
    }
    require(limit > 0.0, "the step limit", limit, "positive").map_err(|kind| kind.at(t))?;
    if limit < least_step(t).max(min_step) {
        return Err((ErrorKind::StepTooSmall { step: limit }.at(t)).under(Circumstance::StepLimit));
    }
    Ok(limit)
}
