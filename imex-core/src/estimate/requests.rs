//! What quantities ask of a run, and whether it can answer.

use super::options::EstimateOptions;
use super::quantity::{Quantity, When};
use crate::error::{ErrorKind, Result, require};
use crate::problem::{Context, Facet};
use crate::reference::Requests;
use crate::solve::Run;
use crate::vector::State;

/// The time that each of a quantity's observations counts as, and its number, in the order of the run.
pub(super) fn observations<V: State>(
    run: &Run<'_, '_, V>,
    qoi: &Quantity<'_, V>,
) -> Result<Vec<(f64, usize)>> {
    let settled = |(number, &time): (usize, &f64)| Ok((run.settle(time, qoi.times.len())?, number));
    let mut all = qoi
        .times
        .iter()
        .enumerate()
        .map(settled)
        .collect::<Result<Vec<_>>>()?;
    all.sort_by(|a, b| run.span().order(a.0, b.0));
    Ok(all)
}

pub(super) fn requests<V: State>(
    run: &Run<'_, '_, V>,
    qois: &[&Quantity<'_, V>],
) -> Result<Requests> {
    let mut requests = Requests::default();
    for qoi in qois {
        requests
            .times
            .extend(observations(run, qoi)?.iter().map(|own| own.0));
        requests.events.extend(&qoi.crossings);
    }
    let (count, crossings) = (run.engine.model.events.len(), run.trajectory.crossings());
    for &event in &requests.events {
        require(
            event < count,
            "the number of the event",
            event as f64,
            "below the number of events",
        )?;
        if crossings.iter().all(|crossing| crossing.event() != event) {
            return Err(ErrorKind::NoCrossing { event }.into());
        }
    }
    Ok(requests)
}

/// What all parts of a distributed state must ask alike.
pub(crate) fn facets<V: State>(qois: &[&Quantity<'_, V>], options: &EstimateOptions) -> Vec<Facet> {
    let shapes = qois.iter().flat_map(|qoi| {
        let linear = [When::AtEnd, When::Throughout].map(|when| qoi.is_linear(when));
        let kinds = [qoi.has_integral(), qoi.parameters.is_some()]
            .into_iter()
            .chain(linear);
        let events = qoi.crossings.iter().map(|&event| event as f64);
        kinds
            .map(f64::from)
            .chain(qoi.times.iter().copied())
            .chain(events)
    });
    let parameters = qois.iter().flat_map(|qoi| &qoi.parameters).flat_map(|own| {
        [own.count, own.width(), own.is_differenced().into()].map(|count| count as f64)
    });
    vec![
        Facet::of("the quantities of interest", shapes),
        Facet::of("the parameters", parameters),
        options.facet(),
    ]
}

/// The split takes each step for one of the scheme.
pub(crate) const CHANGED_STATES: ErrorKind = ErrorKind::Unsupported {
    what: "an adjoint estimate of a run whose states were changed by a hook or by hand",
    remedy: "use `global_error` or `solve_within`, or make the change a jump or a reset",
};

pub(super) fn check<V: State>(
    run: &Run<'_, '_, V>,
    qois: &[&Quantity<'_, V>],
    options: &EstimateOptions,
) -> Result<()> {
    if run.engine.model.hooks.change_states() || run.settings.by_hand.has_changed_state {
        return Err(CHANGED_STATES.into());
    }
    if run.engine.model.index == 2 {
        let what = "an adjoint estimate of a system of index 2";
        let remedy = "use `global_error` or `solve_within`";
        return Err(ErrorKind::Unsupported { what, remedy }.into());
    }
    let (crossings, end) = (run.trajectory.crossings(), run.trajectory.final_time());
    let has_roots = crossings.iter().any(|crossing| crossing.is_terminal())
        || qois.iter().any(|qoi| !qoi.crossings.is_empty());
    if V::DISTRIBUTED && has_roots {
        let what = "an estimate that depends on the time of an event, for a distributed state,";
        let remedy = "solve again to a fixed end, without the event";
        return Err(ErrorKind::Unsupported { what, remedy }.at(end));
    }
    let has_stations = has_roots
        || !run.trajectory.discontinuities().is_empty()
        || qois.iter().any(|qoi| !qoi.times.is_empty());
    if has_stations && !options.refine {
        let what =
            "an estimate that is not refined, with jumps, observations or the time of an event,";
        let remedy = "use the default options";
        return Err(ErrorKind::Unsupported { what, remedy }.into());
    }
    options.check(run.engine.facts.order)?;
    let mut context = Context::new(run.engine.model)?;
    let checked = qois
        .iter()
        .try_for_each(|qoi| qoi.check(&context))
        .and_then(|()| options.owners::<V>(context.len()));
    context.agree(checked).map(drop)
}
