//! The index of the constraints. As `gamma` shrinks, `(M - gamma J)^-1 M` grows as its power one less.

use super::ConstraintSolver;
use super::gauge::Sizes;
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Role};
use crate::vector::State;
use crate::vector::passes::{add, offset};

const SHORTENING: f64 = 16.0;
/// Rounding leaves a singular matrix with a pivot that magnifies by some 1e15, and the worst regular one that
/// is of any use stays below this.
const MAX_MAGNIFICATION: f64 = 1e12;
/// The noise of differences leaves one that magnifies by as little as this. Unlike a true one, it is another
/// at a point this share of the state away.
const LEAST_NOISY_MAGNIFICATION: f64 = 1e3;
const NEARBY: f64 = 1e-6;
/// `Ars222` is unstable when `f` has a fifth of a constraint's force, and far less costs accuracy.
const MAX_EXPLICIT_SHARE: f64 = 1e-2;

const UNDETERMINED: ErrorKind = ErrorKind::Unsupported {
    what: "a system whose mass matrix and implicit term leave some algebraic unknown free",
    remedy: "give each zero row of the mass matrix its equation in the implicit term, and replace a redundant one, as by fixing one value of a pressure; or move there the force of a constraint, and differentiate one on positions",
};
const EXPLICIT_FORCE: ErrorKind = ErrorKind::Unsupported {
    what: "an explicit term in which an unknown of index 2, such as a pressure, acts against its constraint",
    remedy: "move that part of it to the implicit term",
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
        let found = (self.linearise(context, (t, y), None))
            .and_then(|()| self.compare_growth(context, (t, y)));
        found.map_err(|error| match error.kind() {
            ErrorKind::SingularMatrix => UNDETERMINED.at(t),
            _ => error.or_at(t),
        })
    }

    fn compare_growth(&mut self, context: &mut Context<'p, V>, (t, y): (f64, &V)) -> Result<usize> {
        let (gamma, sizes) = (self.gamma, Sizes::of(y));
        self.factor(context, gamma / SHORTENING)?;
        let short = self.respond(context, &sizes)?;
        self.factor(context, gamma)?;
        let long = self.respond(context, &sizes)?;
        if self.is_singular(context, (t, y), sizes.largest_share(&long))? {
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
        (t, y): (f64, &V),
        usual: f64,
    ) -> Result<bool> {
        if self.systems.is_iterative() || usual.is_infinite() {
            return Ok(usual.is_infinite());
        }
        let (sizes, mut residuals) = (Sizes::of(y), context.zeros());
        sizes.probe(2, residuals.values_mut());
        context.with_mass(|mass| mass.unbalance::<V>(residuals.values_mut(), self.gamma, 1.0));
        let mut x = residuals.clone();
        self.solve(context, &mut x)?;
        let moved = sizes.largest_share(x.values());
        match moved / usual.max(1.0) {
            ..=LEAST_NOISY_MAGNIFICATION => return Ok(false),
            MAX_MAGNIFICATION.. => return Ok(true),
            _ => {}
        }
        let (mut aside, mut nearby) = (context.zeros(), context.zeros());
        sizes.probe(3, aside.values_mut());
        context.with_mass(|mass| mass.keep_algebraic(aside.values_mut(), false));
        offset(&mut nearby, y, NEARBY, &aside);
        self.linearise(context, (t, &nearby), None)?;
        self.solve(context, &mut residuals)?;
        add(&mut x, -1.0, &residuals);
        Ok(sizes.largest_share(x.values()) > 0.1 * moved)
    }

    /// An unknown of index 2 answers at once to what `f` does to its constraint, so `f` must not answer to it in
    /// turn. The first round of that leaves only such unknowns.
    pub(super) fn check_explicit_force(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
    ) -> Result<()> {
        let (f, sizes) = (context.term(Role::Explicit), Sizes::of(y));
        let [mut here, mut moved, mut answer] = [(); 3].map(|()| context.zeros());
        context.eval_undivided(Role::Explicit, f, t, y, &mut here)?;
        sizes.probe(0, answer.values_mut());
        context.with_mass(|mass| mass.keep_algebraic(answer.values_mut(), false));
        for _ in 0..2 {
            let size = sizes.largest_share(answer.values());
            if !size.is_normal() {
                return Ok(());
            }
            offset(&mut moved, y, NEARBY / size, &answer);
            context.eval_undivided(Role::Explicit, f, t, &moved, &mut answer)?;
            add(&mut answer, -1.0, &here);
            (answer.values_mut().iter_mut()).for_each(|value| *value *= self.gamma / NEARBY);
            self.solve(context, &mut answer)?;
            context.with_mass(|mass| mass.keep_algebraic(answer.values_mut(), false));
        }
        match sizes.largest_share(answer.values()) {
            MAX_EXPLICIT_SHARE..f64::INFINITY => Err(EXPLICIT_FORCE.at(t)),
            _ => Ok(()),
        }
    }
}
