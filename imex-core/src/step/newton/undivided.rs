//! What a mass matrix changes in the iteration.
//!
//! The residual `M (z - Y) + gamma g` is what is solved with, but is not in the units of the state. So it is
//! held twice: as it is in the correction, and measured in the residual.

use super::Newton;
use super::iteration::First;
use super::residual::StageEquation;
use crate::error::Result;
use crate::problem::Context;
use crate::step::access::Access;
use crate::vector::passes::add;
use crate::vector::{State, copy, is_small};

impl<V: State> StageEquation<'_, V> {
    #[inline(always)]
    pub(super) fn find_both_residuals<W: State>(
        self,
        context: &mut Context<'_, W>,
        access: impl Access<W, Held = V>,
        y: &V,
        [measured, undivided]: [&mut V; 2],
    ) -> Result<()> {
        self.eval(context, access, y, measured)?;
        if let Some(mass) = &mut context.mass {
            mass.residual(measured, [self.z, y], self.gamma);
            copy(undivided, measured);
            mass.measure::<V>(measured.values_mut(), self.gamma);
        }
        Ok(())
    }

    /// Readies a correction that has been made for being measured.
    #[inline(always)]
    pub(super) fn discount<W: State>(self, context: &mut Context<'_, W>, correction: &mut V) {
        let (2, Some(mass)) = (context.model.index, &mut context.mass) else {
            return;
        };
        let share = mass.gauge.share(self.gamma);
        if is_small::<V>() {
            // No call may see its address.
            let mut own = correction.clone();
            mass.scale_algebraic(own.values_mut(), share);
            *correction = own;
        } else {
            mass.scale_algebraic(correction.values_mut(), share);
        }
    }
}

impl<'p, V: State> Newton<'p, V> {
    /// Leaves the residual at the guess in `peak`.
    #[inline(always)]
    pub(super) fn correct_guess_with_mass<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, correction, peak, residual]: [&mut A::Held; 4],
    ) -> Result<First> {
        equation.find_both_residuals(context, access, y, [peak, correction])?;
        (self.matrix).solve_within::<A>(context, equation.slot, (&self.accuracy, y), correction)?;
        add(y, 1.0, correction);
        equation.discount(context, correction);
        let moved = self.accuracy.size(correction, y);
        equation.find_both_residuals(context, access, y, [residual, correction])?;
        let [correction, residual] = context.sum([moved, self.accuracy.size(residual, y)])?;
        Ok(First {
            correction,
            residual,
        })
    }

    /// The slopes of algebraic unknowns are no guide to their error. At index 1 it is what follows from that of
    /// the others, and at index 2 it is left out.
    pub(in crate::step) fn complete_error(
        &mut self,
        context: &mut Context<'p, V>,
        error: &mut V,
    ) -> Result<()> {
        context.with_mass(|mass| mass.scale_algebraic(error.values_mut(), 0.0));
        if context.model.index == 1 {
            let mut filtered = context.borrow_vector();
            copy(&mut filtered, error);
            context.multiply_by_mass(filtered.values_mut(), false);
            self.matrix.solve_with_any(context, &mut filtered)?;
            context.with_mass(|mass| mass.keep_algebraic(filtered.values_mut(), false));
            add(error, 1.0, &filtered);
            context.give_back([filtered]);
        }
        Ok(())
    }
}
