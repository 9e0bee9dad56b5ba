//! The rounding of a large time, which a term that depends on it feels at every stage.

use super::equation::Equation;
use super::scale::Scale;
use crate::error::Result;
use crate::step::Interval;
use crate::vector::blocks::{Block, for_blocks};

/// What it leaves in a step from `z` to about `y`, in the run's units; zero where that is negligible.
/// It overwrites the first stage.
pub(super) fn jitter(
    equation: &mut dyn Equation,
    scale: &Scale,
    z: &[f64],
    interval: Interval,
    y: &[f64],
) -> Result<f64> {
    let middle = interval.at(0.5);
    let share = (middle.abs().next_up() - middle.abs()) / interval.step.abs();
    let negligible = 0.5 * (scale.allowance * scale.least() - scale.jitter);
    if share * scale.size.max(1.0) <= negligible {
        return Ok(0.0);
    }
    // A component that is slaved to the time is off by what it moves in one rounding of it, and any
    // other by less: what that changes of its slope, over the step.
    let (units, absolute, errors) = (&scale.units, &scale.units.absolute[..], &scale.error[..]);
    let measure = |slopes: Option<[&[f64]; 2]>| {
        let (is_probed, [before, after]) = (slopes.is_some(), slopes.unwrap_or([z; 2]));
        for_blocks!([z, y, absolute, errors, before, after] -> [sum], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let mut moved = (load(y) + load(errors) - load(z)).abs() * share;
            if is_probed {
                moved = ((load(after) - load(before)) * interval.step).abs().min(moved);
            }
            let size = load(z).abs().max(load(y).abs());
            sum.add(moved * 0.5 / units.at(size, load(absolute)));
        })
    };
    let [most] = equation.means(measure(None))?;
    if most <= negligible {
        return Ok(0.0);
    }
    // An algebraic unknown may be slaved to the time, and no slope would show it.
    if equation.shape().index > 0 {
        return Ok(most);
    }
    let [mut before, mut after] = [(); 2].map(|()| vec![0.0; z.len()]);
    let felt = (equation.slope(middle, z, &mut before))
        .and_then(|()| equation.slope(middle.next_up(), z, &mut after))
        .and_then(|()| equation.means(measure(Some([&before, &after]))));
    match felt {
        Err(error) if error.is_recoverable() => Ok(most),
        felt => Ok(felt?[0]),
    }
}
