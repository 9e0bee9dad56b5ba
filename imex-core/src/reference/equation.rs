//! All that the reference asks of a problem.

use nalgebra::Complex;

use super::itinerary::Business;
use crate::error::{Error, Result};
use crate::step::Interval;

/// The values `Z_i` of a step's stages, and `f + g` at each.
pub(super) struct StageVectors<'a> {
    pub(super) values: [&'a mut [f64]; 4],
    pub(super) slopes: [&'a [f64]; 4],
}

/// What stays the same throughout.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The unknowns held here, and those of all parts.
    pub(super) len: usize,
    pub(super) unknowns: f64,
    /// Whether there is a term `g`, and so anything to solve.
    pub(super) is_implicit: bool,
    pub(super) has_mass: bool,
    /// That of its constraints, or zero.
    pub(super) index: usize,
    pub(super) has_constant_jacobian: bool,
    /// Of a Jacobian and its factors, in iterations of the run.
    pub(super) renewal_cost: f64,
}

impl Shape {
    /// Whether the Jacobian can, as that of a linear term cannot.
    pub(super) fn can_go_stale(self) -> bool {
        self.is_implicit && !self.has_constant_jacobian
    }
}

/// `M y' = f + g`, with the state's type erased. The stages lie behind it, so that evaluating them
/// copies nothing.
pub(super) trait Equation {
    fn shape(&self) -> Shape;

    fn stages(&mut self) -> StageVectors<'_>;

    /// Finds `f + g` at the first stages, one for each of `times`.
    fn evaluate(&mut self, times: &[f64]) -> Result<()>;

    /// Writes `y'` at `z`. It overwrites the first stage.
    fn slope(&mut self, t: f64, z: &[f64], out: &mut [f64]) -> Result<()>;

    /// Solves for the algebraic unknowns of index 1, unless that fails.
    fn settle(&mut self, t: f64, z: &mut [f64]) -> Result<()>;

    /// Fails if the last stage is on another root of the constraints than `z`, which is at the start of the `step`.
    fn check_branch(&mut self, step: Interval, z: &[f64]) -> Result<()>;

    /// Replaces `z` by the residuals of the constraints there.
    fn find_constraints(&mut self, t: f64, z: &mut [f64]) -> Result<()>;

    /// Leaves only the `algebraic` part of a state, or only the rest.
    fn keep_part(&mut self, x: &mut [f64], algebraic: bool);

    fn multiply_by_mass(&mut self, x: &mut [f64]);

    /// Gives the residual of a stage equation with this `gamma` the units of the state.
    fn measure(&mut self, residual: &mut [f64], gamma: f64);

    /// Freezes the Jacobian `J` of `g` at the last stage. If it `seeks_kinks`, differences take more care.
    fn linearise(&mut self, t: f64, seeks_kinks: bool) -> Result<()>;

    /// Prepares to solve with `M - gamma J` for each of two modes.
    fn factor(&mut self, gammas: [Complex<f64>; 2]) -> Result<()>;

    /// Solves for `x`, which is its real part and then its imaginary part. An iterative solver
    /// multiplies residuals by `weights`.
    fn solve(&mut self, mode: usize, x: &mut [f64], weights: &[f64]) -> Result<()>;

    /// The value of an event's function.
    fn event(&mut self, event: usize, t: f64, z: &[f64]) -> Result<f64>;

    /// Applies the reset or the jump that is due at a station, if one is.
    fn change(&mut self, business: Business, t: f64, z: &mut [f64]) -> Result<()>;

    /// Replaces each partial sum by its total over all parts.
    fn sum(&mut self, partial: &mut [f64]) -> Result<()>;

    /// Tells of a step of this `size` that ended at `t`, in the last stage.
    fn report(&mut self, t: f64, size: f64) -> Result<()>;

    /// Reports a fault that other parts may not share, and hear of in the next sum.
    fn fail(&mut self, error: Error) -> Result<()>;
}

impl dyn Equation + '_ {
    pub(super) fn last_stage(&mut self) -> &[f64] {
        let [.., last] = self.stages().values;
        last
    }

    /// Turns the outcome of work that each part did alone into one that all share.
    pub(super) fn agree<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if let Err(error) = &outcome {
            self.fail(error.clone())?;
        }
        self.sum(&mut [])?;
        outcome
    }

    /// The means over all unknowns, from this part's sums.
    pub(super) fn means<const K: usize>(&mut self, mut sums: [f64; K]) -> Result<[f64; K]> {
        self.sum(&mut sums)?;
        let share = self.shape().unknowns.recip();
        Ok(sums.map(|sum| sum * share))
    }
}
