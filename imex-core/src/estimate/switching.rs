//! Terms that jump with the state, as a relay does.
//!
//! The time of such a jump moves with the state, which no Jacobian shows the adjoint. The residual
//! jumps too, so halving closes in on it, and it shows as a second difference that does not shrink.

use crate::adjoint::{Piece, Replay, second_difference};
use crate::error::Result;
use crate::problem::Context;
use crate::vector::State;
use crate::vector::passes::{sums, update};

/// Over this share of a forward step, a smooth term or one with a kink is all but linear.
const NARROW: f64 = 1.0 / 64.0;

/// This part's share of what a jump within `piece` may add to the error: its height, weighed by
/// `phi`, for as long as the step of the run that is linearised about leaves its time in doubt.
pub(super) fn switching<V: State>(
    context: &mut Context<'_, V>,
    replay: &Replay<'_, '_, V>,
    piece: Piece,
    phi: &V,
) -> Result<f64> {
    let forward = replay
        .companion()
        .map_or(1.0, |companion| companion.substep(piece));
    if piece.share() > NARROW * forward || !context.has_nonlinear_term() {
        return Ok(0.0);
    }
    let [mut middle, mut reach, mut height] = [(); 3].map(|()| context.borrow_vector());
    let (fractions, ends) = (
        [piece.0, piece.1],
        &mut [middle.values_mut(), reach.values_mut()],
    );
    match replay.companion() {
        Some(companion) => companion.values(piece, &fractions, ends),
        None => replay.polynomial.values(&fractions, ends),
    }
    update::<V, 1>(reach.values_mut(), [middle.values()], |end, [start]| {
        0.5 * (end - start)
    });
    update::<V, 1>(middle.values_mut(), [reach.values()], |start, [reach]| {
        start + reach
    });
    let interval = replay.polynomial.interval;
    second_difference(
        context,
        interval.at(piece.at(0.5)),
        &middle,
        (1.0, &reach),
        &mut height,
    )?;
    let [weighed] = sums::<V, 2, 1>([phi.values(), height.values()], |[phi, height]| {
        [(phi * height).abs()]
    });
    context.give_back([middle, reach, height]);
    Ok(weighed * forward * interval.step.abs())
}
