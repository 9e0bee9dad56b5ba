//! The constraints of a singular mass matrix, outside a stage equation.
//!
//! All is done with `M - gamma J` for a `gamma` so short that the differential unknowns hardly move. That is
//! the matrix of a stage, so every linear solver serves.

mod branch;
mod gauge;
mod index;
mod keeper;
mod rates;
mod settle;
mod start;

pub(super) use gauge::{Steepness, gauge};
pub(crate) use keeper::Keeper;
pub(crate) use rates::slope;
pub(crate) use start::{Leeway, consistent_start, make_consistent};

use super::shifted::ShiftedSystems;
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::{Context, Jacobian, Mass, Purpose, Role};
use crate::vector::passes::add;
use crate::vector::{State, copy, rows};

/// `gamma` times the fastest rate, which is the share of its error that each solve leaves. Zero rows and
/// columns only scale the matrix. Otherwise the rounding of `M`, and what an iterative solver leaves, must stay far below it.
const PLAIN_SHARE: f64 = 1e-6;
const SHARE: f64 = 1e-4;
/// Differenced products have seven digits.
const LINEAR_TOLERANCE: f64 = 1e-7;

pub(crate) struct ConstraintSolver<'p, V> {
    systems: ShiftedSystems<'p, V>,
    /// Zero until there are factors.
    gamma: f64,
    /// How many Jacobians had been evaluated then. Whatever made Newton's iteration renew its own holds here.
    jacobians: usize,
    /// Whether the determinant was negative when a branch was last checked.
    last_orientation: Option<bool>,
}

impl<'p, V: State> ConstraintSolver<'p, V> {
    pub(crate) fn new(context: &mut Context<'p, V>, transposed: bool) -> Result<Self> {
        Ok(Self {
            systems: ShiftedSystems::new(context, 1, transposed)?,
            gamma: 0.0,
            jacobians: 0,
            last_orientation: None,
        })
    }

    /// Freezes the Jacobian at `(t, y)`, where its matrix may be `known`.
    pub(crate) fn linearise(
        &mut self,
        context: &mut Context<'p, V>,
        (t, y): (f64, &V),
        known: Option<&Matrix>,
    ) -> Result<()> {
        let before = std::mem::take(&mut self.gamma);
        let is_plain = context.mass.as_ref().is_some_and(Mass::is_plain);
        let may_cancel = !is_plain && context.model.index != 1 && self.systems.is_direct();
        let central = may_cancel
            .then(|| central_jacobian(context, t, y))
            .transpose()?;
        let known = central.as_ref().and_then(Jacobian::matrix).or(known);
        self.systems.linearise_with(context, t, y, known)?;
        let rate = context.mass.as_ref().map_or(1.0, |mass| mass.gauge.rate);
        let share = match is_plain && !self.systems.is_iterative() {
            true => PLAIN_SHARE,
            false => SHARE,
        };
        let (start, end) = context.model.span;
        let gamma = (share / rate).copysign(end - start);
        // A constant Jacobian keeps its factors.
        let is_close = (0.5..2.0).contains(&(before / gamma));
        self.factor(context, if is_close { before } else { gamma })
            .map_err(|error| error.or_at(t))?;
        self.jacobians = context.stats.jacobian_evaluations;
        Ok(())
    }

    fn factor(&mut self, context: &mut Context<'p, V>, gamma: f64) -> Result<()> {
        self.gamma = 0.0;
        self.systems.prepare(context, 0, gamma.into(), 0.0)?;
        self.gamma = gamma;
        Ok(())
    }

    fn solve(&mut self, context: &mut Context<'p, V>, x: &mut V) -> Result<()> {
        (self.systems)
            .solve(context, 0, x.values_mut(), LINEAR_TOLERANCE)
            .map(drop)
    }

    /// Makes a gradient by the state one by its differential part, which the rest follows. What a change of
    /// `g` adds through the constraints is its product with what this adds to `multipliers`.
    pub(crate) fn reduce(
        &mut self,
        context: &mut Context<'p, V>,
        jacobian: &Jacobian<V>,
        gradient: &mut V,
        mut multipliers: Option<&mut [f64]>,
    ) -> Result<()> {
        let [mut part, mut product] = [(); 2].map(|()| context.borrow_vector());
        // Two solves leave the square of the share that one does.
        for solves in 0.. {
            copy(&mut part, gradient);
            context.with_mass(|mass| mass.keep_residuals::<V>(part.values_mut(), true));
            if solves == 2 || part.values().iter().all(|&value| value == 0.0) {
                break;
            }
            self.solve(context, &mut part)?;
            context.with_mass(|mass| mass.keep_algebraic(part.values_mut(), true));
            (multipliers.iter_mut()).for_each(|own| rows::add(own, self.gamma, part.values()));
            jacobian.undivided_transposed_product(context, &part, &mut product)?;
            add(gradient, self.gamma, &product);
        }
        add(gradient, -1.0, &part);
        context.give_back([part, product]);
        Ok(())
    }
}

/// At index 2 entries may have to cancel, which those of one-sided differences do not do closely enough.
fn central_jacobian<V: State>(context: &mut Context<'_, V>, t: f64, y: &V) -> Result<Jacobian<V>> {
    let mut jacobian = Jacobian::new(context, Role::Implicit, Purpose::TransposedProducts);
    copy(jacobian.place(context, t), y);
    let floors = std::mem::take(&mut context.floors);
    let outcome = jacobian.evaluate(context);
    context.floors = floors;
    outcome.map(|()| jacobian)
}
