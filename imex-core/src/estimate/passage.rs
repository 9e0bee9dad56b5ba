//! One quantity's adjoint across one subinterval: what it finds there, and how well.

use bytemuck::{Pod, Zeroable};

use super::dependence::Integral;
use super::subinterval::Subinterval;
use crate::adjoint::{Adjoint, AdjointMethod, Element, Quadrature};
use crate::vector::rows::{dot, sums};

/// An adjoint that has decayed to this share of its peak has no more digits to keep.
pub(super) const DECAYED: f64 = 1e-6;
/// A state that moves by less than this share of itself in a step is at rest, but for rounding.
const AT_REST: f64 = 1e-6;
/// For a mode `exp(lambda t)`, the error of `phi` where it leaves the subinterval is its jump where it
/// enters times `(FALL * jump / last coefficient)^(degree + 1)`, by the Padé approximant's error constant.
const FALL: f64 = 1.2;

/// What a subinterval adds to an integral.
#[derive(Clone, Copy, Default)]
pub(super) struct Integrand {
    pub(super) value: f64,
    pub(super) gain: f64,
    pub(super) second_order: f64,
    pub(super) exposure: f64,
    pub(super) error: f64,
    /// If it may jump with the state, the most that it has varied within any subinterval.
    pub(super) variation: Option<f64>,
}

#[derive(Default)]
pub(super) struct Passage {
    pub(super) integrand: Integrand,
    /// The weighted residual, and how far that may be off.
    pub(super) residual: f64,
    pub(super) residual_error: f64,
    pub(super) parameters: Vec<Integral>,
    /// The relative error that it adds to `phi`: in the 2-norm, and with each component weighed by the state's.
    pub(super) plain_error: f64,
    pub(super) weighted_error: f64,
    /// What guessed Jacobians add to that.
    pub(super) guess_error: f64,
    /// And what `Z` adds by crossing a layer at the wrong speed, with its sign and as a part of `motion`:
    /// the integral of `phi' . residual`.
    pub(super) slip: f64,
    /// How far `phi` is off within it, in the same two ways.
    pub(super) plain_jump: f64,
    pub(super) inner_error: f64,
    /// About the length times the rate of the modes that it does not resolve.
    pub(super) stiffness: f64,
    /// How far `phi . (f + g)` and the integrand jump: in all, and as a share of the size of the first.
    pub(super) absolute_jump: f64,
    pub(super) jump: f64,
    pub(super) motion: f64,
    /// Whether that comes from the time, and not from the state.
    pub(super) is_in_time: bool,
    /// `phi . Z` with no cancellation, and the 2-norm of `phi`.
    pub(super) leverage: f64,
    pub(super) size: f64,
}

/// This part's sums over an adjoint on a subinterval. They are added over the parts as one slice.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Measures {
    /// In the 2-norm, squared, and in the 1-norm with each component weighed by the state's.
    squared: Norms,
    weighted: Norms,
    /// Its products with the state and with the state's move, with no cancellation.
    leverage: f64,
    moved: f64,
    /// What guessed Jacobians may add to its rate of change, and the size to compare that with.
    guess_error: f64,
    guess_scale: f64,
    slip: f64,
}

/// Those of an adjoint's jump, of its last coefficient, and of itself.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Norms {
    jump: f64,
    tail: f64,
    size: f64,
}

