//! The reference for an estimate: it keeps its path, and can be taken up again from a mark.

use super::adapter::Adapter;
use super::doubt::Doubt;
use super::effort::Effort;
use super::itinerary::Itinerary;
use super::journey::{Journey, Mark};
use super::march::Reference;
use super::path::Path;
use super::scale::Units;
use crate::error::Result;
use crate::problem::Stats;
use crate::solve::Run;
use crate::vector::State;

/// How much more accurate than usual `Z` is to be.
#[derive(Clone, Default)]
pub(crate) struct Precision {
    pub(crate) extra_digits: u32,
    /// For a second, finer sweep: the most that each component's scale may be.
    pub(crate) caps: Option<Vec<f64>>,
}

/// Where `Z` ended, and what the reference knows of its own error.
pub(crate) struct Ending {
    pub(crate) z: Vec<f64>,
    pub(crate) uncertainty: Vec<f64>,
    /// The reciprocal of what each component was measured against.
    pub(crate) weights: Vec<f64>,
    /// The share of the run's error by which `Z` may be off on the way.
    pub(crate) share: f64,
    /// `Nonlinearity` is for a run's error that is too large to be carried along as that of `Z` is.
    pub(crate) doubt: Option<Doubt>,
    /// Whether the run's error is as large as the state, and whether it was for long.
    pub(crate) was_large: bool,
    pub(crate) is_large: bool,
    /// Whether the terms felt the rounding of the time, by about as much as the run's error.
    pub(crate) has_jitter: bool,
}

impl Ending {
    /// Whether nothing bounds the error of `Z`.
    pub(crate) fn is_boundless(&self) -> bool {
        self.doubt.is_some_and(Doubt::is_boundless)
    }
}

pub(crate) struct Tracer<'e>(Journey<'e>);

/// Lends `work` a tracer at the start of the run, and returns the calls and solves that it took.
pub(crate) fn trace<V: State>(
    run: &Run<'_, '_, V>,
    itinerary: &Itinerary,
    precision: &Precision,
    work: &mut dyn FnMut(&mut Tracer) -> Result<()>,
) -> Result<Stats> {
    let (mut adapter, initial) = (Adapter::new(run, None)?, run.initial());
    let mut effort = Effort::usual(run.settings.is_adaptive(), run.trajectory.stats().steps());
    effort = effort
        .for_correction()
        .with_extra_digits(precision.extra_digits);
    if precision.caps.is_some() {
        effort = effort.finer();
    }
    let mut units = Units::new::<V>(run.settings.units().as_ref(), initial.len());
    units.caps = precision.caps.clone();
    let mut journey = Journey::new(&mut adapter, itinerary, initial, units, effort)?;
    journey
        .reference
        .path
        .insert(Path::default())
        .restart(initial);
    work(&mut Tracer(journey))?;
    Ok(adapter.context.stats)
}

impl Tracer<'_> {
    /// Crosses a step of the run, which has these states before and after the node at its `end`. The
    /// stations at the start of the span are a step of their own.
    pub(crate) fn advance(&mut self, end: f64, [before, after]: [&[f64]; 2]) -> Result<()> {
        self.path().begin_step();
        self.0.advance(end, before)?;
        self.0.leave(after)
    }

    /// Drops the path so far.
    pub(crate) fn restart_path(&mut self) {
        let Reference { path, z, .. } = &mut self.0.reference;
        path.get_or_insert_default().restart(z);
    }

    pub(crate) fn path(&mut self) -> &mut Path {
        self.0.reference.path.get_or_insert_default()
    }

    pub(crate) fn mark(&self) -> Mark {
        self.0.mark()
    }

    /// What follows depends on nothing but `mark`, and on `y`, the run's state there.
    pub(crate) fn resume(&mut self, mark: &Mark, y: &[f64]) -> Result<()> {
        self.0.resume(mark, y)
    }

    pub(crate) fn ending(&self) -> Ending {
        let Reference {
            z, scale, ledger, ..
        } = &self.0.reference;
        let mut uncertainty = vec![0.0; z.len()];
        ledger.uncertainty(scale, z, None, &mut uncertainty);
        Ending {
            z: z.clone(),
            uncertainty,
            weights: scale.weights.clone(),
            share: ledger.share(),
            was_large: ledger.was_large(scale),
            doubt: if let Some(doubt) = self.0.doubt() {
                Some(doubt)
            } else if ledger.is_at_rounding(scale) {
                Some(Doubt::Rounding)
            } else {
                ledger
                    .is_out_of_its_depth(scale)
                    .then_some(Doubt::Nonlinearity)
            },
            is_large: scale.is_large(),
            has_jitter: ledger.has_jitter(scale),
        }
    }
}
