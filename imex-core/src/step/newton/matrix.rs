//! The matrix `M - gamma J` of the iteration, for each diagonal entry of the scheme.

use super::NewtonSettings;
use super::accuracy::Accuracy;
use super::renewal::Renewal;
use super::residual::StageEquation;
use crate::error::Result;
use crate::linalg::SmallInverse;
use crate::problem::{Context, Linearity, Role};
use crate::step::access::{Access, InPlace};
use crate::step::shifted::ShiftedSystems;
use crate::vector::passes::{magnitude, small_product, update};
use crate::vector::{State, copy};

/// Below this `gamma |J|`, slopes predict a stage well.
const MILD: f64 = 0.25;
/// One cycle of GMRES spans so many, so little is saved by stopping early. What that would leave, unlike
/// the error of a direct solve, spoils components that are below their tolerance.
const FEW_UNKNOWNS: f64 = 30.0;
/// Differenced products have seven digits.
const TIGHTEST_AIM: f64 = 1e-7;
/// Enough for an estimate of an error.
const ROUGH_AIM: f64 = 1e-3;

/// What is kept of one slot's factors for the fast path.
#[derive(Clone)]
struct Ready {
    gamma: f64,
    mild: bool,
    /// For a small state.
    inverse: SmallInverse,
}

pub(super) struct IterationMatrix<'p, V> {
    pub(super) renewal: Renewal,
    systems: ShiftedSystems<'p, V>,
    linearity: Linearity,
    ready: Vec<Ready>,
    inverted: bool,
    stiffness: f64,
    slack: f64,
    /// Whether the parts of a distributed state vote on mildness. That pays for its reduction only
    /// where the iteration stops short of rounding.
    votes: bool,
    /// Whether a fresh Jacobian has failed, and its differences have not been cleared of the fault.
    pub(super) seeks_kinks: bool,
    /// Whether an iterative solver goes as far as its products allow. A constraint has no tolerance to stop at.
    exhausts: bool,
    /// Behind a pointer, as the [detours](super::detours) are.
    prepare: Prepare<'p, V>,
}

type Prepare<'p, V> =
    fn(&mut IterationMatrix<'p, V>, &mut Context<'p, V>, usize, f64, (f64, &V)) -> Result<()>;

impl<'p, V: State> IterationMatrix<'p, V> {
    pub(super) fn new(
        context: &mut Context<'p, V>,
        slots: usize,
        settings: &NewtonSettings,
    ) -> Result<Self> {
        let mut systems = ShiftedSystems::new(context, slots, false)?;
        systems.gauge_sparingly(context);
        let linearity = context.term(Role::Implicit).linearity();
        let unready = Ready {
            gamma: f64::NAN,
            mild: false,
            inverse: [0.0; 64],
        };
        Ok(Self {
            renewal: Renewal::new(systems.refresh_cost(context)),
            linearity,
            ready: vec![unready; slots],
            inverted: systems.keep_inverses(context),
            stiffness: f64::INFINITY,
            slack: settings.slack,
            votes: settings.tolerance.is_some()
                && systems.is_direct()
                && linearity == Linearity::Nonlinear,
            seeks_kinks: false,
            exhausts: context.unknowns <= FEW_UNKNOWNS || context.has_constraints(),
            systems,
            prepare: Self::prepare,
        })
    }

    #[inline(always)]
    pub(super) fn linearity(&self) -> Linearity {
        self.linearity
    }

    #[inline(always)]
    pub(super) fn is_inverted(&self) -> bool {
        self.inverted
    }

    #[inline(always)]
    pub(super) fn is_iterative(&self) -> bool {
        self.systems.is_iterative()
    }

    /// Whether a solve may leave as much as the tolerance.
    #[inline(always)]
    pub(super) fn stops_early(&self) -> bool {
        self.is_iterative() && !self.exhausts
    }

    pub(super) fn is_direct(&self) -> bool {
        self.systems.is_direct()
    }

    /// Whether one solve gives the stage, to rounding.
    #[inline(always)]
    pub(super) fn solves_exactly(&self) -> bool {
        self.linearity != Linearity::Nonlinear && !self.systems.is_iterative()
    }

    #[inline(always)]
    pub(super) fn is_mild(&self, slot: usize) -> bool {
        self.ready[slot].mild
    }

    /// Has the next stage evaluate the Jacobian again.
    pub(super) fn expire(&mut self) {
        self.renewal.demand();
        self.ready
            .iter_mut()
            .for_each(|ready| ready.gamma = f64::NAN);
    }

