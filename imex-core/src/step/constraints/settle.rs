//! Newton's method for the algebraic unknowns, with the differential ones held.

use super::ConstraintSolver;
use super::gauge::Sizes;
use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Role};
use crate::step::Tolerance;
use crate::vector::passes::{add, offset};
use crate::vector::{State, copy};

/// For a state that is nearly consistent.
const FEW_ITERATIONS: usize = 20;
const MAX_HALVINGS: usize = 30;
/// An iteration that contracts more slowly gets a new Jacobian.
const SLOWEST_RATE: f64 = 0.1;

/// As shares of the state: what is left when no tolerance is given, and the most that may be rounding once a
/// new Jacobian gains nothing.
const TIGHTEST: [f64; 2] = [1e-14, 1e-8];
/// The same at index 2, whose unknowns come from differences.
const TIGHTEST_HIDDEN: [f64; 2] = [1e-7, 1e-3];

struct Workspace<V> {
    step: V,
    trial: V,
    following: V,
}

impl<'p, V: State> ConstraintSolver<'p, V> {
    /// Solves for the algebraic part of a `y` that is nearly consistent.
    pub(crate) fn settle(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &mut V),
        tolerance: Option<&Tolerance>,
    ) -> Result<()> {
        self.settle_within(context, (t, y), tolerance, FEW_ITERATIONS)
    }

    pub(super) fn settle_within(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &mut V),
        tolerance: Option<&Tolerance>,
        iterations: usize,
    ) -> Result<()> {
        let [step, trial, following] = [(); 3].map(|()| context.borrow_vector());
        let mut vectors = Workspace {
            step,
            trial,
            following,
        };
        let outcome = self.iterate(context, (t, y), tolerance, iterations, &mut vectors);
        context.give_back([vectors.step, vectors.trial, vectors.following]);
        match outcome? {
            true => Ok(()),
            false => Err(ErrorKind::NewtonFailed { iterations }.at(t)),
        }
    }

    /// Each move is halved until the correction that would follow it is shorter.
    fn iterate(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &mut V),
        tolerance: Option<&Tolerance>,
        iterations: usize,
        Workspace {
            step,
            trial,
            following,
        }: &mut Workspace<V>,
    ) -> Result<bool> {
        let [tightest, rounding] = if context.model.index == 2 {
            TIGHTEST_HIDDEN
        } else {
            TIGHTEST
        };
        let unknowns = context.unknowns;
        let is_within =
            |x: &V, y: &V| tolerance.is_some_and(|own| own.squares(x, y, y) <= unknowns);
        let mut renews = self.gamma == 0.0 || self.jacobians != context.stats.jacobian_evaluations;
        if !renews {
            self.find_correction(context, (t, y), step)?;
        }
        'iteration: for _ in 0..iterations {
            let is_fresh = std::mem::replace(&mut renews, true);
            if is_fresh {
                self.linearise(context, (t, y), None)?;
                self.find_correction(context, (t, y), step)?;
            }
            let sizes = Sizes::of(y);
            let size = sizes.largest_share(step.values());
            if size <= tightest || is_fresh && is_within(step, y) {
                add(y, 1.0, step);
                return Ok(true);
            }
            let mut share = 1.0;
            for _ in 0..MAX_HALVINGS {
                offset(trial, y, share, step);
                let found = self
                    .find_correction(context, (t, trial), following)
                    .unless_recoverable()?;
                let next =
                    found.map_or(f64::INFINITY, |()| sizes.largest_share(following.values()));
                renews = next > SLOWEST_RATE * size;
                if renews && is_fresh && size <= rounding {
                    return Ok(true);
                }
                if next <= (1.0 - 0.25 * share) * size {
                    copy(y, trial);
                    std::mem::swap(step, following);
                    if !renews && is_within(step, y) {
                        add(y, 1.0, step);
                        return Ok(true);
                    }
                    continue 'iteration;
                }
                if !is_fresh {
                    continue 'iteration;
                }
                share *= 0.5;
            }
            break;
        }
        Ok(false)
    }

    /// Writes the move of all unknowns that would meet the constraints as they are stated.
    pub(super) fn find_move(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        out: &mut V,
    ) -> Result<()> {
        self.find_residuals(context, (t, y), out)?;
        self.solve(context, out)
    }

    /// Times `gamma`, as in a stage.
    fn find_residuals(
        &self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        out: &mut V,
    ) -> Result<()> {
        context.stats.newton_iterations += 1;
        context.eval_undivided(Role::Implicit, context.term(Role::Implicit), t, y, out)?;
        if !out.values().iter().all(|value| value.is_finite()) {
            return Err(Role::Implicit.not_finite().at(t));
        }
        context.with_mass(|mass| mass.keep_residuals::<V>(out.values_mut(), false));
        out.values_mut()
            .iter_mut()
            .for_each(|value| *value *= self.gamma);
        Ok(())
    }

    fn find_correction(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        out: &mut V,
    ) -> Result<()> {
        self.find_residuals(context, (t, y), out)?;
        if context.model.index == 2 {
            // What only the differential unknowns can mend is granted them, or it would take an impulse.
            let mut granted = context.borrow_vector();
            copy(&mut granted, out);
            self.solve(context, &mut granted)?;
            context.multiply_by_mass(granted.values_mut(), false);
            add(out, 1.0, &granted);
            context.give_back([granted]);
        }
        self.solve(context, out)?;
        if context.model.index == 2 {
            self.add_hidden_correction(context, (t, y), out)?;
        }
        context.with_mass(|mass| mass.keep_algebraic(out.values_mut(), false));
        Ok(())
    }
}
