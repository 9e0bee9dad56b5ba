//! The first guess at a stage value.

use super::matrix::IterationMatrix;
use super::residual::StageEquation;
use crate::error::Result;
use crate::problem::{Context, Linearity};
use crate::step::access::Access;
use crate::vector::State;
use crate::vector::passes::{add, offset, update};

/// What a stage has from those before it.
pub(in crate::step) struct Known<'a, V> {
    /// Whether the stage takes one linear solve. `z` is then in `y`.
    pub(in crate::step) is_linear: bool,
    /// Whether the last stage value is the step's start. If not, it is in `y`.
    pub(in crate::step) at_start: bool,
    /// The time of the last stage, for `g`.
    pub(in crate::step) last_time: f64,
    /// `g` at the last stage.
    pub(in crate::step) last_slope: Option<&'a V>,
    /// This step over that of the attempt before, if its slopes at this stage and the last are at hand.
    pub(in crate::step) growth: Option<f64>,
}

/// Extrapolating slopes is cheap and accurate, but magnifies any distance from a slow manifold by
/// the stiffness. That is harmless where the stiff part is linear, as diffusion is, and ruinous in
/// kinetics. A Newton step from the last stage stays on the manifold, at the cost of a solve.
pub(super) struct Predictor {
    /// The stages to go before stiff slopes are tried again.
    pause: usize,
    /// The length of the last pause.
    backoff: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Guess {
    Safe,
    /// From the slopes of a stiff term that may be nonlinear.
    Bold,
}

impl Predictor {
    pub(super) fn new() -> Self {
        Self {
            pause: 0,
            backoff: 1,
        }
    }

    pub(super) fn forget(&mut self) {
        (self.pause, self.backoff) = (0, 1);
    }

    /// Each bold guess that is given up pauses them for four times as long, so that few ever are.
    pub(super) fn back_off(&mut self) {
        self.backoff = self.backoff.saturating_mul(4);
        self.pause = self.backoff;
    }

    /// Replaces `y`, the last stage value, by the guess. The `old` slopes are those of this stage and the last
    /// in the attempt before, and `scratch` is overwritten.
    #[inline(always)]
    pub(super) fn predict<'p, V: State, A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        matrix: &mut IterationMatrix<'p, V>,
        equation: StageEquation<'_, A::Held>,
        (known, old): (&Known<'_, A::Held>, [&A::Held; 2]),
        [y, scratch]: [&mut A::Held; 2],
    ) -> Result<Guess> {
        let StageEquation { gamma, slot, z, .. } = equation;
        let Some(last_slope) = known.last_slope else {
            return Ok(Guess::Safe);
        };
        let guess = if matrix.is_mild(slot) || matrix.linearity() != Linearity::Nonlinear {
            Guess::Safe
        } else if !A::is_small(context) && self.pause == 0 {
            Guess::Bold
        } else {
            self.pause = self.pause.saturating_sub(1);
            if A::IN_REGISTERS || !matrix.is_iterative() {
                equation.write_residual(y, last_slope, scratch);
                if MASS && let Some(mass) = &mut context.mass {
                    mass.multiply_state(scratch);
                }
                matrix.solve::<A>(context, slot, scratch)?;
                add(y, 1.0, scratch);
            }
            return Ok(Guess::Safe);
        };
        match known.growth {
            // The slope changes from stage to stage much as it did in the step before.
            Some(ratio) => {
                let inputs = [z, last_slope, old[0], old[1]].map(State::values);
                update::<A::Held, 4>(
                    y.values_mut(),
                    inputs,
                    move |_, [z, last, old, old_last]| {
                        z + gamma * (last + ratio * (old - old_last))
                    },
                );
            }
            None => offset(y, z, gamma, last_slope),
        }
        Ok(guess)
    }
}
