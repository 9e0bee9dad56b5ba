//! Derivatives of a term by finite differences.
//!
//! A component is moved away from zero first, since that is where most domains end. Where the term
//! answers with NaN or a recoverable error, the other [side](Side) is tried.

mod columns;
mod curvature;
mod kinks;
mod ordinary;
mod products;

use super::context::{Context, Role};
use super::increments::{CENTRAL_INCREMENT, Floors, ONE_SIDED_INCREMENT, difference_floor};
use crate::error::{CallbackError, ErrorKind, Result};
use crate::vector::passes::{magnitude, sums};
use crate::vector::{State, copy};

/// Differences of one term, before division by the mass matrix, about one point.
pub(crate) struct Differences<V> {
    role: Role,
    central: bool,
    /// Whether one sample does even for a component that is moved far.
    is_first_order: bool,
    t: f64,
    /// Each component is moved by `relative * max(|y|, floor)`.
    relative: f64,
    floor: f64,
    floors: Floors,
    /// Multiplies every move.
    shortening: f64,
    base: V,
    moved: V,
    samples: [V; 2],
    refusal: Option<CallbackError>,
}

/// Which way a component is moved.
#[derive(Clone, Copy)]
enum Move {
    Outward,
    /// Towards zero, or half as far outward for a component that would reach it.
    Inward,
    /// Towards zero, and across it.
    Across,
}

impl<V: State> Differences<V> {
    /// The other calls must be given the same `y`.
    pub(crate) fn about(
        context: &mut Context<'_, V>,
        role: Role,
        linear: bool,
        central: bool,
        t: f64,
        y: &V,
    ) -> Result<Self> {
        let [mut base, mut moved, ahead, behind] = [(); 4].map(|()| context.borrow_vector());
        copy(&mut moved, y);
        Self::eval(context, role, t, y, &mut base)?;
        let sizes = context.sum([magnitude::<V>(y.values()), magnitude::<V>(base.values())])?;
        let [state, slope] = sizes.map(|size| size / context.unknowns);
        if !slope.is_finite() {
            context.give_back([base, moved, ahead, behind]);
            return Err(role.not_finite().at(t));
        }
        let (relative, floor) = if linear {
            // A linear term has no truncation error, so a long stride removes the rounding too.
            (1.0, state.max(slope).max(1.0).log2().ceil().exp2())
        } else {
            let relative = if central {
                CENTRAL_INCREMENT
            } else {
                ONE_SIDED_INCREMENT
            };
            (relative, difference_floor(state))
        };
        Ok(Self {
            role,
            central: central && !linear,
            is_first_order: linear,
            t,
            relative,
            floor,
            floors: if linear {
                Floors::default()
            } else {
                context.floors.clone()
            },
            shortening: 1.0,
            base,
            moved,
            samples: [ahead, behind],
            refusal: None,
        })
    }

    /// For products only, about a point of much the same size.
    pub(super) fn move_to(&mut self, context: &mut Context<'_, V>, t: f64, y: &V) -> Result<()> {
        self.t = t;
        Self::eval(context, self.role, t, y, &mut self.base)
    }

    pub(crate) fn finish(self, context: &mut Context<'_, V>) {
        context.give_back([self.base, self.moved].into_iter().chain(self.samples));
    }

    fn eval(context: &mut Context<'_, V>, role: Role, t: f64, y: &V, out: &mut V) -> Result<()> {
        context.eval_undivided(role, context.term(role), t, y, out)
    }

    /// How far a component is moved: an amount that adding to it does not round.
    #[inline(always)]
    fn increment(&self, side: Move, column: usize, value: f64) -> f64 {
        let floor = self.floors.at(column, self.floor);
        let outward = (self.relative * value.abs().max(floor))
            .max(self.floors.share * value.abs())
            .copysign(value)
            * self.shortening;
        increment(side, value, outward, self.floors.seeks_kinks)
    }

    /// The rounding error to expect of a quotient, in a row whose summands add up to `size`.
    pub(super) fn noise(&self, (row, column): (usize, usize), size: f64, value: f64) -> f64 {
        f64::EPSILON * (self.base.values()[row].abs() + size)
            / self.increment(Move::Outward, column, value).abs()
    }

    /// This part's bound on the rounding in `left` times a product with a vector the size of `y`.
    pub(crate) fn product_noise(&self, left: &V) -> f64 {
        let [size] = sums::<V, 2, 1>([left.values(), self.base.values()], |[left, base]| {
            [(left * base).abs()]
        });
        16.0 * f64::EPSILON * size / self.relative
    }

    /// With one sample for each colour, and a floor that leaves components near zero seven digits.
    pub(crate) fn first_order(self) -> Self {
        if self.is_first_order {
            return self;
        }
        Self {
            central: false,
            is_first_order: true,
            relative: ONE_SIDED_INCREMENT,
            floor: self.floor * (CENTRAL_INCREMENT / ONE_SIDED_INCREMENT),
            ..self
        }
    }

    pub(crate) fn on_both_sides(self, central: bool) -> Self {
        Self { central, ..self }
    }

    /// The term at the point.
    pub(crate) fn value(&self) -> &V {
        &self.base
    }

    /// With a stride so long that rounding hides no coupling.
    pub(super) fn coarse(self) -> Self {
        Self {
            relative: 1e-2,
            ..self
        }
    }

    pub(super) fn halved(self) -> Self {
        Self {
            relative: 0.5 * self.relative,
            ..self
        }
    }

    /// Evaluates at `moved`. A refusal that another point may avoid is noted, and left as NaN.
    fn sample(&mut self, context: &mut Context<'_, V>, slot: usize) -> Result<()> {
        let out = &mut self.samples[slot];
        match context.call(self.role, context.term(self.role), self.t, &self.moved, out) {
            Err(refusal) if refusal.is_recoverable() => {
                out.values_mut().fill(f64::NAN);
                self.refusal = Some(refusal);
                context.receive(self.role.name(), self.t, Ok(()), out)
            }
            outcome => context.receive(self.role.name(), self.t, outcome, out),
        }
    }

    /// The error for a point about which the term is defined on no side.
    #[cold]
    fn fail(&mut self, context: &mut Context<'_, V>) -> Result<()> {
        let cause = self.refusal.take().map(ErrorKind::from);
        context.fail(cause.unwrap_or(self.role.not_finite()).at(self.t))
    }
}

/// The move of a `value` to this `side`, from its move `outward`.
#[inline(always)]
fn increment(side: Move, value: f64, outward: f64, seeks_kinks: bool) -> f64 {
    let amount = match side {
        Move::Outward => outward,
        Move::Inward if outward.abs() >= value.abs() => 0.5 * outward,
        // Equal moves would not show curvature that is odd about the point.
        Move::Inward if seeks_kinks => -0.5 * outward,
        Move::Inward | Move::Across => -outward,
    };
    (value + amount) - value
}

fn is_finite<V: State>(x: &V) -> bool {
    sums::<V, 1, 1>([x.values()], |[x]| [x * 0.0]) == [0.0]
}
