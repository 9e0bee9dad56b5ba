//! What a sweep has gathered for one quantity.
//!
//! With `e = Z - Y`, step `n` adds `phi . e` at its end less that at its start, what it adds to the
//! integral, and the weighted residual of `Z`. The first telescopes, whatever `phi` is.

use bytemuck::{Pod, Zeroable};

use super::dependence::Integral;
use super::result::Contribution;

/// A gradient is reliable to this relative error. One subinterval may add a tenth of it.
pub(super) const GRADIENT_ERROR: f64 = 3e-3;
/// An adjoint that is off by more says nothing of the reference's own error.
pub(super) const USELESS_ADJOINT: f64 = 0.1;

/// The sums of one step, for one block or for the components in none.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sums {
    pub(super) discretization: f64,
    pub(super) explicit: f64,
    /// The weighted residual of `Y`, which only blocks need.
    pub(super) residual: f64,
}

/// What the step in hand has added, over all parts.
#[derive(Clone, Copy, Default)]
pub(super) struct StepTotals {
    /// To the error, and of that, through the second-order term of a nonlinear quantity and through
    /// what is read inside the step. Both go to E1.
    pub(super) error: f64,
    pub(super) second_order: f64,
    /// The share of its split that is in doubt.
    pub(super) unsettled: f64,
}

#[derive(Clone, Default)]
pub(super) struct Contributions {
    /// The quantity for `Y`, and that for `Z` less that.
    pub(super) value: f64,
    pub(super) gain: f64,
    /// The weighted residual of what is linearised about, and the sum of the squares of it, by
    /// segment, and of how far it may be off.
    pub(super) residual: f64,
    pub(super) residual_squares: f64,
    /// How far the quadrature of the integrand may be off.
    pub(super) unresolved_integrand: f64,
    pub(super) rounding_squares: f64,
    /// The gain with no cancellation, of all but the part at the end.
    pub(super) exposure: f64,
    pub(super) iteration: f64,
    /// Whether some observation had no state of `Z` to compare with.
    pub(super) has_blind_observation: bool,

    /// Last first.
    pub(super) by_step: Vec<Contribution>,
    /// With a last one for the components in none.
    pub(super) by_block: Vec<Contribution>,
    pub(super) unsettled: f64,

    /// The relative error of `phi`: where the state gives it weight, and at worst.
    pub(super) adjoint_error: f64,
    pub(super) gradient_error: f64,
    /// The largest that `phi . Z` has been with no cancellation, and that each component of `phi` has.
    pub(super) leverage: f64,
    pub(super) peaks: Vec<f64>,
    /// The most that each has lost in a mode that was not resolved. Empty if none has.
    pub(super) lost: Vec<f64>,
    pub(super) parameters: Vec<Integral>,
    /// The adjoint at the nodes, last first, if it is kept.
    pub(super) adjoint: Vec<f64>,
}

impl Contributions {
    pub(super) fn error(&self) -> f64 {
        self.gain + self.residual
    }

    /// Takes the `gain` of a finer reference. What that changes is booked on the last step, as unsettled.
    pub(super) fn revise(&mut self, gain: f64) {
        let change = gain - self.error();
        if let Some(last) = self.by_step.first_mut() {
            *last = last.plus(Contribution([change, 0.0, 0.0]));
        }
        (self.gain, self.residual) = (gain, 0.0);
        self.unsettled += change.abs();
    }

    pub(super) fn terms(&self) -> Contribution {
        self.by_step
            .iter()
            .fold(Contribution::default(), |sum, step| sum.plus(*step))
    }

    /// Books a step. E3 is what E1 and E2 leave of it, which spares a stiff `g` the swings of `Y`.
    /// With no `g`, that is E1.
    pub(super) fn book(&mut self, step: StepTotals, blocks: &[Sums], has_g: bool) {
        let residuals = blocks.iter().map(|block| block.residual);
        let (rest, size) = (
            step.error - step.second_order - residuals.clone().sum::<f64>(),
            residuals.map(f64::abs).sum::<f64>(),
        );
        let mut terms = Contribution([step.second_order, 0.0, 0.0]);
        for (
            total,
            Sums {
                discretization,
                explicit,
                residual,
            },
        ) in self.by_block.iter_mut().zip(blocks)
        {
            let share = if size > 0.0 {
                residual.abs() / size
            } else {
                (blocks.len() as f64).recip()
            };
            let left = residual + share * rest - explicit;
            let own = Contribution(if has_g {
                [*discretization, *explicit, left - discretization]
            } else {
                [left, *explicit, 0.0]
            });
            (*total, terms) = (total.plus(own), terms.plus(own));
        }
        self.unsettled += step.unsettled.min(1.0) * terms.magnitude();
        self.by_step.push(terms);
    }
}
