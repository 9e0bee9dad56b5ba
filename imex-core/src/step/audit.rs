//! A Jacobian that is far too stiff, because it is old or wrong, makes corrections so small that
//! a stage seems solved. The sign of it is a correction that repeats itself.

use super::newton::{Equation, Newton};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Part, increment_floor, probe_pattern};
use crate::vector::passes::{magnitude, offset, sums};
use crate::vector::{State, copy};

/// Far above rounding, and short enough for the term to be linear over it.
const NUDGE: f64 = 1e-6;

/// How far the Jacobian is believed in this step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Usual,
    /// Earlier stages may have been misled, so the step must be taken again.
    Lost,
    /// It is being taken again, with a new Jacobian for each stage.
    Retaking,
}

impl<'p, V: State> Newton<'p, V> {
    pub(super) fn lose_trust(&mut self) {
        if self.trust == Trust::Usual {
            self.trust = Trust::Lost;
        }
    }

    /// Whether some component of `delta` is nearly what it was in `previous`.
    #[inline(always)]
    pub(super) fn repeats(&self, context: &mut Context<'p, V>, previous: &V) -> Result<bool> {
        let [count] = context.sum(sums::<V, 2, 1>(
            [self.delta.values(), previous.values()],
            |[now, before]| [f64::from((now - before).abs() < 0.1 * before.abs())],
        ))?;
        Ok(count > 0.0)
    }

    /// Rounding repeats too. To tell which it is, `y` is nudged: a good Jacobian pulls it back.
    #[cold]
    pub(super) fn audit(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        y: &V,
    ) -> Result<()> {
        let [mut nudge, mut moved, mut unmoved] = [(); 3].map(|()| context.borrow_vector());
        let [size] = context.sum([magnitude::<V>(y.values())])?;
        let floor = increment_floor(size / context.unknowns);
        for (index, (nudge, y)) in nudge.values_mut().iter_mut().zip(y.values()).enumerate() {
            let away_from_zero = y.abs().max(context.floors.at(index, floor)).copysign(*y);
            *nudge = NUDGE * away_from_zero * probe_pattern(index).abs();
        }
        offset(&mut moved, y, 1.0, &nudge);
        let g = context.term(Part::Implicit);
        let outcome = self.find_correction(context, g, equation, y).and_then(|_| {
            copy(&mut unmoved, &self.delta);
            self.find_correction(context, g, equation, &moved)?;
            context.sum(sums::<V, 3, 2>(
                [nudge.values(), self.delta.values(), unmoved.values()],
                |[nudge, moved, unmoved]| {
                    let pull = (unmoved - moved) / nudge;
                    [
                        f64::from((pull - 1.0).abs() > 0.5),
                        f64::from(pull.abs() < 0.01),
                    ]
                },
            ))
        });
        context.give_back([nudge, moved, unmoved]);
        let [missed, stuck] = match outcome {
            // The nudge left the term's domain, which says nothing against the stage.
            Err(error) if error.is_recoverable() => return Ok(()),
            outcome => outcome?,
        };
        if stuck > 0.0 && self.trust == Trust::Retaking && self.systems.rests_on_declarations() {
            return Err(ErrorKind::NewtonFailed { iterations: 2 }.at(equation.t));
        }
        if missed > 0.0 {
            self.lose_trust();
        }
        Ok(())
    }
}
