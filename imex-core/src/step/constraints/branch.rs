//! Whether a step has left the root of the constraints that the run was on.
//!
//! Two roots can pass so close that the wrong one is the smooth way on, as a negative concentration is at the
//! end of a titration. No estimate of the error sees that. But at index 1 the constraints stay finite along a
//! solution, and their determinant keeps its sign.

use super::ConstraintSolver;
use crate::error::{ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Role};
use crate::step::Interval;
use crate::vector::passes::magnitude;
use crate::vector::{State, copy};

/// An unknown that is held at zero changes its sign by less than this share of the state's mean size.
const ROUNDING: f64 = 1e-12;

/// The algebraic unknowns that go through zero between two states.
fn crossings<'a, V: State>(
    context: &'a Context<'_, V>,
    [y, next]: [&'a V; 2],
) -> impl Iterator<Item = usize> {
    let (y, next, mut least) = (y.values(), next.values(), None);
    let columns =
        (context.mass.iter()).flat_map(|mass| mass.constraints.iter().map(|own| own.column));
    columns.filter(move |&index| {
        let find_least = || ROUNDING * magnitude::<V>(y) / y.len() as f64;
        y[index] * next[index] < 0.0
            && (next[index] - y[index]).abs() > *least.get_or_insert_with(find_least)
    })
}

/// Only such a step is worth the Jacobians of a check.
pub(super) fn passes_zero<V: State>(context: &Context<'_, V>, ends: [&V; 2]) -> bool {
    context.is_nonlinear(Role::Implicit) && crossings(context, ends).next().is_some()
}

impl<'p, V: State> ConstraintSolver<'p, V> {
    pub(super) fn check_branch(
        &mut self,
        context: &mut Context<'p, V>,
        step: Interval,
        [y, next]: [&V; 2],
    ) -> Result<()> {
        if has_pole(context, step.end, [y, next])? {
            return Err(ErrorKind::WrongBranch.at(step.start));
        }
        let Some(after) = self.orientation(context, step.end, next)? else {
            return Ok(());
        };
        // A jump may have changed it since the last check.
        if self.last_orientation != Some(after) {
            self.last_orientation = self.orientation(context, step.start, y)?;
        }
        match self.last_orientation == Some(!after) {
            true => Err(ErrorKind::WrongBranch.at(step.start)),
            false => Ok(()),
        }
    }

    fn orientation(&mut self, context: &mut Context<'p, V>, t: f64, y: &V) -> Result<Option<bool>> {
        if !self.systems.is_direct() {
            return Ok(None);
        }
        let factored = self.linearise(context, (t, y), None).unless_recoverable()?;
        Ok(factored.and_then(|()| self.systems.has_negative_determinant(0)))
    }
}

/// A removable singularity gives NaN there, and not infinity.
fn has_pole<V: State>(context: &mut Context<'_, V>, t: f64, ends: [&V; 2]) -> Result<bool> {
    let [mut at_zero, mut g] = [(); 2].map(|()| context.borrow_vector());
    copy(&mut at_zero, ends[1]);
    crossings(context, ends).for_each(|index| at_zero.values_mut()[index] = 0.0);
    let term = context.term(Role::Implicit);
    let found =
        (context.eval_undivided(Role::Implicit, term, t, &at_zero, &mut g)).unless_recoverable()?;
    let has_pole = found.is_some() && g.values().iter().any(|value| value.is_infinite());
    context.give_back([at_zero, g]);
    Ok(has_pole)
}
