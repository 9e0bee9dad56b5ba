//! A stage equation, its residual, and the error that a residual stands for.

use super::accuracy::Accuracy;
use super::convergence::persists;
use crate::error::Result;
use crate::problem::{Context, Role, probe_pattern};
use crate::step::access::{Access, InPlace};
use crate::vector::State;
use crate::vector::passes::{offset, update};

/// A share of each component that is some hundreds of roundings, and still below any use.
const JIGGLE: f64 = 1e-13;

pub(in crate::step) struct StageEquation<'a, V> {
    pub(in crate::step) t: f64,
    pub(in crate::step) gamma: f64,
    pub(in crate::step) slot: usize,
    pub(in crate::step) z: &'a V,
    /// The state at the start of the step.
    pub(in crate::step) start: &'a V,
}

impl<V> Clone for StageEquation<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for StageEquation<'_, V> {}

impl<'a, V: State> StageEquation<'a, V> {
    /// All but its vectors.
    #[inline(always)]
    pub(super) fn terms(self) -> (f64, f64, usize) {
        (self.t, self.gamma, self.slot)
    }

    #[inline(always)]
    pub(super) fn of((t, gamma, slot): (f64, f64, usize), [z, start]: [&'a V; 2]) -> Self {
        Self {
            t,
            gamma,
            slot,
            z,
            start,
        }
    }

    /// Evaluates `g` for one iteration.
    #[inline(always)]
    pub(super) fn eval<W: State>(
        self,
        context: &mut Context<'_, W>,
        access: impl Access<W, Held = V>,
        y: &V,
        slope: &mut V,
    ) -> Result<()> {
        context.stats.newton_iterations += 1;
        access.eval(context, Role::Implicit, self.t, y, slope)
    }

    /// The residual at `y` of `Y = z + gamma slope`.
    #[inline(always)]
    pub(super) fn write_residual(self, y: &V, slope: &V, out: &mut V) {
        let (gamma, inputs) = (self.gamma, [self.z.values(), y.values(), slope.values()]);
        update::<V, 3>(out.values_mut(), inputs, move |_, [z, y, g]| {
            (z - y) + gamma * g
        });
    }

    /// The same in place.
    #[inline(always)]
    pub(super) fn turn_into_residual(self, y: &V, slope: &mut V) {
        let (gamma, inputs) = (self.gamma, [self.z.values(), y.values()]);
        update::<V, 2>(slope.values_mut(), inputs, move |g, [z, y]| {
            (z - y) + gamma * g
        });
    }

    /// In the units of the state.
    fn find_residual(self, context: &mut Context<'_, V>, y: &V, out: &mut V) -> Result<()> {
        self.find_undivided_residual(context, y, out)?;
        if let Some(mass) = &mut context.mass {
            mass.measure::<V>(out.values_mut(), self.gamma);
        }
        Ok(())
    }

    pub(super) fn find_undivided_residual(
        self,
        context: &mut Context<'_, V>,
        y: &V,
        out: &mut V,
    ) -> Result<()> {
        self.eval(context, InPlace, y, out)?;
        match &mut context.mass {
            Some(mass) => mass.residual(out, [self.z, y], self.gamma),
            None => self.turn_into_residual(y, out),
        }
        Ok(())
    }

    /// Whether the components of the residual at `y` that have not fallen from their `peak` stand
    /// for a negligible error.
    ///
    /// A stiff term magnifies rounding into a residual that no iteration removes. That is told from
    /// an unsolved stage by the term itself: a negligible move changes it by more than it is.
    /// That is a move of the last digits of the state, or else one along the residual.
    #[cold]
    pub(super) fn leaves_only_rounding(
        self,
        context: &mut Context<'_, V>,
        accuracy: &Accuracy,
        y: &V,
        peak: &V,
    ) -> Result<bool> {
        let mut vectors = [(); 3].map(|()| context.borrow_vector());
        let verdict = self.measure_response(context, accuracy, [y, peak], vectors.each_mut());
        context.give_back(vectors);
        verdict
    }

    fn measure_response(
        self,
        context: &mut Context<'_, V>,
        accuracy: &Accuracy,
        [y, peak]: [&V; 2],
        [persisting, moved, response]: [&mut V; 3],
    ) -> Result<bool> {
        self.find_residual(context, y, persisting)?;
        update::<V, 1>(persisting.values_mut(), [peak.values()], |r, [peak]| {
            if persists(r, peak) || r.is_nan() {
                r
            } else {
                0.0
            }
        });
        let [mut size] = context.sum([accuracy.size(persisting, y)])?;
        let resolution = accuracy.criterion.resolution();
        if size > resolution && size.is_finite() {
            self.drop_rounding(context, y, [persisting, moved, response])?;
            [size] = context.sum([accuracy.size(persisting, y)])?;
        }
        if size <= resolution || !size.is_finite() {
            return Ok(size <= resolution);
        }
        let stride = (resolution / size).sqrt();
        for stride in [stride, -stride] {
            offset(moved, y, stride, persisting);
            let change = self.find_residual(context, moved, response).and_then(|()| {
                context.sum(
                    accuracy.sizes([response, persisting, y], y, |[now, before, _], _| {
                        [if before == 0.0 { 0.0 } else { now - before }]
                    }),
                )
            });
            match change {
                Ok([change]) if !change.is_nan() => return Ok(change >= size),
                Err(error) if !error.is_recoverable() => return Err(error),
                // The move left the term's domain.
                _ => {}
            }
        }
        Ok(false)
    }

    /// Clears the components of a `residual` that the last digits of `y` account for. In a wave or a
    /// beam those are the digits of other components.
    fn drop_rounding(
        self,
        context: &mut Context<'_, V>,
        y: &V,
        [residual, moved, response]: [&mut V; 3],
    ) -> Result<()> {
        for (index, (moved, y)) in moved.values_mut().iter_mut().zip(y.values()).enumerate() {
            *moved = y * (1.0 + JIGGLE * probe_pattern(index));
        }
        let outcome = self.find_residual(context, moved, response);
        match outcome.and_then(|()| context.sum([0.0])) {
            // The move left the term's domain.
            Err(error) if error.is_recoverable() => return Ok(()),
            outcome => outcome?,
        };
        update::<V, 1>(
            residual.values_mut(),
            [response.values()],
            |before, [now]| {
                if (now - before).abs() > before.abs() {
                    0.0
                } else {
                    before
                }
            },
        );
        Ok(())
    }
}
