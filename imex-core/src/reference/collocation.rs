//! The stage equations `M (Z_i - z) = h sum of A_ij (f + g)(t_j, Z_j)` of one step.
//!
//! They are solved by Newton's method with the Jacobian of `g` alone, so `f` is iterated as a fixed
//! point. In the basis of modes, an iteration is four evaluations and two complex solves. It ends by
//! the [rules](crate::step::convergence) of the run's own.

use std::array::from_fn;

use super::equation::{Equation, Shape, StageVectors};
use super::radau::RADAU;
use super::scale::Scale;
use super::undivided::Undivided;
use crate::error::Result;
use crate::step::Renewal;
use crate::step::convergence::{Contraction, persists};
use crate::vector::blocks::{Block, for_blocks, four, quarters};

/// A caller's real solver stands in for the complex ones to 30%, and then takes about ten.
const MAX_ITERATIONS: usize = 16;
/// A residual that persists through this many iterations is not going to fall.
const PATIENCE: usize = 4;
/// A residual of this many allowances is not worth a new Jacobian.
const NEGLIGIBLE_RESIDUAL: f64 = 10.0;
/// Rounding in a term, or in an ill-conditioned solve, may cost up to five digits.
const LOOSEST_ROUNDING: f64 = 1e-11;

/// A step of the reference: a step of the run, or a share of one.
#[derive(Clone, Copy)]
pub(super) struct Substep<'a> {
    pub(super) step: f64,
    /// The times at which the terms are sampled at its start, and at its stages.
    pub(super) start: f64,
    pub(super) times: [f64; 4],
    /// The run's state at its end, if it is a whole step of the run whose error is not yet known.
    pub(super) y: Option<&'a [f64]>,
}

/// How an iteration ended.
#[derive(Clone, Copy)]
pub(super) enum Convergence {
    /// With this error left, as a share of the scale.
    Reached(f64),
    /// A new Jacobian may do better.
    Stale,
    Failed,
}

pub(super) struct Collocation {
    shape: Shape,
    pub(super) renewal: Renewal,
    /// Whether the last Jacobian failed while it was fresh.
    has_failed: bool,
    /// The residual and then the correction, in the basis of modes.
    pub(super) modes: Vec<f64>,
    /// The largest that each component of the last stage's residual has been.
    peak: Vec<f64>,
    /// What rounding has cut from `z`, and from the last stage. Carrying it on, as in compensated
    /// summation, keeps the rounding of `Z` below that of the run.
    carry: [Vec<f64>; 2],
    /// For a problem with a mass matrix.
    undivided: Option<Undivided>,
}

impl Collocation {
    pub(super) fn new(shape: Shape) -> Self {
        Self {
            shape,
            // An iteration is four of the run's, and two complex factors are about two real ones.
            renewal: Renewal::new(0.5 * shape.renewal_cost),
            has_failed: false,
            modes: vec![0.0; 4 * shape.len],
            peak: vec![0.0; shape.len],
            carry: from_fn(|_| vec![0.0; shape.len]),
            undivided: shape.has_mass.then(|| Undivided::new(shape.len)),
        }
    }

    /// Drops all that earlier steps left.
    pub(super) fn reset(&mut self) {
        self.renewal.demand();
        self.has_failed = false;
        self.carry[0].fill(0.0);
    }

    pub(super) fn accept(&mut self) {
        self.carry.swap(0, 1);
    }

    /// Improves the stages, which hold a guess.
    pub(super) fn solve(
        &mut self,
        equation: &mut dyn Equation,
        scale: &mut Scale,
        z: &[f64],
        substep: Substep,
    ) -> Result<Convergence> {
        let is_fresh = self.prepare(equation, substep)?;
        if self.shape.index == 2 {
            scale.magnify_rounding(equation, z, &mut self.modes[..2 * z.len()])?;
        }
        let mut contraction = Contraction::first(0.0);
        for iteration in 1..=MAX_ITERATIONS {
            let [mut change, mut persisting] =
                self.iterate(equation, scale, z, substep, iteration == 1)?;
            if iteration == 1 && change > 1.0 {
                // The error changes by more than itself in this step, so its old value is no scale.
                scale.measure(equation, None, substep.y)?;
                let squares = self.correct::<false>(equation.stages(), scale);
                ([change], persisting) = (equation.means(squares)?, f64::INFINITY);
            }
            let left;
            (contraction, left) = match iteration {
                1 => (Contraction::first(change), change),
                _ => contraction.then(change),
            };
            // A change well below the allowance may be rounding, which has no rate.
            let (allowed, left) = (scale.allowance.powi(2), left.min(16.0 * change));
            if left <= allowed {
                if is_fresh || persisting <= NEGLIGIBLE_RESIDUAL.powi(2) * allowed {
                    self.renewal.charge(iteration);
                    if self.renewal.is_paid_for() {
                        self.renewal.demand();
                    }
                    return Ok(Convergence::Reached(left.sqrt()));
                }
                if iteration < PATIENCE {
                    continue;
                }
                break;
            }
            // Halving the step would cost about eight iterations.
            let (rate, remaining) = (contraction.rate, (MAX_ITERATIONS - iteration).min(8) as i32);
            let promising = match iteration {
                1 => change.is_finite(),
                2 => rate < 2.0,
                _ => rate < 1.0 && left * rate.powi(2 * remaining) <= allowed,
            };
            if promising {
                continue;
            }
            let length = change.sqrt() * scale.least();
            if is_fresh && length <= LOOSEST_ROUNDING * scale.size {
                scale.noise = scale.noise.max(2.0 * length);
                scale.weigh(z);
                return Ok(Convergence::Reached(scale.allowance));
            }
            break;
        }
        self.has_failed = is_fresh;
        Ok(if is_fresh {
            Convergence::Failed
        } else {
            Convergence::Stale
        })
    }

