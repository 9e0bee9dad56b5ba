//! The solver that a stepper keeps, for the states that no stage equation has put on the constraints.

use super::ConstraintSolver;
use super::branch::passes_zero;
use super::start::Leeway;
use crate::error::Result;
use crate::problem::Context;
use crate::step::{Interval, Tolerance};
use crate::vector::State;

pub(crate) struct Keeper<'p, V> {
    /// Most runs never need one.
    solver: Option<Box<ConstraintSolver<'p, V>>>,
    tolerance: Option<Tolerance>,
}

impl<'p, V: State> Keeper<'p, V> {
    pub(crate) fn new(tolerance: Option<Tolerance>) -> Self {
        Self {
            solver: None,
            tolerance,
        }
    }

    #[inline(never)]
    pub(crate) fn settle(&mut self, context: &mut Context<'p, V>, t: f64, y: &mut V) -> Result<()> {
        solver_in(&mut self.solver, context)?.settle(context, (t, y), self.tolerance.as_ref())
    }

    /// Fails a step of index 1 that has ended on another root of the constraints.
    #[inline(never)]
    pub(crate) fn check_branch(
        &mut self,
        context: &mut Context<'p, V>,
        step: Interval,
        ends: [&V; 2],
    ) -> Result<()> {
        match passes_zero(context, ends) {
            true => solver_in(&mut self.solver, context)?.check_branch(context, step, ends),
            false => Ok(()),
        }
    }

    /// What was learnt before the stop is dropped.
    pub(crate) fn cross_stop(
        &mut self,
        context: &mut Context<'p, V>,
        t: f64,
        y: &mut V,
    ) -> Result<()> {
        if !context.has_constraints() {
            return Ok(());
        }
        let solver = solver_in(&mut self.solver, context)?;
        solver.linearise(context, (t, y), None)?;
        solver.make_consistent(context, (t, y), Leeway::Projected)
    }
}

fn solver_in<'a, 'p, V: State>(
    place: &'a mut Option<Box<ConstraintSolver<'p, V>>>,
    context: &mut Context<'p, V>,
) -> Result<&'a mut ConstraintSolver<'p, V>> {
    Ok(match place {
        Some(solver) => solver,
        empty => empty.insert(Box::new(ConstraintSolver::new(context, false)?)),
    })
}
