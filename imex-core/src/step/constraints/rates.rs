//! The slope of a state that keeps to its constraints.

use super::ConstraintSolver;
use super::gauge::time_scale;
use crate::error::Result;
use crate::problem::{Context, Role};
use crate::span::rounding;
use crate::vector::passes::{add, magnitude, update};
use crate::vector::{State, copy};

/// The time scale of a constraint is not known, so it is differenced over these shares of the span, until two
/// quotients agree to six digits.
const STRIDES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];
const AGREEMENT: f64 = 1e-6;

/// Writes `y'`, as it is on the side of `t` that has the sign of `side`. At index 2 that of the algebraic
/// unknowns is left at zero.
pub(crate) fn slope<V: State>(
    context: &mut Context<'_, V>,
    (t, y): (f64, &[f64]),
    side: f64,
    out: &mut [f64],
) -> Result<()> {
    if !context.has_constraints() {
        return context.slope(t, y, out);
    }
    let (y, mut solver) = (
        context.model.initial.with_values(y),
        ConstraintSolver::new(context, false)?,
    );
    solver.linearise(context, (t, &y), None)?;
    let [mut rates, mut force] = [(); 2].map(|()| context.borrow_vector());
    solver.find_rates(context, (t, &y), side, [&mut rates, &mut force])?;
    out.copy_from_slice(rates.values());
    context.give_back([rates, force]);
    if context.model.index == 2 {
        context.with_mass(|mass| mass.scale_algebraic(out, 0.0));
    }
    Ok(())
}

impl<'p, V: State> ConstraintSolver<'p, V> {
    /// `force` becomes the part of `f + g` in the range of `M`.
    fn find_rates(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        side: f64,
        [rates, force]: [&mut V; 2],
    ) -> Result<()> {
        context.slope(t, y.values(), force.values_mut())?;
        context.multiply_by_mass(force.values_mut(), false);
        let drift = drift_of_constraints(context, (t, y), side)?;
        copy(rates, force);
        add(rates, self.gamma, &drift);
        self.solve(context, rates)
    }

    /// Adds to `correction` what the unknowns of index 2 lack for the slope to keep to the constraints.
    pub(super) fn add_hidden_correction(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        correction: &mut V,
    ) -> Result<()> {
        let [mut rates, mut force] = [(); 2].map(|()| context.borrow_vector());
        self.find_rates(context, (t, y), self.gamma, [&mut rates, &mut force])?;
        // What the constraints took from the force is all that a second solve sees.
        context.multiply_by_mass(rates.values_mut(), false);
        add(&mut force, -1.0, &rates);
        self.solve(context, &mut force)?;
        add(correction, self.gamma, &force);
        context.give_back([rates, force]);
        Ok(())
    }
}

/// The rate at which their residuals change with the time alone.
fn drift_of_constraints<V: State>(
    context: &mut Context<'_, V>,
    (t, y): (f64, &V),
    side: f64,
) -> Result<V> {
    let g = context.term(Role::Implicit);
    let [mut here, mut near, mut drift, mut earlier, mut best] = [(); 5].map(|()| context.zeros());
    context.eval_undivided(Role::Implicit, g, t, y, &mut here)?;
    let mut least = f64::INFINITY;
    for (number, share) in STRIDES.into_iter().enumerate() {
        let length = (share * time_scale(context)).max(rounding(t) / AGREEMENT.sqrt());
        let stride = (t + length.copysign(side)) - t;
        context.eval_undivided(Role::Implicit, g, t + stride, y, &mut near)?;
        context.eval_undivided(Role::Implicit, g, t + 2.0 * stride, y, &mut drift)?;
        update::<V, 2>(
            drift.values_mut(),
            [here.values(), near.values()],
            move |far, [here, near]| (2.0 * (near - here) - 0.5 * (far - here)) / stride,
        );
        context.with_mass(|mass| mass.keep_residuals::<V>(drift.values_mut(), false));
        near.values_mut().copy_from_slice(earlier.values());
        add(&mut near, -1.0, &drift);
        let [gap, size] = [&near, &drift].map(|own| magnitude::<V>(own.values()));
        if number == 0 && size == 0.0 {
            break;
        }
        if number > 0 && gap < least {
            least = gap;
            copy(
                &mut best,
                if gap <= AGREEMENT * size {
                    &drift
                } else {
                    &earlier
                },
            );
        }
        if least <= AGREEMENT * size {
            break;
        }
        std::mem::swap(&mut earlier, &mut drift);
    }
    Ok(best)
}
