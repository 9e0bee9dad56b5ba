//! What a mass matrix changes in the iteration.
//!
//! The residual `M (z - Y) + gamma g` is what is solved with, but is not in the units of the state. So it is
//! held twice: as it is in the correction, and measured in the residual.

use super::Newton;
use super::iteration::First;
use super::residual::Equation;
use crate::error::Result;
use crate::problem::{Context, Term};
use crate::vector::passes::add;
use crate::vector::{State, apart, copy};

impl<V: State> Equation<'_, V> {
    #[inline(always)]
    pub(super) fn find_both_residuals<G: Term<V> + ?Sized>(
        self,
        context: &mut Context<'_, V>,
        g: &G,
        y: &V,
        [measured, undivided]: [&mut V; 2],
    ) -> Result<()> {
        self.eval(context, g, y, measured)?;
        if let Some(mass) = &mut context.mass {
            mass.residual(measured, [self.z, y], self.gamma);
            copy(undivided, measured);
            mass.measure::<V>(measured.values_mut(), self.gamma);
        }
        Ok(())
    }

    /// Readies a correction that has been made for being measured.
    #[inline]
    pub(super) fn discount(self, context: &mut Context<'_, V>, correction: &mut V) {
        if context.model.index == 2 {
            context.with_mass(|mass| {
                mass.scale_algebraic(correction.values_mut(), mass.gauge.share(self.gamma));
            });
        }
    }
}

impl<'p, V: State> Newton<'p, V> {
    /// Leaves the residual at the guess in `peak`.
    #[inline(always)]
    pub(super) fn correct_guess_with_mass<G: Term<V> + ?Sized>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, peak, residual]: [&mut V; 4],
    ) -> Result<First> {
        equation.find_both_residuals(context, g, y, [peak, correction])?;
        (self.matrix).solve_within(context, equation.slot, (&self.accuracy, y), correction)?;
        add(y, 1.0, correction);
        if context.model.index == 2 {
            apart([correction], |[correction]| {
                equation.discount(context, correction)
            });
        }
        let moved = self.accuracy.size(correction, y);
        equation.find_both_residuals(context, g, y, [residual, correction])?;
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
