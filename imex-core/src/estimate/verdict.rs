//! How far what a sweep found can be trusted.

use super::contributions::{Contributions, GRADIENT_ERROR, USELESS_ADJOINT};
use super::options::EstimateOptions;
use super::qoi::{Qoi, When};
use super::result::Estimate;
use crate::adjoint::Record;
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Part};
use crate::reference::{Doubt, LUCKY_AGREEMENT, RELIABLE_SHARE};
use crate::vector::rows::sums;
use crate::vector::{State, with_values};

/// The split has settled when at most this share of it is in doubt.
const SETTLED: f64 = 0.05;

/// One quantity's estimate, with what it takes to improve on it.
pub(super) struct Verdict<V> {
    pub(super) estimate: Estimate<V>,
    /// The part of its uncertainty that a finer reference would shrink.
    pub(super) reducible: f64,
    /// The largest that each component of the adjoint has been, if that is of any use.
    pub(super) peaks: Option<Vec<f64>>,
}

/// What all quantities of a sweep share.
pub(super) struct Judge<'j, 'p, V> {
    pub(super) context: &'j mut Context<'p, V>,
    pub(super) record: &'j Record,
    pub(super) options: &'j EstimateOptions,
    pub(super) misdeclared: Option<Part>,
}

impl<V: State> Judge<'_, '_, V> {
    /// `phi` is the adjoint at the start. `coarser` is the estimate that a first sweep gave.
    pub(super) fn judge(
        &mut self,
        qoi: &Qoi<'_, V>,
        mut found: Contributions,
        phi: &[f64],
        coarser: Option<&Estimate<V>>,
    ) -> Result<Verdict<V>> {
        let (ending, mesh, context) = (&self.record.ending, &self.record.mesh, &mut *self.context);
        let mut weights = vec![0.0; phi.len()];
        qoi.evaluate(
            context,
            When::AtEnd,
            mesh.node(mesh.steps()),
            &ending.z,
            Some(&mut weights),
        )?;
        let [booked, reach, mean] = sums(
            [&weights, &ending.uncertainty, &ending.z],
            |[weight, own, z]| [(weight * own).abs(), weight.abs(), z.abs()],
        );
        let [booked, reach, mean, iteration] =
            context.sum([booked, reach, mean / context.unknowns, found.iteration])?;
        let (parameter_gradient, parameter_error) = match &qoi.parameters {
            Some(parameters) => parameters.conclude(context, &found.parameters, phi)?,
            None => (Vec::new(), 0.0),
        };
        if parameter_gradient.iter().any(|own| !own.is_finite()) {
            return Err(ErrorKind::NotFinite {
                what: "the derivative by a parameter",
            }
            .into());
        }

        // The weighted residual corrects the reference, and is trusted to half of itself. Without a
        // usable adjoint, the reference's own books and a second sweep must do.
        let weighed = 0.5 * found.residual.abs() + 2.0 * found.residual_squares.sqrt();
        let is_weighed = found.adjoint_error <= USELESS_ADJOINT
            && self.misdeclared.is_none()
            && !ending.has_jitter
            && !self.options.is_rough;
        let booked = booked + ending.share * found.exposure;
        let is_large = ending.is_large;
        let moved =
            coarser.map(|coarser| (coarser.corrected() - found.value - found.error()).abs());
        let reducible = match moved {
            _ if is_weighed => weighed,
            Some(moved) => found.residual.abs() + moved + booked.min(LUCKY_AGREEMENT * moved),
            None if ending.doubt == Some(Doubt::Nonlinearity) => f64::INFINITY,
            None => found.residual.abs() + booked,
        };
        let rounding = if mesh.steps() == 0 {
            0.0
        } else {
            2.0 * found.rounding_squares.sqrt()
        };
        let sum = reducible + rounding + found.unresolved_integrand;
        let uncertainty = if sum.is_nan() || ending.doubt == Some(Doubt::WorkLimit) {
            f64::INFINITY
        } else {
            sum
        };
        let is_at_rounding = RELIABLE_SHARE * found.error().abs() <= 4.0 * rounding
            || ending.has_jitter
            || ending.doubt == Some(Doubt::Rounding);
        let doubt = match self.misdeclared {
            Some(Part::Explicit) => Some(Doubt::ExplicitDerivative),
            Some(Part::Implicit) => Some(Doubt::ImplicitDerivative),
            None if uncertainty <= RELIABLE_SHARE * found.error().abs() => None,
            None if ending.doubt == Some(Doubt::WorkLimit) => ending.doubt,
            None if is_large => Some(Doubt::Nonlinearity),
            None if is_at_rounding => Some(Doubt::Rounding),
            None if found.unresolved_integrand > reducible => Some(Doubt::UnresolvedAdjoint),
            None => Some(Doubt::UnresolvedReference),
        };

        // The gradient is that about Z, and so has the relative error of Z too.
        let size = if qoi.has(When::Throughout) {
            found.leverage
        } else {
            found.leverage.min(reach * mean)
        };
        let off = found.residual.abs() + uncertainty;
        let gradient_is_reliable = self.misdeclared.is_none()
            && found.gradient_error + parameter_error <= GRADIENT_ERROR
            && off <= GRADIENT_ERROR * size + rounding * f64::from(!is_large);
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
            gradient: with_values(context.model.initial, phi),
            adjoint: self.options.keep_adjoint.then_some(found.adjoint),
            stats: Default::default(),
        };
        Ok(Verdict {
            estimate,
            reducible,
            peaks: is_weighed.then_some(found.peaks),
        })
    }

    /// Replaces the verdicts on an estimate that is not refined by how far it is from one that is.
    pub(super) fn compare(&mut self, own: &mut Estimate<V>, refined: &Estimate<V>) -> Result<()> {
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
            self.context
                .sum(squares(own.gradient.values(), refined.gradient.values()))?,
            squares(&own.parameter_gradient, &refined.parameter_gradient),
        ];
        own.gradient_is_reliable = refined.gradient_is_reliable
            && distances
                .iter()
                .all(|[distance, size]| *distance <= GRADIENT_ERROR.powi(2) * size);
        Ok(())
    }
}
