//! The last resort for a stage on a fixed mesh, where the step cannot shrink.

use super::Newton;
use super::residual::StageEquation;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Role};
use crate::step::access::InPlace;
use crate::vector::passes::{add, dot, offset};
use crate::vector::{State, copy};

/// Whole moves descend an exponential by one unit each, and it overflows at 710.
const MAX_ITERATIONS: usize = 800;
const MAX_SHORTENED: usize = 60;
const MAX_HALVINGS: usize = 30;

impl<'p, V: State> Newton<'p, V> {
    /// Newton's method from the start of the step, with a new Jacobian at every iterate. Each move
    /// is halved until the correction that would follow it is shorter.
    #[cold]
    pub(super) fn damped(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        [y, following, direction]: [&mut V; 3],
    ) -> Result<()> {
        let mut trial = context.borrow_vector();
        let outcome = self.descend(context, equation, [y, following, direction, &mut trial]);
        context.give_back([trial]);
        outcome
    }

    fn descend(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        [y, following, direction, trial]: [&mut V; 4],
    ) -> Result<()> {
        copy(y, equation.start);
        let (mut iterations, mut shortened) = (0, 0);
        // What the term answered to a move of the last iteration that left its domain.
        let mut refusal: Option<Error> = None;
        'iteration: while iterations < MAX_ITERATIONS && shortened < MAX_SHORTENED {
            iterations += 1;
            self.matrix.seeks_kinks = true;
            self.matrix.expire();
            match self.matrix.ensure_ready::<InPlace>(context, equation, y) {
                // The iteration has walked to a fold, where it finds no root.
                Err(error) if iterations > 1 && *error.kind() == ErrorKind::SingularMatrix => break,
                outcome => outcome?,
            }
            let length = self.find_correction(context, equation, y, direction)?;
            self.accuracy.catch_up(context, y, f64::INFINITY)?;
            copy(trial, direction);
            equation.discount(context, trial);
            let [size] = context.sum([self.accuracy.size(trial, y)])?;
            let mut share = 1.0;
            refusal = None;
            for _ in 0..MAX_HALVINGS {
                offset(trial, y, share, direction);
                let next = match self.find_correction(context, equation, trial, following) {
                    Err(error) if error.is_recoverable() => {
                        refusal = Some(error);
                        f64::INFINITY
                    }
                    next => next?,
                };
                let shorter = next <= (1.0 - 0.25 * share).powi(2) * length;
                if share == 1.0 && next.is_finite() {
                    if !shorter {
                        self.accuracy.learn_noise(context, y, following, size)?;
                    }
                    if size <= self.accuracy.criterion.resolution() {
                        add(y, 1.0, direction);
                        // No peak, so that all of the residual counts.
                        following.values_mut().fill(0.0);
                        if equation.leaves_only_rounding(context, &self.accuracy, y, following)? {
                            return Ok(());
                        }
                        shortened += 1;
                        continue 'iteration;
                    }
                }
                if shorter {
                    shortened += usize::from(share < 1.0);
                    copy(y, trial);
                    continue 'iteration;
                }
                share *= 0.5;
            }
            break;
        }
        Err(refusal.unwrap_or_else(|| ErrorKind::NewtonFailed { iterations }.at(equation.t)))
    }

    /// Leaves the correction at `y` in `out`, and returns its squared length.
    fn find_correction(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        y: &V,
        out: &mut V,
    ) -> Result<f64> {
        equation.find_undivided_residual(context, y, out)?;
        if context.sum([dot(out, out)])?[0].is_nan() {
            return Err(Role::Implicit.not_finite().at(equation.t));
        }
        self.matrix
            .solve_within::<InPlace>(context, equation.slot, (&self.accuracy, y), out)?;
        Ok(context.sum([dot(out, out)])?[0])
    }
}
