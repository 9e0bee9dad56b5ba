//! How closely the adjoint is solved: where its subintervals are halved, and at what most cost.
//!
//! The total does not depend on the adjoint. So halving is for the split, the correction and the
//! gradient, and ends for each of them once it is past saving.

use super::contributions::{GRADIENT_ERROR, USELESS_ADJOINT};
use super::options::EstimateOptions;
use super::subinterval::Subinterval;
use super::track::Track;
use crate::span::Span;
use crate::vector::State;

/// The share of the error that all quadratures together may leave.
const QUADRATURE_SHARE: f64 = 1e-3;
/// That of a smooth residual is overrated by at least this much, since its leading terms cancel.
const RESIDUAL_LENIENCE: f64 = 10.0;

/// The iteration leaves this share of the run's relative error in `phi`, whose roughness E1 and E2 feel.
const ITERATION_SHARE: f64 = 0.1;
/// And it stays above rounding, and below what a gradient over thousands of steps would show.
const ITERATION_TOLERANCES: (f64, f64) = (1e-12, 3e-8);
/// A mesh goes as a root of the contributions, so two digits of them are plenty.
const ROUGH_TOLERANCE: f64 = 1e-2;

/// The halvings of a sweep: so many for each segment of the reference that it has crossed, and some to spare.
const MODEST: [usize; 2] = [1, 64];
/// The same for what the caller asked for by name: an integral, a gradient by parameters, or extra
/// digits. These are granted at once.
const GENEROUS: [usize; 2] = [16, 1024];
/// The most halvings of one segment: for an iteration that fails, for a layer that is then taken for a
/// switch, and for all else, which leaves a few digits of the time.
const MAX_DEPTH_AT_A_FAILURE: u32 = 6;
const MAX_DEPTH_AT_A_SWITCH: u32 = 20;
const MAX_DEPTH: u32 = 44;
/// A layer is crossed in subintervals that are at least this share of their
/// distance from its start. A mode that needs shorter ones does not decay.
const LAYER_SHARE: f64 = 0.5;
/// An adjoint that has grown by the first has its empty modes resolved. One that has grown by the second,
/// which no choice of units explains, gets the generous limit for that.
const GROWTH: (f64, f64) = (2.0, 1e8);
/// The least jump falls with the length until this share, below which it would be rounding.
const SHORTEST_SHARE: f64 = 1e-3;
/// The length times the rate at which a mode is resolved.
const RESOLVED_STIFFNESS: f64 = 2.0;

/// An adjoint that is this close to its polynomial has left its layer behind.
const BEYOND_A_LAYER: f64 = 1e-6;

pub(super) struct Resolution {
    /// What the iteration may leave of `phi`, relatively.
    pub(super) iteration_tolerance: f64,
    /// The relative error that one subinterval may add to `phi`.
    pub(super) tolerance: f64,
    quadrature_share: f64,
    is_thorough: bool,
    modest: usize,
    generous: usize,
    spent: usize,
    /// Where the adjoint last needed no halving, and so where any layer of it began.
    layer_start: f64,
    /// The mean length of a segment of the reference.
    usual_length: f64,
}

impl Resolution {
    /// For a reference of so many `segments`, and a run with this relative `error`.
    pub(super) fn new(options: &EstimateOptions, segments: usize, span: Span, error: f64) -> Self {
        let finer = 0.1_f64.powi(options.extra_digits as i32);
        let (iteration_tolerance, quadrature_share) = match options.is_rough {
            true => (ROUGH_TOLERANCE, 1.0),
            false => (
                (finer * (ITERATION_SHARE * error).min(ITERATION_TOLERANCES.1))
                    .max(ITERATION_TOLERANCES.0),
                QUADRATURE_SHARE * finer / (segments as f64).sqrt(),
            ),
        };
        let generous =
            (GENEROUS[0] * segments + GENEROUS[1]).saturating_mul(1 << options.extra_digits);
        Self {
            iteration_tolerance,
            quadrature_share,
            tolerance: 0.1 * GRADIENT_ERROR * finer,
            is_thorough: options.extra_digits > 0,
            modest: MODEST[1],
            generous: if options.refine && !options.is_rough {
                generous
            } else {
                0
            },
            spent: 0,
            usual_length: (span.end - span.start).abs() / segments as f64,
            layer_start: span.end,
        }
    }

    /// An error of one subinterval's quadrature that does not matter.
    pub(super) fn negligible<V: State>(&self, track: &Track<V>) -> f64 {
        let (found, passage) = (&track.found, &track.passage);
        self.quadrature_share * found.gain.abs().max(passage.integrand.exposure)
            + 10.0 * f64::EPSILON * (passage.leverage + passage.integrand.value.abs())
    }

