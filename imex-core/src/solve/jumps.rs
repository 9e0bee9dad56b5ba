//! The changes of the state that are due at a node: resets at its roots, and then jumps at its time.

use super::crossing::{Crossing, Discontinuity};
use crate::error::{ErrorKind, Result, require};
use crate::problem::{Context, Model};
use crate::span::Span;
use crate::step::{Leeway, Tolerance, make_consistent};
use crate::vector::State;

pub(super) struct Jumps {
    /// The node and the number of each jump to come. The next is last.
    pub(super) pending: Vec<(f64, usize)>,
    /// By how much a change may leave differential unknowns off a constraint.
    tolerance: Option<Tolerance>,
}

impl Jumps {
    /// `None` for a problem whose state never jumps.
    pub(super) fn of<V: State>(
        model: Model<'_, V>,
        tolerance: Option<Tolerance>,
    ) -> Result<Option<Self>> {
        if model.jumps == 0 && !model.has_resets() {
            return Ok(None);
        }
        if V::DISTRIBUTED {
            let what = "a jump or a reset of a distributed state";
            let remedy = "end the run there, change the state, and go on with `restart`";
            return Err(ErrorKind::Unsupported { what, remedy }.into());
        }
        let (span, mut pending) = (Span::from(model.span), Vec::new());
        for number in 0..model.jumps {
            let jump = model.jump(number);
            require(
                !jump.time.is_nan(),
                "the time of a jump",
                jump.time,
                "a number",
            )?;
            let node = span.node_of(jump.time).filter(|_| !jump.is_made);
            pending.extend(node.map(|node| (node, number)));
        }
        pending.sort_by(|a, b| span.order(a.0, b.0));
        pending.reverse();
        Ok(Some(Self { pending, tolerance }))
    }

    /// Changes `y`, at a node where the run has `met` these roots, if anything is due.
    pub(super) fn make<V: State>(
        &mut self,
        context: &mut Context<'_, V>,
        (time, y): (f64, &V),
        met: &[Crossing<V>],
    ) -> Result<Option<Discontinuity<V>>> {
        let (model, span) = (context.model, Span::from(context.model.span));
        let mut events = Vec::from_iter(met.iter().map(|crossing| crossing.event));
        events.retain(|&event| model.events.at(event).reset.is_some());
        let goes_on = !met.iter().any(|crossing| crossing.terminal);
        let due = || {
            self.pending
                .pop_if(|next| goes_on && !span.is_before(time, next.0))
        };
        let jumps = Vec::from_iter(std::iter::from_fn(due).map(|(_, number)| number));
        if events.is_empty() && jumps.is_empty() {
            return Ok(None);
        }
        let mut after = y.clone();
        let resets = events
            .iter()
            .flat_map(|&event| model.events.at(event).reset);
        for change in resets.chain(jumps.iter().map(|&number| model.jump(number).change)) {
            context.change(change, time, &mut after)?;
            make_consistent(
                context,
                (span.just_after(time), &mut after),
                Leeway::Within(self.tolerance.as_ref()),
            )
            .map_err(|error| error.at(time))?;
        }
        Ok(Some(Discontinuity {
            time,
            before: y.clone(),
            after,
            events,
            jumps,
        }))
    }
}
