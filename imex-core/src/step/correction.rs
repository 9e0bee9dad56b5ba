//! One Newton correction: the residual, the linear solve, and the size of the result.

use super::newton::{Equation, Newton};
use super::tolerance::Absolute;
use crate::error::Result;
use crate::problem::{Context, Part, Term};
use crate::vector::passes::{add, update};
use crate::vector::{State, apart, aside, copy, is_small};

/// The size of one correction.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    /// Its mean square in units of the tolerance.
    pub(super) square: f64,
    /// The same for what an inexact linear solve left undone.
    pub(super) unsolved: f64,
    /// The components whose residual the correction before it left as it was.
    pub(super) persisting: f64,
}

/// What becomes of a correction's residual, for the [audit](super::audit).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Residual {
    Dropped,
    Kept,
    ComparedAndKept,
}

impl<'p, V: State> Newton<'p, V> {
    /// Solves `(I - gamma J) x = b` in place.
    #[inline(always)]
    pub(super) fn divide(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        b: &mut V,
        relative: f64,
    ) -> Result<f64> {
        if !(is_small::<V>() && self.inverted) {
            return apart([b], |[b]| {
                self.systems.solve(context, slot, b.values_mut(), relative)
            });
        }
        context.stats.linear_solves += 1;
        let (b, inverse) = (b.values_mut(), &self.ready[slot].inverse);
        let (len, mut x) = (b.len(), [-0.0; 8]);
        for column in 0..len {
            for row in 0..len {
                x[row] += inverse[column * len + row] * b[column];
            }
        }
        b.copy_from_slice(&x[..len]);
        Ok(0.0)
    }

    /// Leaves the Newton correction at `y` in `delta`, and returns what an iterative solver left.
    pub(super) fn find_correction(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        y: &V,
        delta: &mut V,
    ) -> Result<f64> {
        find_residual(context, context.term(Part::Implicit), equation, y, delta)?;
        self.divide_residual(context, equation.slot, y, delta)
    }

    #[inline(always)]
    pub(super) fn divide_residual(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        y: &V,
        delta: &mut V,
    ) -> Result<f64> {
        if (is_small::<V>() && self.inverted) || !self.systems.is_iterative() {
            return self.divide(context, slot, delta, 0.0);
        }
        aside(y, |y| {
            apart([delta], |[delta]| {
                self.divide_iteratively(context, slot, y, delta)
            })
        })
    }

    #[inline(never)]
    fn divide_iteratively(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        y: &V,
        delta: &mut V,
    ) -> Result<f64> {
        let residual = self.mean_square(context, y, delta)?;
        // Differenced products are good to seven digits.
        let shrunk = self.divide(
            context,
            slot,
            delta,
            (0.9 / residual.sqrt()).clamp(1e-7, 0.3),
        )?;
        Ok(shrunk * shrunk * residual)
    }

    /// The mean square of `delta` in units of the tolerance at `y`.
    #[inline(always)]
    pub(super) fn mean_square(
        &self,
        context: &mut Context<'p, V>,
        y: &V,
        delta: &V,
    ) -> Result<f64> {
        Ok(context.sum([self.squares(y, delta)])?[0] * self.per_unknown)
    }

    #[inline(always)]
    fn squares(&self, y: &V, delta: &V) -> f64 {
        let vectors = [delta.values(), y.values(), y.values()];
        self.tolerance
            .sums::<V, 1>(vectors, self.floor, |x, _, allowed| [(x / allowed).powi(2)])[0]
    }

    /// Moves `y` by one correction, which it leaves in `delta`. `kept` is for the residual.
    #[inline(always)]
    pub(super) fn correct<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, delta, kept]: [&mut V; 3],
        residual: Residual,
    ) -> Result<Correction> {
        let moved = self.advance(context, (g, equation), [y, delta, kept], residual)?;
        let [squares, persisting] = context.sum([self.squares(y, delta), moved.persisting])?;
        Ok(Correction {
            square: squares * self.per_unknown,
            persisting,
            ..moved
        })
    }

    /// The same, leaving the size unmeasured and the parts' counts unsummed.
    #[inline(always)]
    pub(super) fn advance<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, delta, kept]: [&mut V; 3],
        residual: Residual,
    ) -> Result<Correction> {
        find_residual(context, g, equation, y, delta)?;
        let persisting = if residual == Residual::ComparedAndKept {
            self.persisting([delta, kept, y])
        } else {
            0.0
        };
        if residual != Residual::Dropped {
            copy(kept, delta);
        }
        let unsolved = self.divide_residual(context, equation.slot, y, delta)?;
        add(y, 1.0, delta);
        Ok(Correction {
            square: f64::NAN,
            unsolved,
            persisting,
        })
    }

    /// Whether `delta` is expected to leave an error within the tolerance in every component. For
    /// a small state, the divisions of a norm would take as long as the stage itself.
    #[inline(always)]
    pub(super) fn is_plainly_enough(&self, y: &V, delta: &V) -> bool {
        let Absolute::Same(absolute) = self.tolerance.absolute else {
            return false;
        };
        let (share, absolute) = (self.strictness * self.remainder, absolute + self.floor);
        let within = |(y, delta): (&f64, &f64)| {
            share * delta.abs() <= self.tolerance.relative * y.abs() + absolute
        };
        y.values()
            .iter()
            .zip(delta.values())
            .fold(true, |all, pair| all & within(pair))
    }
}

#[inline(always)]
pub(super) fn find_residual<V: State, G: Term<V> + ?Sized>(
    context: &mut Context<'_, V>,
    g: &G,
    equation: Equation<'_, V>,
    y: &V,
    residual: &mut V,
) -> Result<()> {
    let Equation { t, gamma, z, .. } = equation;
    context.stats.newton_iterations += 1;
    context.eval_typed(Part::Implicit, g, t, y, residual)?;
    update::<V, 2>(
        residual.values_mut(),
        [z.values(), y.values()],
        move |g, [z, y]| (z - y) + gamma * g,
    );
    Ok(())
}
