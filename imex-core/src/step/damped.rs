//! The last resort for a stage on a fixed mesh, where the step cannot shrink.

use super::newton::{Equation, Newton};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Part};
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
        equation: Equation<'_, V>,
        [y, delta, direction]: [&mut V; 3],
    ) -> Result<()> {
        let mut trial = context.borrow_vector();
        copy(y, equation.start);
        let (mut iterations, mut shortened) = (0, 0);
        'iteration: while iterations < MAX_ITERATIONS && shortened < MAX_SHORTENED {
            iterations += 1;
            self.expire();
            match self.ensure_ready(context, equation, y) {
                // The iteration has walked to a fold, where it finds no root.
                Err(error) if iterations > 1 && *error.kind() == ErrorKind::SingularMatrix => break,
                outcome => outcome?,
            }
            self.find_correction(context, equation, y, direction)?;
            let [length] = context.sum([dot(direction, direction)])?;
            if length.is_nan() {
                return Err(ErrorKind::NotFinite {
                    what: Part::Implicit.name(),
                }
                .at(equation.t));
            }
            self.rescale(context, y)?;
            let square = self.mean_square(context, y, direction)?;
            let mut share = 1.0;
            for _ in 0..MAX_HALVINGS {
                offset(&mut trial, y, share, direction);
                let following = match self.find_correction(context, equation, &trial, delta) {
                    Ok(_) => context.sum([dot(delta, delta)])?[0],
                    Err(error) if error.is_recoverable() => f64::INFINITY,
                    Err(error) => return Err(error),
                };
                let shorter = following <= (1.0 - 0.25 * share).powi(2) * length;
                let settled = share == 1.0
                    && following.is_finite()
                    && (square <= 1.0
                        || !shorter && self.is_rounding(context, y, delta, square)?);
                if settled {
                    add(y, 1.0, direction);
                    context.give_back([trial]);
                    return Ok(());
                }
                if shorter {
                    shortened += usize::from(share < 1.0);
                    copy(y, &trial);
                    continue 'iteration;
                }
                share *= 0.5;
            }
            break;
        }
        Err(ErrorKind::NewtonFailed { iterations }.at(equation.t))
    }
}