    /// The least jump of the terms that is looked into. Smooth terms seem to jump far less in a short
    /// subinterval, so there a switch shows even in a component that the others dwarf.
    pub(super) fn least_jump(&self, at: &Subinterval) -> f64 {
        self.tolerance * (at.length.abs() / self.usual_length).clamp(SHORTEST_SHARE, 1.0)
    }

    /// The same, but lower while a parameter may be one that moves a small jump.
    pub(super) fn least_chased<V: State>(&self, track: &Track<V>, at: &Subinterval) -> f64 {
        self.least_jump(at)
            * if track.has_silent_parameter {
                SHORTEST_SHARE
            } else {
                1.0
            }
    }

    /// Whether a jump that is still there is a switch, and no thin layer.
    pub(super) fn has_chased(&self, at: &Subinterval, depth: u32) -> bool {
        depth >= MAX_DEPTH_AT_A_SWITCH || at.is_at_rounding()
    }

    /// Whether a subinterval that could not be solved is halved.
    pub(super) fn halves_a_failure(&self, depth: u32) -> bool {
        depth < MAX_DEPTH_AT_A_FAILURE && self.spent < self.modest.min(self.generous)
    }

    /// Whether the subintervals that were cut for a layer can be joined again.
    pub(super) fn has_left_layer<V: State>(&self, track: &Track<V>) -> bool {
        let keeps_gradient = track.found.gradient_error <= GRADIENT_ERROR;
        track.passage.inner_error.max(if keeps_gradient {
            track.passage.plain_jump
        } else {
            0.0
        }) < BEYOND_A_LAYER
    }

    /// How many times over the late end of a solved subinterval is to be halved.
    pub(super) fn halvings<V: State>(&self, track: &Track<V>, at: &Subinterval, depth: u32) -> u32 {
        if depth >= MAX_DEPTH || at.is_at_rounding() || self.spent >= self.generous {
            return 0;
        }
        let (found, passage, parameters) =
            (&track.found, &track.passage, track.qoi.parameters.as_ref());
        let is_unstable = track.growth() > GROWTH.1;
        let is_thorough = self.is_thorough || parameters.is_some() || is_unstable;
        let is_affordable = is_thorough || self.spent < self.modest;
        let (keeps_gradient, keeps_adjoint) = (
            is_affordable && found.gradient_error <= GRADIENT_ERROR,
            is_affordable && found.adjoint_error <= USELESS_ADJOINT,
        );

        // Modes that the state leaves empty matter to the gradient alone.
        let is_in_a_layer =
            at.length.abs() > LAYER_SHARE * (self.layer_start - at.times[at.points]).abs();
        if keeps_adjoint && passage.weighted_error > self.tolerance
            || (keeps_gradient || is_unstable)
                && passage.plain_error > self.tolerance
                && (is_thorough || is_in_a_layer || track.growth() > GROWTH.0)
        {
            return ((passage.stiffness / RESOLVED_STIFFNESS).log2() as u32)
                .clamp(1, MAX_DEPTH - depth);
        }
        // A parameter may move a jump in time, which shows only very close to it.
        let chases = if passage.is_in_time {
            parameters.is_some_and(|own| own.is_differenced())
        } else {
            !self.has_chased(at, depth)
        };
        let negligible = self.negligible(track);
        u32::from(
            passage.integrand.error > negligible
                || keeps_adjoint && passage.residual_error > RESIDUAL_LENIENCE * negligible
                || keeps_gradient && passage.jump > self.least_chased(track, at) && chases
                || keeps_gradient
                    && parameters.is_some_and(|own| {
                        own.is_unresolved(
                            &passage.parameters,
                            &found.parameters,
                            self.tolerance.powf(1.5),
                        )
                    }),
        )
    }

    /// Counts a segment of the reference as crossed, with this last subinterval.
    pub(super) fn earn(&mut self, at: &Subinterval, is_resolved: bool) {
        if is_resolved && at.length == at.segment_length {
            self.layer_start = at.times[at.points + 1];
        }
        self.modest += MODEST[0];
    }

    /// The adjoint has jumped at `time`, and may have a new layer.
    pub(super) fn start_afresh(&mut self, time: f64) {
        self.layer_start = time;
        self.modest += MODEST[1];
    }

    /// A time within which the solution changes.
    pub(super) fn usual_length(&self) -> f64 {
        self.usual_length
    }

    pub(super) fn spend(&mut self, halvings: u32) {
        self.spent += halvings as usize;
    }
}
