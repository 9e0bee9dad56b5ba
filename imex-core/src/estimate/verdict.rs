//! How far what a sweep found can be trusted.

use super::contributions::{Contributions, GRADIENT_ERROR, USELESS_ADJOINT};
use super::options::EstimateOptions;
use super::passage::DECAYED;
use super::quantity::{Quantity, When};
use super::result::Estimate;
use crate::adjoint::Record;
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Role};
use crate::reference::{Doubt, LUCKY_AGREEMENT, RELIABLE_SHARE};
use crate::vector::State;
use crate::vector::rows::sums;

/// The split has settled when at most this share of it is in doubt.
const SETTLED: f64 = 0.05;
/// The reference may damp away a component that stays below this many times its scale.
const UNSEEN: f64 = 10.0;

/// One quantity's estimate, with what it takes to improve on it.
pub(super) struct Verdict<V> {
    pub(super) estimate: Estimate<V>,
    /// The part of its uncertainty that a finer reference would shrink.
    pub(super) reducible: f64,
    /// The part of that which is in modes that were damped away.
    pub(super) hidden: f64,
    /// Whether the gradient lacks only a second sweep.
    pub(super) wants_confirming: bool,
    /// The largest that each component of the adjoint has been, if that is of any use.
    pub(super) peaks: Option<Vec<f64>>,
}

/// What a quantity's verdict rests on beside its contributions, over all parts.
struct Evidence {
    /// The reference's own uncertainty, weighed by the quantity.
    booked: f64,
    /// What may lie in modes that are too small for the reference to follow and too fast for the adjoint.
    /// They are damped in both, and show in no residual.
    hidden: f64,
    /// The quantity for a final state whose components are all of the mean size.
    typical_size: f64,
    /// Whether a second sweep left the gradient about where it was.
    gradient_held: bool,
    iteration: f64,
}

/// The parts of an uncertainty.
#[derive(Clone, Copy)]
struct Sources {
    reducible: f64,
    rounding: f64,
    integrand: f64,
}

impl Sources {
    fn total(self) -> f64 {
        // That also turns NaN into infinity.
        (self.reducible + self.rounding + self.integrand).min(f64::INFINITY)
    }
}

/// What all quantities of a sweep share.
pub(super) struct Judge<'j, 'p, V> {
    pub(super) context: &'j mut Context<'p, V>,
    pub(super) record: &'j Record,
    pub(super) options: &'j EstimateOptions,
    /// The largest that each component of the state has been.
    pub(super) reached: &'j [f64],
    pub(super) misdeclared: Option<Role>,
}

impl<V: State> Judge<'_, '_, V> {
    /// `phi` is the adjoint at the start. `coarser` is the estimate that a first sweep gave.
    pub(super) fn judge(
        &mut self,
        qoi: &Quantity<'_, V>,
        mut found: Contributions,
        phi: &[f64],
        coarser: Option<&Estimate<V>>,
    ) -> Result<Verdict<V>> {
        let evidence = self.gather(qoi, &found, phi, coarser)?;
        let (ending, mesh) = (&self.record.ending, &self.record.mesh);
        let (parameter_gradient, parameter_error) = match &qoi.parameters {
            Some(parameters) => parameters.conclude(self.context, &found.parameters, phi)?,
            None => (Vec::new(), 0.0),
        };
        if parameter_gradient.iter().any(|own| !own.is_finite()) {
            return Err(ErrorKind::NotFinite {
                what: "the derivative by a parameter",
            }
            .into());
        }
        let is_weighed = found.adjoint_error <= USELESS_ADJOINT
            && self.misdeclared.is_none()
            && !ending.has_jitter
            && !self.options.is_rough;
        let sources = self.sources(&found, &evidence, is_weighed, coarser);
        let (
            Sources {
                reducible,
                rounding,
                ..
            },
            uncertainty,
        ) = (sources, sources.total());
        let doubt = self.doubt(sources, &found, qoi.is_at_end());

        // The gradient is that about Z, and so has the relative error of Z too. Beside a run that has lost
        // the solution, only a second sweep can vouch for that.
        let size = if !qoi.is_at_end() {
            found.leverage
        } else {
            found.leverage.min(evidence.typical_size)
        };
        let allowed = GRADIENT_ERROR * size + rounding * f64::from(!ending.is_large);
        let is_resolved =
            self.misdeclared.is_none() && found.gradient_error + parameter_error <= GRADIENT_ERROR;
        let is_confirmed = !ending.was_large || coarser.is_some() && evidence.gradient_held;
        let gradient_is_reliable =
            is_resolved && is_confirmed && found.residual.abs() + uncertainty <= allowed;
        let Evidence {
            hidden, iteration, ..
        } = evidence;
        let total = found.terms();
        found.by_step.reverse();
        let names = self.options.blocks.iter().map(|block| block.0.clone());
        let estimate = Estimate {
            value: found.value,
            error: found.error(),
            total,
            uncertainty,
            rounding,
            doubt,
            iteration,
            gradient_is_reliable,
            parameter_gradient,
            settled: found.unsettled <= SETTLED * total.magnitude(),
            times: mesh.nodes(),
            by_step: found.by_step,
            by_block: names.zip(found.by_block).collect(),
            gradient: self.context.model.initial.with_values(phi),
            adjoint: self.options.keep_adjoint.then_some(found.adjoint),
            stats: Default::default(),
        };
        Ok(Verdict {
            estimate,
            reducible,
            hidden,
            wants_confirming: is_resolved && !is_confirmed,
            peaks: (is_weighed || hidden > 0.5 * reducible).then_some(found.peaks),
        })
    }