    /// Has the factors for `equation` at hand. A Jacobian that is due is evaluated at `point`.
    #[inline(always)]
    pub(super) fn ensure_ready<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, A::Held>,
        point: &A::Held,
    ) -> Result<()> {
        let StageEquation { t, gamma, slot, .. } = equation;
        if self.ready[slot].gamma == gamma {
            Ok(())
        } else {
            A::lend(context, [point], [], |context, [point], []| {
                (self.prepare)(self, context, slot, gamma, (t, point))
            })
        }
    }

    fn prepare(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        gamma: f64,
        (t, point): (f64, &V),
    ) -> Result<()> {
        if self.renewal.is_due(gamma) {
            self.expire();
            context.floors.seeks_kinks = self.seeks_kinks;
            let outcome = self.systems.linearise(context, t, point);
            self.seeks_kinks = std::mem::take(&mut context.floors.seeks_kinks);
            outcome?;
            self.stiffness = self.systems.stiffness(context);
            self.renewal.renewed(gamma);
        }
        let ready = &mut self.ready[slot];
        ready.gamma = f64::NAN;
        self.systems
            .prepare(context, slot, gamma.into(), self.slack)
            .map_err(|error| error.at(t))?;
        if let Some(inverse) = self.systems.inverse(slot) {
            let area = context.len() * context.len();
            ready.inverse[..area].copy_from_slice(&inverse[..area]);
        }
        let mut mild = gamma.abs() * self.stiffness < MILD;
        if V::DISTRIBUTED {
            mild = self.votes && context.sum([f64::from(!mild)])? == [0.0];
        }
        (ready.gamma, ready.mild) = (gamma, mild);
        Ok(())
    }

    /// Moves matrix-free products to `(t, y)`.
    #[inline(always)]
    pub(super) fn follow<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        t: f64,
        y: &A::Held,
    ) -> Result<()> {
        if const { A::IN_REGISTERS } {
            Ok(())
        } else {
            A::lend(context, [y], [], |context, [y], []| {
                self.systems.follow(context, t, y)
            })
        }
    }

    /// Solves in place, with a solver that is not iterative.
    #[inline(always)]
    pub(super) fn solve<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        b: &mut A::Held,
    ) -> Result<()> {
        let b = b.values_mut();
        if const { !A::IN_REGISTERS } && !self.inverted {
            return self.systems.solve(context, slot, b, 0.0).map(drop);
        }
        context.stats.linear_solves += 1;
        small_product::<A::Held>(&self.ready[slot].inverse, b);
        Ok(())
    }

    /// Turns the `residual` at `y` into a correction, and returns the size of what an iterative
    /// solver left of it.
    #[inline(always)]
    pub(super) fn solve_within<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        (accuracy, y): (&Accuracy, &A::Held),
        residual: &mut A::Held,
    ) -> Result<f64> {
        if const { !A::IN_REGISTERS } && self.is_iterative() {
            return A::lend(context, [y], [residual], |context, [y], [residual]| {
                self.solve_iteratively(context, slot, (accuracy, y), residual)
            });
        }
        self.solve::<A>(context, slot, residual).map(|()| 0.0)
    }

    /// Solves, roughly, for whichever `gamma` has factors.
    pub(super) fn solve_with_any(&mut self, context: &mut Context<'p, V>, b: &mut V) -> Result<()> {
        let Some(slot) = self.systems.prepared_slot() else {
            b.values_mut().fill(0.0);
            return Ok(());
        };
        match self.is_iterative() {
            true => (self.systems.solve(context, slot, b.values_mut(), ROUGH_AIM)).map(drop),
            false => self.solve::<InPlace>(context, slot, b),
        }
    }

    /// This part's share of the size of a residual.
    fn size_of(
        &self,
        context: &mut Context<'p, V>,
        slot: usize,
        (accuracy, y): (&Accuracy, &V),
        residual: &V,
    ) -> f64 {
        if context.mass.is_none() {
            return accuracy.size(residual, y);
        }
        let mut measured = context.borrow_vector();
        copy(&mut measured, residual);
        context.with_mass(|mass| mass.measure::<V>(measured.values_mut(), self.ready[slot].gamma));
        let size = accuracy.size(&measured, y);
        context.give_back([measured]);
        size
    }

    #[inline(never)]
    fn solve_iteratively(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        (accuracy, y): (&Accuracy, &V),
        residual: &mut V,
    ) -> Result<f64> {
        let size = self.size_of(context, slot, (accuracy, y), residual);
        if self.exhausts {
            // Units serve only to stop early, and unlike ones cost digits.
            let [size] = context.sum([size])?;
            let shrunk = self
                .systems
                .solve(context, slot, residual.values_mut(), TIGHTEST_AIM)?;
            return Ok(shrunk.powi(2) * size);
        }
        let mut units = context.borrow_vector();
        accuracy.allowances(y, &mut units);
        let [size, total] = context.sum([size, magnitude::<V>(units.values())])?;
        // A zero with no absolute tolerance has no unit of its own.
        let or = |unit: f64, other: f64| if unit > 1e-290 { unit } else { other };
        let usual = or(total / context.unknowns, 1.0);
        update::<V, 0>(units.values_mut(), [], move |unit, []| or(unit, usual));
        // The rest of the tolerance is for the nonlinearity.
        let enough = 0.7 * (accuracy.criterion.resolution() / size).sqrt();
        let aim = enough.clamp(TIGHTEST_AIM, 0.3);
        let shrunk = self.systems.solve_in_units(
            context,
            slot,
            residual.values_mut(),
            Some(units.values()),
            aim,
        );
        context.give_back([units]);
        Ok(shrunk?.powi(2) * size)
    }
}
