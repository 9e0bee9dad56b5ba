//! A Jacobian that is far too stiff, because it is old or wrong, makes corrections so small that
//! a stage seems solved. The sign of it is a residual that they leave as it was.

use super::correction::find_residual;
use super::newton::{Equation, Newton, Trust};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Part, increment_floor, probe_pattern};
use crate::vector::passes::{magnitude, offset, sums};
use crate::vector::{State, copy};

/// Far above rounding, and short enough for the term to be linear over it.
const NUDGE: f64 = 1e-6;

impl<'p, V: State> Newton<'p, V> {
    pub(super) fn lose_trust(&mut self) {
        if self.trust == Trust::Usual {
            self.trust = Trust::Lost;
        }
    }

    /// Given the residual, the one before it and `y`: how many of this part's components matter
    /// and have not fallen.
    #[inline(always)]
    pub(super) fn persisting(&self, vectors: [&V; 3]) -> f64 {
        let (relative, floor) = (self.tolerance.relative, self.floor);
        let persists = |now: f64, before: f64, y: f64, absolute: f64| {
            let matters = now.abs() > relative * y.abs() + absolute + floor;
            [f64::from(matters & (now.abs() > 0.1 * before.abs()))]
        };
        let [now, before, y] = vectors.map(V::values);
        let [count] = match self.tolerance.absolute.values() {
            &[same] => sums::<V, 3, 1>([now, before, y], |[now, before, y]| {
                persists(now, before, y, same)
            }),
            each => sums::<V, 4, 1>([now, before, y, each], |[now, before, y, own]| {
                persists(now, before, y, own)
            }),
        };
        count
    }

    /// Rounding persists too. To tell which it is, `y` is nudged: a good Jacobian pulls it back.
    #[cold]
    pub(super) fn audit(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        y: &V,
        delta: &mut V,
    ) -> Result<()> {
        find_residual(context, context.term(Part::Implicit), equation, y, delta)?;
        let [mut nudge, mut moved, mut unmoved] = [(); 3].map(|()| context.borrow_vector());
        let [size] = context.sum([magnitude::<V>(y.values())])?;
        let floor = increment_floor(size / context.unknowns);
        for (index, (nudge, y)) in nudge.values_mut().iter_mut().zip(y.values()).enumerate() {
            // The residual points along what is hidden. Nothing moves across zero.
            let (least, size) = (
                context.floors.at(index, floor),
                NUDGE * probe_pattern(index).abs(),
            );
            let sign = delta.values()[index].signum();
            *nudge = size
                * if y.abs() > least {
                    sign * y.abs()
                } else {
                    least.copysign(*y)
                };
        }
        offset(&mut moved, y, 1.0, &nudge);

        let outcome = self
            .divide_residual(context, equation.slot, y, delta)
            .and_then(|_| {
                copy(&mut unmoved, delta);
                let unsolved = self.find_correction(context, equation, &moved, delta)?;
                if unsolved > 0.0 && 1e4 * unsolved > self.mean_square(context, y, &nudge)? {
                    // GMRES has not resolved the nudge.
                    return Ok([0.0; 2]);
                }
                context.sum(sums::<V, 3, 2>(
                    [nudge.values(), delta.values(), unmoved.values()],
                    |[nudge, moved, unmoved]| {
                        let pull = (unmoved - moved) / nudge;
                        [f64::from(pull < 0.25), f64::from(pull.abs() < 0.01)]
                    },
                ))
            });
        context.give_back([nudge, moved, unmoved]);
        let [weak, stuck] = match outcome {
            // The nudge left the term's domain, which says nothing against the stage.
            Err(error) if error.is_recoverable() => return Ok(()),
            outcome => outcome?,
        };
        if stuck > 0.0 && self.trust == Trust::Retaking && self.systems.rests_on_declarations() {
            return Err(ErrorKind::NewtonFailed { iterations: 2 }.at(equation.t));
        }
        if weak > 0.0 {
            self.lose_trust();
        }
        Ok(())
    }
}
