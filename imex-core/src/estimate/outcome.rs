//! What one sweep found for one quantity, and how far that can be trusted.

use super::options::EstimateOptions;
use super::piece::COMPANION_ERROR;
use super::result::{Contribution, Estimate};
use super::tally::{Tally, add_to};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Part, Stats};
use crate::reference::Doubt;
use crate::solve::Mesh;
use crate::vector::State;

/// An estimate is reliable when its uncertainty is at most this share of it.
const RELIABLE: f64 = 0.25;
/// A sweep about the solution is not repeated about a companion if it is this certain.
const CERTAIN: f64 = 0.005;
const SPIKE: f64 = 10.0;
/// The split has settled when finer adjoint steps moved it by at most this share.
const SETTLED: f64 = 0.05;

const TOO_LONG: ErrorKind = ErrorKind::TooLarge {
    what: "the record of the adjoint",
    remedy: "take fewer steps, or do not keep the adjoint",
};

pub(super) struct Outcome<V> {
    /// The adjoint where the sweep has got to.
    pub(super) phi: V,
    pub(super) total: Tally,
    pub(super) misdeclared: Option<Part>,
    by_step: Vec<[f64; 3]>,
    /// The adjoint at the nodes, last first.
    adjoint: Vec<f64>,
    iteration: f64,
    with_companion: bool,
    /// What the earlier steps will add, as far as the companion shows it.
    pub(super) carried: f64,
}

/// The sources of an estimate's own error.
#[derive(Clone, Copy)]
pub(super) struct Uncertainty {
    pub(super) resolution: f64,
    pub(super) second_order: f64,
    pub(super) rounding: f64,
}

impl<V: State> Outcome<V> {
    /// `end` is what the final state adds, of which `iteration` is due to Newton's tolerance.
    pub(super) fn new(
        phi: V,
        steps: usize,
        end: Tally,
        iteration: f64,
        with_companion: bool,
    ) -> Result<Self> {
        let mut by_step = Vec::new();
        by_step.try_reserve_exact(steps).map_err(|_| TOO_LONG)?;
        by_step.resize(steps, [0.0; 3]);
        if let Some(last) = by_step.last_mut() {
            *last = end.terms;
        }
        Ok(Self {
            phi,
            total: end,
            misdeclared: None,
            by_step,
            adjoint: Vec::new(),
            iteration,
            with_companion,
            carried: 0.0,
        })
    }

    pub(super) fn take(&mut self, step: usize, tally: &Tally) {
        add_to(&mut self.by_step[step], &tally.terms);
        self.total += tally;
    }

    pub(super) fn keep_adjoint(
        &mut self,
        context: &mut Context<'_, V>,
        wanted: bool,
    ) -> Result<()> {
        if wanted {
            let room = self.adjoint.try_reserve(self.phi.values().len());
            context.agree(room.map_err(|_| TOO_LONG.into()))?;
            self.adjoint.extend_from_slice(self.phi.values());
        }
        Ok(())
    }

    /// The size that the error is expected to have, during the sweep.
    pub(super) fn scale(&self) -> f64 {
        let foreseen = self.total.error() + self.carried;
        foreseen.abs().max(self.total.companion_gain.abs())
    }

    pub(super) fn uncertainty(&self) -> Uncertainty {
        let total = &self.total;
        let mut second_order = total.second_order[0].abs().max(0.1 * total.second_order[1]);
        if self.with_companion {
            // The estimate also says how wrong the companion is, which is worse than was assumed
            // where the problem is chaotic or its error has stopped falling with the step.
            let share = (total.error() / total.companion_gain - 1.0).abs();
            second_order *= (share.min(4.0) / COMPANION_ERROR).max(1.0).powi(2);
        }
        Uncertainty {
            resolution: total.unresolved,
            second_order,
            rounding: total.rounding_squares.sqrt(),
        }
    }

    /// Whether a companion could not improve on it.
    pub(super) fn is_certain(&self) -> bool {
        let Uncertainty {
            resolution,
            second_order,
            rounding,
        } = self.uncertainty();
        resolution + second_order <= (CERTAIN * self.total.error().abs()).max(rounding)
    }

    /// Whether one step that matters adds far more than those two steps away. A term that jumps with the
    /// state does that, and only a sweep about a companion looks closely enough to find it.
    pub(super) fn has_spike(&self) -> bool {
        let size = |step: usize| {
            self.by_step
                .get(step)
                .map_or(0.0, |terms| terms.iter().sum::<f64>().abs())
        };
        let least = CERTAIN * self.total.error().abs();
        (0..self.by_step.len()).any(|step| {
            size(step) > least.max(SPIKE * size(step.wrapping_sub(2)).max(size(step + 2)))
        })
    }

    /// The uncertainty of an unrefined outcome, by its distance from a refined one.
    pub(super) fn uncertainty_beside(&self, refined: &Self) -> Uncertainty {
        let distance = ((self.total.error() - refined.total.error())
            + (self.total.value - refined.total.value))
            .abs();
        let mut uncertainty = refined.uncertainty();
        // About Y, the second-order term is that of the whole error.
        let nonlinear = (uncertainty.second_order / COMPANION_ERROR.powi(2)).min(distance);
        uncertainty.second_order += nonlinear;
        uncertainty.resolution += distance - nonlinear;
        uncertainty
    }

    /// Whether its split agrees with that of `refined`, which may be itself, and that has settled.
    pub(super) fn split_is_settled(&self, refined: &Self) -> bool {
        let moved: f64 = self
            .total
            .terms
            .iter()
            .zip(refined.total.terms)
            .map(|(own, other)| (own - other).abs())
            .sum();
        moved + refined.total.unsettled
            <= SETTLED * self.total.terms.iter().map(|term| term.abs()).sum::<f64>()
    }

    pub(super) fn into_estimate(
        self,
        (uncertainty, settled): (Uncertainty, bool),
        mesh: &Mesh,
        options: &EstimateOptions,
        stats: Stats,
    ) -> Estimate<V> {
        let sources = [
            (uncertainty.rounding, Doubt::Rounding),
            (uncertainty.resolution, Doubt::UnresolvedAdjoint),
            (uncertainty.second_order, Doubt::Nonlinearity),
        ];
        let sum: f64 = sources.iter().map(|source| source.0).sum();
        let uncertainty = if sum.is_nan() || self.misdeclared.is_some() {
            f64::INFINITY
        } else {
            sum
        };
        let largest = sources
            .into_iter()
            .max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
            .map(|source| source.1);
        let doubt = match self.misdeclared {
            Some(Part::Explicit) => Some(Doubt::ExplicitDerivative),
            Some(Part::Implicit) => Some(Doubt::ImplicitDerivative),
            None => largest.filter(|_| uncertainty > RELIABLE * self.total.error().abs()),
        };
        Estimate {
            value: self.total.value,
            total: Contribution(self.total.terms),
            uncertainty,
            rounding: sources[0].0,
            doubt,
            settled,
            iteration: self.iteration,
            times: mesh.nodes(),
            by_step: self.by_step.into_iter().map(Contribution).collect(),
            by_block: options
                .blocks
                .iter()
                .zip(self.total.blocks)
                .map(|((name, _), terms)| (name.clone(), Contribution(terms)))
                .collect(),
            gradient: self.phi,
            parameter_gradient: self.total.parameter_gradient,
            adjoint: options.keep_adjoint.then_some(self.adjoint),
            stats,
        }
    }
}
