//! A problem of index 1 as the ordinary equation of its differential unknowns.
//!
//! The adjoint is that equation's. So states are moved onto the constraints before they are linearised about,
//! and every gradient by the state is [reduced](ConstraintSolver::reduce).

use super::derivative::Derivative;
use crate::error::{Result, UnlessRecoverable};
use crate::problem::Context;
use crate::step::ConstraintSolver;
use crate::vector::State;
use crate::vector::rows::row_mut;

pub(super) struct Reduction<'p, V> {
    forward: ConstraintSolver<'p, V>,
    /// One for each node, or one in all if the Jacobian of `g` is constant.
    transposed: Vec<ConstraintSolver<'p, V>>,
    vector: V,
}

impl<'p, V: State> Reduction<'p, V> {
    pub(super) fn new(context: &mut Context<'p, V>, g: &Derivative<V>) -> Result<Self> {
        let transposed = (0..g.jacobians()).map(|_| ConstraintSolver::new(context, true));
        Ok(Self {
            transposed: transposed.collect::<Result<_>>()?,
            forward: ConstraintSolver::new(context, false)?,
            vector: context.zeros(),
        })
    }

    /// Moves each of `states` onto the constraints at its time. One that cannot be stays.
    pub(super) fn settle(
        &mut self,
        context: &mut Context<'p, V>,
        times: &[f64],
        states: &mut [f64],
    ) -> Result<()> {
        for (column, &t) in times.iter().enumerate() {
            let state = row_mut(states, column, context.len());
            self.vector.values_mut().copy_from_slice(state);
            let settled = self.forward.settle(context, (t, &mut self.vector), None);
            (settled.unless_recoverable()?)
                .inspect(|()| state.copy_from_slice(self.vector.values()));
        }
        Ok(())
    }

    /// Takes the Jacobians of `g` at so many `nodes`.
    pub(super) fn linearise(
        &mut self,
        context: &mut Context<'p, V>,
        g: &mut Derivative<V>,
        nodes: usize,
    ) -> Result<()> {
        for (node, solver) in self.transposed.iter_mut().enumerate().take(nodes) {
            let jacobian = g.jacobian(node);
            solver.linearise(context, jacobian.point(), jacobian.matrix())?;
        }
        Ok(())
    }

    /// Reduces the gradient at each node, and adds to its row of `multipliers` if those are wanted.
    pub(super) fn reduce(
        &mut self,
        context: &mut Context<'p, V>,
        g: &mut Derivative<V>,
        gradients: &mut [f64],
        multipliers: &mut [f64],
    ) -> Result<()> {
        let (len, last) = (context.len(), self.transposed.len() - 1);
        let mut rows = multipliers.chunks_mut(len);
        for (node, gradient) in gradients.chunks_mut(len).enumerate() {
            self.vector.values_mut().copy_from_slice(gradient);
            self.transposed[node.min(last)].reduce(
                context,
                g.jacobian(node),
                &mut self.vector,
                rows.next(),
            )?;
            gradient.copy_from_slice(self.vector.values());
        }
        Ok(())
    }
}
