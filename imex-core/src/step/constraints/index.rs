//! The index of the constraints. As `gamma` shrinks, `(M - gamma J)^-1 M` grows as its power one less.

use super::ConstraintSolver;
use super::gauge::Sizes;
use crate::error::{ErrorKind, Result};
use crate::problem::Context;
use crate::vector::State;

const SHORTENING: f64 = 16.0;
/// Rounding leaves a singular matrix with a pivot that magnifies by some 1e15, and the worst regular one that
/// is of any use stays below this.
const MAX_MAGNIFICATION: f64 = 1e12;

const UNDETERMINED: ErrorKind = ErrorKind::Unsupported {
    what: "a system whose constraints leave some algebraic unknown free",
    remedy: "give each zero row of the mass matrix its equation in the implicit term, and replace a redundant one, as by fixing one value of a pressure",
};
const HIGHER: ErrorKind = ErrorKind::Unsupported {
    what: "a system of index 3 or more",
    remedy: "differentiate its constraints in time, as from positions to velocities",
};

impl<'p, V: State> ConstraintSolver<'p, V> {
    /// At `(t, y)`, where it leaves the Jacobian. It is one or two.
    pub(super) fn find_index(
        &mut self,
        context: &mut Context<'p, V>,
        t: f64,
        y: &V,
    ) -> Result<usize> {
        let found =
            (self.linearise(context, (t, y), None)).and_then(|()| self.compare_growth(context, y));
        found.map_err(|error| match error.kind() {
            ErrorKind::SingularMatrix => UNDETERMINED.at(t),
            _ => error.or_at(t),
        })
    }

    fn compare_growth(&mut self, context: &mut Context<'p, V>, y: &V) -> Result<usize> {
        let (gamma, sizes) = (self.gamma, Sizes::of(y));
        self.factor(context, gamma / SHORTENING)?;
        let short = self.respond(context, &sizes)?;
        self.factor(context, gamma)?;
        let long = self.respond(context, &sizes)?;
        if self.is_singular(context, &sizes, sizes.largest_share(&long))? {
            return Err(ErrorKind::SingularMatrix.into());
        }
        let growths = (0..long.len()).map(|index| short[index] / (long[index] + sizes.at(index)));
        match growths.fold(1.0, f64::max).log(SHORTENING) {
            ..0.5 => Ok(1),
            0.5..1.5 => Ok(2),
            _ => Err(HIGHER.into()),
        }
    }

    /// How far each component moves, in all, for two irregular moves of the state.
    fn respond(&mut self, context: &mut Context<'p, V>, sizes: &Sizes) -> Result<Vec<f64>> {
        let (mut total, mut x) = (vec![0.0; context.len()], context.borrow_vector());
        for number in 0..2 {
            sizes.probe(number, x.values_mut());
            context.multiply_by_mass(x.values_mut(), false);
            self.solve(context, &mut x)?;
            (total.iter_mut().zip(x.values())).for_each(|(total, x)| *total += x.abs());
        }
        context.give_back([x]);
        Ok(total)
    }

    /// Whether irregular residuals of the constraints, which redundant ones cannot have, move the state by far
    /// more than is `usual`. An iterative solver does without unknowns that are left free.
    fn is_singular(
        &mut self,
        context: &mut Context<'p, V>,
        sizes: &Sizes,
        usual: f64,
    ) -> Result<bool> {
        if self.systems.is_iterative() || usual.is_infinite() {
            return Ok(usual.is_infinite());
        }
        let (gamma, mut x) = (self.gamma, context.borrow_vector());
        sizes.probe(2, x.values_mut());
        context.with_mass(|mass| mass.unbalance::<V>(x.values_mut(), gamma, 1.0));
        self.solve(context, &mut x)?;
        let moved = sizes.largest_share(x.values());
        context.give_back([x]);
        Ok(moved > MAX_MAGNIFICATION * usual.max(1.0))
    }
}
