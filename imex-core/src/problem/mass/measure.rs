//! The residual of a stage equation in the units of the state.
//!
//! Dividing by `M` does that for all but the constraints, which have no scale of their own. Each is given
//! that of its response to the state.

use super::{Constraint, Mass};
use crate::vector::State;
use crate::vector::passes::small_product;
use crate::vector::rows::add;

/// The residual of a constraint of index 2 says little of any error, so it is held no tighter than this.
const USUAL_STIFFNESS: f64 = 100.0;
/// Below this, a share of the algebraic unknowns would be lost in the rounding of the others.
const LEAST_SHARE: f64 = 1e-12;

/// What the last Jacobian of `g` says of the scales of a problem with constraints.
#[derive(Clone, Copy)]
pub(crate) struct Gauge {
    /// The fastest relative rate at which the algebraic unknowns move the differential ones.
    pub(crate) coupling: f64,
    /// The fastest rate of all.
    pub(crate) rate: f64,
    /// A constraint's residual counts as that of a component which is this stiff.
    pub(crate) stiffness: f64,
}

impl Default for Gauge {
    fn default() -> Self {
        Self {
            coupling: 0.0,
            rate: 0.0,
            stiffness: USUAL_STIFFNESS,
        }
    }
}

impl Gauge {
    /// Unknowns of index 2 magnify what is left of the others by the reciprocal of this, for this `gamma`.
    pub(crate) fn share(self, gamma: f64) -> f64 {
        (gamma.abs() * self.coupling).clamp(LEAST_SHARE, 1.0)
    }
}

impl Constraint {
    /// Of its residual in a stage, when the algebraic unknowns are counted at this `share`.
    #[inline]
    fn unit(&self, gamma: f64, share: f64) -> f64 {
        let response = self.responses[0] + self.responses[1] / share;
        gamma.abs() * if response > 0.0 { response } else { 1.0 }
    }
}

impl Mass<'_> {
    /// Takes in new responses.
    pub(crate) fn rescale(&mut self) {
        for own in &mut self.constraints {
            let stiffness = match own.responses[1] > 0.0 {
                true => self.gauge.stiffness,
                false => self.gauge.stiffness.min(USUAL_STIFFNESS),
            };
            own.scale = stiffness / own.unit(1.0, 1.0);
            let [plain, over_gamma] = &mut self.small.scales;
            if own.column < plain.len() {
                (plain[own.column], over_gamma[own.column]) = (0.0, own.scale);
            }
        }
    }

    /// For judging Newton's iteration.
    #[inline(always)]
    pub(crate) fn measure<V: State>(&mut self, residual: &mut [f64], gamma: f64) {
        let per_gamma = gamma.abs().recip();
        if self.is_small::<V>() {
            let [plain, over_gamma] = &self.small.scales;
            small_product::<V>(&self.small.quotient, residual);
            for index in 0..residual.len() {
                residual[index] *= plain[index] + over_gamma[index] * per_gamma;
            }
            return;
        }
        self.solve_state::<V>(residual, false);
        for own in &self.constraints {
            residual[own.column] = own.residual * own.scale * per_gamma;
        }
    }

    /// For GMRES, whose rows should be of one size.
    pub(crate) fn balance<V: State>(&mut self, residual: &mut [f64], gamma: f64, share: f64) {
        self.solve_state::<V>(residual, false);
        for own in &self.constraints {
            residual[own.column] = own.residual / own.unit(gamma, share);
        }
    }

    pub(crate) fn unbalance<V: State>(&mut self, x: &mut [f64], gamma: f64, share: f64) {
        for own in &mut self.constraints {
            own.residual = std::mem::take(&mut x[own.column]) * own.unit(gamma, share);
        }
        self.multiply::<V>(x, false);
        (self.constraints.iter()).for_each(|own| x[own.row] += own.entry * own.residual);
    }

    /// Stands in for a preconditioner, by making a state of a balanced residual. If `transposed`, it does the
    /// balancing itself.
    pub(crate) fn spread(&mut self, x: &mut [f64], gamma: f64, share: f64, transposed: bool) {
        if transposed {
            (self.constraints.iter()).for_each(|own| x[own.column] /= own.unit(gamma, share));
            return self.solve(x, true);
        }
        if self.is_singular() {
            self.algebraic_part(x, false);
            (self.constraints.iter()).for_each(|own| x[own.column] = 0.0);
            add(x, share.recip(), &self.scratch[0]);
        }
    }
}
