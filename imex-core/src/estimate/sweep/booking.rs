//! Closing the books of a step.

use std::slice::from_mut;

use bytemuck::must_cast_slice_mut;

use super::Sweep;
use crate::adjoint::Step;
use crate::error::{Result, UnlessRecoverable};
use crate::estimate::contributions::{StepTotals, Sums};
use crate::estimate::quantity::When;
use crate::estimate::track::Track;
use crate::problem::Role;
use crate::vector::State;
use crate::vector::rows::{add, dot, offset};

impl<V: State> Sweep<'_, '_, '_, '_, V> {
    /// `z` is what is linearised about at the start of the step, where it is at `time`.
    pub(super) fn book_step(&mut self, step: &Step, (time, z): (f64, &[f64])) -> Result<()> {
        let reached = self.reached.iter_mut().zip(z);
        reached.for_each(|(most, z)| *most = most.max(z.abs()));
        let (context, error) = (&mut self.terms.context, &mut self.error);
        offset(error, z, -1.0, step.y[0]);
        // Being late is an error too: that of the state, had it kept the run's time.
        let delay = time - step.interval.start;
        if delay != 0.0 {
            let mut slope = vec![0.0; z.len()];
            context
                .slope(time, z, &mut slope)
                .unless_recoverable()?
                .inspect(|()| add(error, -delay, &slope));
        }
        for Track {
            qoi,
            adjoint,
            outer,
            found,
            step,
            sums: blocks,
            ..
        } in &mut self.tracks
        {
            // `phi . e` at the start, and how much of that is for what is read inside the step.
            let mut carried = dot(&adjoint.inflow, error);
            let mut inner = (outer.take()).map_or(0.0, |outer| carried - dot(&outer.inflow, error));
            if delay != 0.0 {
                carried -= delay * qoi.evaluate(context, When::Throughout, time, z, None)?;
            }
            context.sum_all([
                from_mut(&mut carried),
                from_mut(&mut inner),
                must_cast_slice_mut(blocks),
            ])?;
            step.error -= carried;
            step.second_order -= inner;
            step.unsettled += f64::from(!self.retake.has_stages);
            found.book(*step, blocks, !context.term(Role::Implicit).is_zero());
            *step = StepTotals {
                error: carried,
                ..StepTotals::default()
            };
            blocks.fill(Sums::default());
            let peaks = found.peaks.iter_mut().zip(&adjoint.inflow);
            peaks.for_each(|(peak, phi)| *peak = peak.max(phi.abs()));
        }
        Ok(())
    }
}
