//! A stage from its guess to its slope, by the path that suits the term and the mass matrix.

use super::Newton;
use super::predictor::{Guess, Known};
use super::residual::StageEquation;
use crate::error::Result;
use crate::problem::Context;
use crate::step::access::{Access, clones};
use crate::vector::passes::update;
use crate::vector::{State, copy};

/// The vectors that a stage writes.
pub(in crate::step) struct Room<'a, X> {
    /// The last stage value, and then this one.
    pub(in crate::step) y: &'a mut X,
    /// `g` at this stage in the attempt before, and then in this one.
    pub(in crate::step) slope: &'a mut X,
    /// `g` at the last stage in the attempt before, and then at this stage.
    pub(in crate::step) retired: &'a mut X,
    pub(in crate::step) scratch: [&'a mut X; 2],
}

impl<'p, V: State> Newton<'p, V> {
    /// `MASS` says whether there is a mass matrix.
    #[inline(always)]
    pub(in crate::step) fn solve_stage<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (A, StageEquation<'_, A::Held>),
        room: Room<'_, A::Held>,
        known: Known<'_, A::Held>,
    ) -> Result<()> {
        if known.is_linear {
            self.solve_linear(context, stage, [room.y, room.scratch[0], room.slope])
        } else if const { A::IN_REGISTERS && MASS } {
            self.solve_on_copies(context, stage, [room.y, room.slope], known)
        } else {
            self.solve_nonlinear::<A, MASS>(context, stage, room, known)
        }
    }

    #[inline(always)]
    fn solve_nonlinear<A: Access<V>, const MASS: bool>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        room: Room<'_, A::Held>,
        known: Known<'_, A::Held>,
    ) -> Result<()> {
        let Room {
            y,
            slope,
            retired,
            scratch: [correction, residual],
        } = room;
        if known.at_start {
            copy(y, equation.start);
        }
        let is_guessed = match &self.history {
            Some(history) if MASS => history.extrapolate(equation, &known, y),
            _ => false,
        };
        self.matrix.ensure_ready::<A>(context, equation, y)?;
        let guess = match is_guessed {
            true => Guess::Safe,
            false => self.predictor.predict::<V, A, MASS>(
                context,
                &mut self.matrix,
                equation,
                (&known, [slope, retired]),
                [y, correction],
            )?,
        };
        if !A::is_small(context) {
            std::mem::swap(retired, slope);
        }
        let vectors = [&mut *y, correction, &mut *slope, residual];
        self.improve::<A, MASS>(context, (access, equation), vectors, guess)?;

        // Calling g would multiply what is left of the iteration's error by the stiffness.
        let reciprocal = equation.gamma.recip();
        update::<A::Held, 2>(
            slope.values_mut(),
            [y.values(), equation.z.values()],
            move |_, [y, z]| (y - z) * reciprocal,
        );
        Ok(())
    }

    /// With a mass matrix, the stages of a small state share one body, whose copies can stay in registers.
    #[inline(never)]
    fn solve_on_copies<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        stage: (A, StageEquation<'_, A::Held>),
        [y, slope]: [&mut A::Held; 2],
        known: Known<'_, A::Held>,
    ) -> Result<()> {
        let [
            mut own_y,
            mut own_slope,
            mut retired,
            mut correction,
            mut residual,
        ] = clones(&[&*y, slope, y, y, y]);
        let room = Room {
            y: &mut own_y,
            slope: &mut own_slope,
            retired: &mut retired,
            scratch: [&mut correction, &mut residual],
        };
        let outcome = self.solve_nonlinear::<A, true>(context, stage, room, known);
        (*y, *slope) = (own_y, own_slope);
        outcome
    }
}
