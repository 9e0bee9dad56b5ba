//! A Jacobian times a vector, with no matrix.

use super::{Differences, Move, is_finite};
use crate::error::Result;
use crate::problem::context::Context;
use crate::problem::increments::limited;
use crate::vector::State;
use crate::vector::passes::{offset, sums, update};

impl<V: State> Differences<V> {
    /// `out = J v`.
    pub(crate) fn product(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        let square = |y: f64, v: f64, floor: f64| [(v / y.abs().max(floor)).powi(2)];
        let (common, first) = (self.floor, self.floors.at(0, self.floor));
        let [squares] = context.sum(match self.floors.caps.as_deref() {
            Some(caps @ [_, _, ..]) => {
                sums::<V, 3, 1>([y.values(), v.values(), caps], move |[y, v, cap]| {
                    square(y, v, limited(common, cap))
                })
            }
            _ => sums::<V, 2, 1>([y.values(), v.values()], move |[y, v]| square(y, v, first)),
        })?;
        if squares == 0.0 {
            out.values_mut().fill(0.0);
            return Ok(());
        }
        let stride = self.relative / (squares / context.unknowns).sqrt();
        offset(&mut self.moved, y, stride, v);
        self.sample(context, 0)?;
        if self.central {
            offset(&mut self.moved, y, -stride, v);
            self.sample(context, 1)?;
        }
        let (central, reciprocal) = (self.central, stride.recip());
        let [ahead, behind] = self.samples.each_ref().map(V::values);
        update::<V, 3>(
            out.values_mut(),
            [
                ahead,
                self.base.values(),
                if central { behind } else { ahead },
            ],
            move |_, [ahead, base, behind]| {
                let change = match (ahead.is_finite(), central && behind.is_finite()) {
                    (true, true) => 0.5 * (ahead - behind),
                    (false, true) => base - behind,
                    (_, false) => ahead - base,
                };
                change * reciprocal
            },
        );
        if is_finite(out) || !squares.is_finite() {
            return Ok(());
        }
        // The parts of a distributed state would need a sum in every product to agree on more calls.
        if !V::DISTRIBUTED {
            for side in [Move::Outward, Move::Inward, Move::Across] {
                self.mend_product(context, side, (y, stride, v), out)?;
                if is_finite(out) {
                    return Ok(());
                }
            }
        }
        self.fail(context)
    }

    /// Finds the rows of `out` that are not finite with every component moved to one `side`: those
    /// that `v` moves there in one sample, and the others backward in a second.
    #[cold]
    fn mend_product(
        &mut self,
        context: &mut Context<'_, V>,
        side: Move,
        (y, stride, v): (&V, f64, &V),
        out: &mut V,
    ) -> Result<()> {
        for (slot, stride) in [stride, -stride].into_iter().enumerate() {
            for (index, (&y, v)) in y.values().iter().zip(v.values()).enumerate() {
                let allowed = (stride * v > 0.0) == (self.increment(side, index, y) > 0.0);
                self.moved.values_mut()[index] = if allowed { y + stride * v } else { y };
            }
            self.sample(context, slot)?;
        }
        let samples = self.samples.each_ref().map(V::values);
        update::<V, 2>(out.values_mut(), samples, move |known, [ahead, behind]| {
            if known.is_finite() {
                known
            } else {
                (ahead - behind) / stride
            }
        });
        Ok(())
    }
}