    /// Has the factors at hand, and tells whether their Jacobian is as good as any.
    fn prepare(&mut self, equation: &mut dyn Equation, substep: Substep) -> Result<bool> {
        if !self.shape.is_implicit {
            return Ok(true);
        }
        if self.renewal.is_due(substep.step) {
            // Taken at the end, it cannot hide a term that has stopped being stiff within the step.
            equation.linearise(substep.times[3], std::mem::take(&mut self.has_failed))?;
            self.renewal.renewed(substep.step);
        }
        // Steps that differ only by the rounding of their ends share factors.
        let step = f64::from_bits((substep.step.to_bits() + (1 << 31)) >> 32 << 32);
        equation.factor(RADAU.eigenvalues.map(|value| value * step))?;
        Ok(self.shape.has_constant_jacobian || self.renewal.is_fresh())
    }

    /// Returns the mean squares of the correction, and of the residual that [persists].
    fn iterate(
        &mut self,
        equation: &mut dyn Equation,
        scale: &Scale,
        z: &[f64],
        substep: Substep,
        first: bool,
    ) -> Result<[f64; 2]> {
        equation.evaluate(&substep.times)?;
        let [persisting] = match &mut self.undivided {
            None => self.find_residual(equation.stages(), scale, z, substep.step, first),
            Some(undivided) => {
                undivided.find(equation, [z, &self.carry[0]], substep.step, &mut self.modes);
                if first {
                    self.peak.fill(0.0);
                }
                match self.shape.can_go_stale() {
                    true => {
                        undivided.persisting(equation, substep.step, &scale.weights, &mut self.peak)
                    }
                    false => [0.0],
                }
            }
        };
        if self.shape.is_implicit || self.shape.has_mass {
            let (one, other) = self.modes.split_at_mut(2 * z.len());
            equation.solve(0, one, &scale.weights)?;
            equation.solve(1, other, &scale.weights)?;
        }
        let [change] = self.correct::<true>(equation.stages(), scale);
        equation.means([change, persisting])
    }

    /// Leaves the residual in the modes, and returns this part's sum of squares of what persists.
    fn find_residual(
        &mut self,
        stages: StageVectors,
        scale: &Scale,
        z: &[f64],
        step: f64,
        first: bool,
    ) -> [f64; 1] {
        let (radau, StageVectors { values, slopes }) = (&*RADAU, stages);
        let (modes, peak) = (quarters(&mut self.modes), &mut self.peak[..]);
        let (weights, carry) = (&scale.weights[..], &self.carry[0][..]);
        let watches = self.shape.can_go_stale();
        for_blocks!([z, values, slopes, modes, peak, weights, carry] -> [persisting], |at, W, cpu| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let moves = four!(|stage| load(slopes[stage]) * step);
            let increments = four!(|stage| (load(values[stage]) - load(z)) - load(carry));
            let residuals = four!(|stage| Block::mix(cpu, &radau.butcher[stage], moves) - increments[stage]);
            four!(|mode| Block::mix(cpu, &radau.to_modes[mode], residuals).store(modes[mode], at));
            if watches {
                // The last stage's own equation, into which no other stage's slope enters.
                let miss = moves[3] - Block::mix(cpu, &radau.last_slope, increments);
                let now = (miss * radau.butcher[3][3]).abs();
                let before = if first { Block::splat(0.0) } else { load(peak) };
                let kept = now.zip(before, |now, before| if persists(now, before) { now } else { 0.0 });
                persisting.add((kept * load(weights)).square());
                now.max(before).store(peak, at);
            }
        })
    }

    /// Returns this part's sum of squares of the correction in the modes, which it may also `APPLY`.
    /// Inner stages count too, since `f` carries their errors to the end.
    fn correct<const APPLY: bool>(&mut self, stages: StageVectors, scale: &Scale) -> [f64; 1] {
        let (radau, values, modes) = (&*RADAU, stages.values, quarters(&mut self.modes));
        let (weights, carry) = (&scale.weights[..], &mut self.carry[1][..]);
        for_blocks!([weights, values, modes, carry] -> [squares], |at, W, cpu| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let modes = four!(|mode| load(modes[mode]));
            let changes = four!(|stage| Block::mix(cpu, &radau.from_modes[stage], modes));
            if APPLY {
                let last = load(values[3]);
                ((last - (last + changes[3])) + changes[3]).store(carry, at);
                for stage in 0..4 {
                    (load(values[stage]) + changes[stage]).store(values[stage], at);
                }
            }
            let [a, b, c, d] = four!(|stage| (changes[stage] * load(weights)).square());
            squares.add((a + b) + (c + d));
        })
    }
}
