//! What is tried when the iteration from the first guess has failed.

use super::Newton;
use super::iteration::{IterationEnd, not_converged};
use super::residual::StageEquation;
use crate::error::Result;
use crate::problem::Context;
use crate::step::access::InPlace;
use crate::vector::{State, copy};

const MAX_RENEWALS: usize = 2;

impl<'p, V: State> Newton<'p, V> {
    /// Goes on from how that iteration ended, or with `None` from a bold guess that was given up.
    pub(super) fn recover(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        [y, correction, peak, residual]: [&mut V; 4],
        ending: Option<Result<IterationEnd>>,
    ) -> Result<()> {
        let mut ending = ending.unwrap_or_else(|| {
            self.predictor.back_off();
            copy(y, equation.start);
            self.iterate_anew(context, equation, [y, correction, peak, residual])
        });
        let mut renewals = 0;
        let error = loop {
            let astray = match ending {
                Ok(IterationEnd::Solved) => return Ok(()),
                Ok(IterationEnd::Slow) => None,
                Ok(IterationEnd::Astray(error)) => Some(error),
                Err(error) if error.is_recoverable() => Some(error),
                Err(error) => return Err(error),
            };
            // One from the guess is often slow in a transient, and only the next is suspect.
            self.matrix.seeks_kinks |=
                renewals > 0 || astray.is_some() && self.matrix.renewal.is_fresh();
            self.matrix.expire();
            self.accuracy.fall_back();
            match astray {
                Some(error) if renewals > 0 => break error,
                Some(_) => copy(y, equation.start),
                None if renewals == MAX_RENEWALS => break not_converged(equation.t),
                None => {}
            }
            renewals += 1;
            ending = (self.matrix.ensure_ready::<InPlace>(context, equation, y)).and_then(|()| {
                self.iterate_anew(context, equation, [y, correction, peak, residual])
            });
        };
        let outcome = match self.persistent {
            true => self.damped(context, equation, [y, correction, residual]),
            false => Err(error),
        };
        // It held no slope, and must not be taken for one that overflowed.
        peak.values_mut().fill(0.0);
        outcome
    }

    #[inline(never)]
    fn iterate_anew(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        [y, correction, peak, residual]: [&mut V; 4],
    ) -> Result<IterationEnd> {
        let stage = (InPlace, equation);
        if context.mass.is_some() {
            let first =
                self.correct_guess::<_, true>(context, stage, [y, correction, peak, residual])?;
            self.contract::<_, true>(context, stage, [y, correction, peak, residual], first)
        } else {
            let first =
                self.correct_guess::<_, false>(context, stage, [y, correction, peak, residual])?;
            self.contract::<_, false>(context, stage, [y, correction, peak, residual], first)
        }
    }
}