impl Measures {
    pub(super) fn of(
        element: &Element,
        at: &Subinterval,
        adjoint: &Adjoint,
        sources: &[f64],
        [guess_error, guess_scale]: [f64; 2],
    ) -> Self {
        let (phi, middle) = (|column: usize| at.row(&adjoint.rows, column), at.points / 2);
        let (is_continuous, share) = (
            element.kind == AdjointMethod::Continuous,
            at.length / at.segment_length,
        );
        // Where a source sets in, phi is measured against what that will make of it within a step.
        let reach = if sources.is_empty() {
            0.0
        } else {
            at.leg_length.abs()
        };
        let source = |node: usize| {
            if sources.is_empty() {
                phi(node)
            } else {
                at.row(sources, node)
            }
        };
        let inputs = [
            &adjoint.inflow[..],
            phi(at.points),
            phi(at.points + 1),
            phi(at.points + 2),
            phi(middle),
            at.row(&at.states, middle),
            &at.moved,
            source(0),
            source(at.points - 1),
        ];
        let [squared @ .., jump, tail, size, leverage, moved] = sums(
            inputs,
            move |[inflow, entry, outflow, tail, middle, z, moved, late, early]| {
                // A continuous element has no jump, and nothing better than its last coefficient to stand for one.
                let jump = if is_continuous { tail } else { entry - inflow }.abs();
                let (size, unit) = (
                    inflow
                        .abs()
                        .max(outflow.abs())
                        .max(reach * late.abs().max(early.abs())),
                    z.abs() + (share * moved).abs(),
                );
                [
                    jump * jump,
                    tail * tail,
                    size * size,
                    jump * unit,
                    tail.abs() * unit,
                    size * unit,
                    (middle * z).abs(),
                    (middle * moved).abs(),
                ]
            },
        );
        // Over a whole segment the residual is all but orthogonal to the derivative of phi. In the last one,
        // phi has a layer of its own that owes nothing to Z.
        let mut slip = 0.0;
        for (j, weight) in element
            .weights
            .iter()
            .enumerate()
            .filter(|_| at.is_part_of_an_inner_segment())
        {
            let weighed = |k: usize| dot(phi(k), at.row(&at.residuals, j));
            let own = weighed(j);
            slip += weight
                * (0..at.points)
                    .filter(|&k| k != j)
                    .map(|k| element.slope(j, k) * (weighed(k) - own))
                    .sum::<f64>();
        }
        Self {
            squared: bytemuck::must_cast(squared),
            weighted: Norms { jump, tail, size },
            leverage,
            moved,
            guess_error,
            guess_scale,
            slip,
        }
    }
}

impl Passage {
    /// `series` is the weighted residual in every column, and then the parameters' samples. `peak` is the
    /// largest 2-norm that `phi` has had.
    pub(super) fn complete(
        &mut self,
        element: &Element,
        at: &Subinterval,
        measures: &Measures,
        series: &[f64],
        peak: f64,
    ) {
        let Measures {
            squared,
            weighted,
            leverage,
            moved,
            ..
        } = *measures;
        let [jump, tail, size] = [squared.jump, squared.tail, squared.size].map(f64::sqrt);
        let truncation = |jump: f64, tail: f64| {
            jump * (FALL * jump / tail)
                .min(1.0)
                .powi(element.degree as i32 + 1)
        };
        let relative = |error: f64, to: f64| {
            if error == 0.0 {
                0.0
            } else {
                error / to * (size / (DECAYED * peak)).min(1.0)
            }
        };
        let (residuals, by_parameter) = series.split_at(at.times.len());
        let Quadrature { mean, error } = element.integrate(residuals);
        let motion = (moved / at.segment_length).abs() + AT_REST * leverage / at.leg_length.abs();
        // A switch of the integrand makes the adjoint jump, as one of the terms does.
        let Integrand {
            value,
            error: off,
            variation,
            ..
        } = self.integrand;
        let miss = variation.map_or(0.0, |_| off / at.length.abs());
        let scale = motion + variation.map_or(0.0, |own| own + AT_REST * (value / at.length).abs());
        *self = Self {
            integrand: self.integrand,
            residual: at.length * mean,
            residual_error: self.residual_error + at.length.abs() * error,
            parameters: by_parameter
                .chunks(2 * at.times.len())
                .map(|series| Integral::over(element, at.length, series))
                .collect(),
            plain_error: relative(truncation(jump, tail), size),
            weighted_error: relative(truncation(weighted.jump, weighted.tail), weighted.size),
            guess_error: relative(at.length.abs() * measures.guess_error, measures.guess_scale),
            slip: relative(measures.slip, 1.0),
            plain_jump: relative(jump, size),
            inner_error: relative(weighted.jump, weighted.size),
            stiffness: (2 * element.degree + 1) as f64 * jump / tail,
            jump: relative(error + miss, scale),
            absolute_jump: error + miss,
            is_in_time: false,
            motion,
            leverage,
            size,
        };
    }

    /// What is left of a weighted residual beside the rounding of the states, which telescopes.
    pub(super) fn above_rounding(&self, residual: f64) -> f64 {
        (residual.abs() - f64::EPSILON * self.leverage).max(0.0)
    }
}
