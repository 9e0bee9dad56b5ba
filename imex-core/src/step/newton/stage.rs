//! A stage from its guess to its slope, by the path that suits the term and the mass matrix.

use super::Newton;
use super::predictor::{Guess, Known};
use super::residual::Equation;
use crate::error::Result;
use crate::problem::{Context, Part, Term};
use crate::vector::passes::update;
use crate::vector::{State, copy, is_small};

impl<'p, V: State> Newton<'p, V> {
    /// Leaves the stage value in `y`, and `g` there in `slope`. `correction` is scratch. A `LEAN` stage is that of a small
    /// state with no mass matrix.
    #[inline(always)]
    pub(in crate::step) fn solve_stage<G: Term<V>, const LEAN: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, slope]: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        if known.is_linear {
            return self.solve_linear(context, (g, equation), [y, correction, slope]);
        }
        if LEAN || !is_small::<V>() && context.mass.is_none() {
            return self.solve_nonlinear::<G, false>(
                context,
                (g, equation),
                [y, correction, slope],
                known,
            );
        }
        if !is_small::<V>() {
            // A long state's work is in its loops, so one copy of the code serves all terms.
            let stage = (context.term(Part::Implicit), equation);
            return self.solve_with_mass(context, stage, [y, correction, slope], known);
        }
        self.solve_with_mass(context, (g, equation), [y, correction, slope], known)
    }

    /// `MASS` says whether there is a mass matrix.
    #[inline(always)]
    fn solve_nonlinear<G: Term<V> + ?Sized, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, correction, slope]: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        if known.at_start {
            copy(y, equation.start);
        }
        let is_guessed = match &self.history {
            Some(history) if MASS => history.extrapolate(equation, &known, y),
            _ => false,
        };
        self.matrix.ensure_ready(context, equation, y)?;
        let guess = match is_guessed {
            true => Guess::Safe,
            false => self.predictor.predict::<MASS>(
                context,
                &mut self.matrix,
                equation,
                (&known, slope),
                [y, correction],
            )?,
        };
        self.predictor.retire(slope);

        let mut residual = y.placeholder();
        if V::LEN.is_none() {
            std::mem::swap(&mut residual, &mut self.residual);
        }
        let vectors = [&mut *y, correction, &mut *slope, &mut residual];
        let outcome = self.improve::<G, MASS>(context, (g, equation), vectors, guess);
        if V::LEN.is_none() {
            self.residual = residual;
        }
        outcome?;

        // Calling g would multiply what is left of the iteration's error by the stiffness.
        let reciprocal = equation.gamma.recip();
        update::<V, 2>(
            slope.values_mut(),
            [y.values(), equation.z.values()],
            move |_, [y, z]| (y - z) * reciprocal,
        );
        Ok(())
    }

    #[inline(never)]
    pub(in crate::step) fn solve_stage_shared<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (&G, Equation<'_, V>),
        vectors: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        self.solve_stage::<G, false>(context, stage, vectors, known)
    }

    #[inline(never)]
    fn solve_with_mass<G: Term<V> + ?Sized>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (&G, Equation<'_, V>),
        vectors: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        if !is_small::<V>() {
            return self.solve_nonlinear::<G, true>(context, stage, vectors, known);
        }
        // On copies, which can stay in registers.
        let mut copies = [vectors[0].clone(), vectors[1].clone(), vectors[2].clone()];
        let outcome = self.solve_nonlinear::<G, true>(context, stage, copies.each_mut(), known);
        copy(vectors[0], &copies[0]);
        copy(vectors[2], &copies[2]);
        outcome
    }
}
