//! Whether what is declared of a term's derivative matches the term.

use crate::error::{Result, UnlessRecoverable};
use crate::problem::{Context, Differences, Jacobian, Role, difference_floor, probe_pattern};
use crate::vector::State;
use crate::vector::passes::{dot, magnitude, sums};

/// A solution can sit on a kink, as a limiter's does wherever it is flat. So the check is made at a
/// point that is off by up to this share, and a mismatch counts if a second such point shows it too.
const SCATTER: f64 = 1e-2;
/// Second-order differences have at least three more digits than this.
const MISMATCH: f64 = 1e-3;

/// The size that is given to the components of `y` that are near zero.
pub(super) fn floor_of<V: State>(context: &mut Context<'_, V>, y: &[f64]) -> Result<f64> {
    Ok(difference_floor(
        context.sum([magnitude::<V>(y)])?[0] / context.unknowns,
    ))
}

/// Moves `y` towards zero at random, except where it is no larger than `lift`, which it then nears.
/// Signs are kept, for the term's domain.
pub(super) fn scatter(y: &[f64], lift: f64, seed: usize, out: &mut [f64]) {
    for (index, (out, &y)) in out.iter_mut().zip(y).enumerate() {
        let share = probe_pattern(7 * index + seed).abs();
        *out = if y.abs() > lift {
            y * (1.0 - SCATTER * share)
        } else {
            (lift * share).copysign(y)
        };
    }
}

/// Compares a transposed product with a difference of the term, near `(t, y)`. It moves `jacobian`.
pub(super) fn is_misdeclared<V: State>(
    context: &mut Context<'_, V>,
    role: Role,
    jacobian: &mut Jacobian<V>,
    t: f64,
    y: &[f64],
) -> Result<bool> {
    if !jacobian.rests_on_declarations(context) {
        return Ok(false);
    }
    let floor = floor_of(context, y)?;
    for seed in 0..2 {
        scatter(
            y,
            SCATTER * floor,
            seed,
            jacobian.place(context, t).values_mut(),
        );
        if disagrees(context, role, jacobian, floor).unless_recoverable()? != Some(true) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn disagrees<V: State>(
    context: &mut Context<'_, V>,
    role: Role,
    jacobian: &mut Jacobian<V>,
    floor: f64,
) -> Result<bool> {
    jacobian.evaluate(context)?;
    let (t, y) = jacobian.point();
    let [mut left, mut right, mut differenced, mut declared] =
        [(); 4].map(|()| context.borrow_vector());
    for (index, y) in y.values().iter().enumerate() {
        left.values_mut()[index] = probe_pattern(2 * index) / y.abs().max(floor);
        right.values_mut()[index] = probe_pattern(2 * index + 1) * y.abs();
    }
    let mut differences = Differences::about(context, role, false, true, t, y)?;
    differences.product(context, y, &right, &mut differenced)?;
    let noise = differences.product_noise(&left);
    differences.finish(context);
    // The completed mass matrix keeps the constraints in view.
    context.with_mass(|mass| mass.solve(differenced.values_mut(), false));
    let mut divided = left.clone();
    context.with_mass(|mass| mass.solve(divided.values_mut(), true));
    jacobian.undivided_transposed_product(context, &divided, &mut declared)?;
    let [one, squares] = sums::<V, 2, 2>([left.values(), differenced.values()], |[a, b]| {
        [a * b, (a * b).powi(2)]
    });
    let [one, other, squares, noise] =
        context.sum([one, dot(&declared, &right), squares, noise])?;
    context.give_back([left, right, differenced, declared]);
    Ok((one - other).abs() > MISMATCH * squares.sqrt() + noise)
}
