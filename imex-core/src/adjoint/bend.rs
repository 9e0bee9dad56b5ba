//! How far the terms are from linear.

use crate::error::Result;
use crate::problem::Context;
use crate::vector::State;
use crate::vector::passes::{add, offset};

/// Leaves `F(y + e) + F(y - e) - 2 F(y)` in `out`, for the nonlinear terms.
pub(crate) fn second_difference<V: State>(
    context: &mut Context<'_, V>,
    t: f64,
    y: &V,
    (scale, e): (f64, &V),
    out: &mut V,
) -> Result<()> {
    let (mut moved, mut value) = (context.borrow_vector(), context.borrow_vector());
    out.values_mut().fill(0.0);
    for part in context.parts() {
        if !context.is_nonlinear(part) {
            continue;
        }
        context.eval(part, t, y, &mut value)?;
        add(out, -2.0, &value);
        for scale in [scale, -scale] {
            offset(&mut moved, y, scale, e);
            context.eval(part, t, &moved, &mut value)?;
            add(out, 1.0, &value);
        }
    }
    context.give_back([moved, value]);
    Ok(())
}