    fn gather(
        &mut self,
        qoi: &Quantity<'_, V>,
        found: &Contributions,
        phi: &[f64],
        coarser: Option<&Estimate<V>>,
    ) -> Result<Evidence> {
        let (ending, mesh, context) = (&self.record.ending, &self.record.mesh, &mut *self.context);
        let mut weights = vec![0.0; phi.len()];
        qoi.evaluate(
            context,
            When::AtEnd,
            mesh.node(mesh.steps()),
            &ending.z,
            Some(&mut weights),
        )?;
        let at_the_end = sums(
            [&weights, &ending.uncertainty, &ending.z],
            |[weight, own, z]| [(weight * own).abs(), weight.abs(), z.abs()],
        );
        let [booked, weight, magnitude] = context.sum(at_the_end)?;

        // A second sweep has followed all that the first feared for.
        let modes = found
            .lost
            .iter()
            .zip(self.reached)
            .zip(&ending.weights)
            .filter(|_| coarser.is_none());
        let hidden = modes
            .filter(|((_, size), weight)| *size * *weight < UNSEEN)
            .map(|((lost, size), _)| lost * size)
            .sum();
        let gradients = [
            phi,
            coarser.map_or(phi, |own| own.gradient.values()),
            &found.peaks,
        ];
        let [moved, size] = sums(gradients, |[own, other, peak]| {
            [(own - other).powi(2), own * own + (DECAYED * peak).powi(2)]
        });
        let [hidden, moved, size, iteration] =
            context.sum([hidden, moved, size, found.iteration])?;
        Ok(Evidence {
            booked: booked + ending.share * found.exposure,
            typical_size: weight * magnitude / context.unknowns,
            // The second sweep is a digit better than the first.
            gradient_held: moved <= (10.0 * GRADIENT_ERROR).powi(2) * size,
            hidden,
            iteration,
        })
    }

    /// The weighted residual corrects the reference, and is trusted to half of itself. Where it is not
    /// `weighed` by a usable adjoint, the reference's own books and a second sweep must do.
    fn sources(
        &self,
        found: &Contributions,
        evidence: &Evidence,
        is_weighed: bool,
        coarser: Option<&Estimate<V>>,
    ) -> Sources {
        let (ending, correction) = (&self.record.ending, found.residual.abs());
        let moved = coarser.map(|own| (own.corrected() - found.value - found.error()).abs());
        let mut reducible = evidence.hidden
            + match moved {
                _ if ending.is_boundless() || found.has_blind_observation => f64::INFINITY,
                _ if is_weighed => 0.5 * correction + 2.0 * found.residual_squares.sqrt(),
                Some(moved) => correction + moved + evidence.booked.min(LUCKY_AGREEMENT * moved),
                None if ending.doubt == Some(Doubt::Nonlinearity) => f64::INFINITY,
                None => correction + evidence.booked,
            };
        let mut rounding =
            2.0 * found.rounding_squares.sqrt() * f64::from(self.record.mesh.steps() > 0);
        if ending.has_jitter && reducible.is_finite() {
            // No mesh removes the rounding of the time.
            rounding += std::mem::take(&mut reducible);
        }
        Sources {
            reducible,
            rounding,
            integrand: 2.0 * found.unresolved_integrand,
        }
    }

    fn doubt(&self, sources: Sources, found: &Contributions, is_at_end: bool) -> Option<Doubt> {
        let (ending, allowed) = (&self.record.ending, RELIABLE_SHARE * found.error().abs());
        let is_at_rounding =
            allowed <= 4.0 * sources.rounding || ending.doubt == Some(Doubt::Rounding) && is_at_end;
        Some(match self.misdeclared {
            Some(Role::Explicit) => Doubt::ExplicitDerivative,
            Some(Role::Implicit) => Doubt::ImplicitDerivative,
            None if sources.total() <= allowed => return None,
            None if ending.is_boundless() => return ending.doubt,
            None if found.has_blind_observation => Doubt::DifferentEvents,
            None if ending.is_large => Doubt::Nonlinearity,
            None if is_at_rounding => Doubt::Rounding,
            None if sources.integrand > sources.reducible => Doubt::UnresolvedAdjoint,
            None => Doubt::UnresolvedReference,
        })
    }
}

/// Replaces the verdicts on an estimate that is not refined by how far it is from one that is.
pub(super) fn compare<V: State>(
    context: &mut Context<'_, V>,
    own: &mut Estimate<V>,
    refined: &Estimate<V>,
) -> Result<()> {
    own.uncertainty = (own.corrected() - refined.corrected()).abs() + refined.uncertainty;
    let is_close = own.uncertainty <= RELIABLE_SHARE * own.error.abs();
    own.doubt = refined
        .doubt
        .or((!is_close).then_some(Doubt::UnresolvedAdjoint));
    let moved: f64 = own
        .total
        .0
        .iter()
        .zip(refined.total.0)
        .map(|(own, other)| (own - other).abs())
        .sum();
    own.settled = refined.settled && moved <= SETTLED * own.total.magnitude();
    let squares = |own: &[f64], other: &[f64]| {
        sums([own, other], |[own, other]| {
            [(own - other).powi(2), other * other]
        })
    };
    let distances = [
        context.sum(squares(own.gradient.values(), refined.gradient.values()))?,
        squares(&own.parameter_gradient, &refined.parameter_gradient),
    ];
    own.gradient_is_reliable = refined.gradient_is_reliable
        && distances
            .iter()
            .all(|[distance, size]| *distance <= GRADIENT_ERROR.powi(2) * size);
    Ok(())
}
