//! Derivatives of a term by finite differences.

use super::context::{Context, Part};
use super::increments::{CENTRAL_INCREMENT, Floors, ONE_SIDED_INCREMENT, increment_floor};
use crate::error::{ErrorKind, Result};
use crate::linalg::Matrix;
use crate::vector::passes::{magnitude, offset, sums, update};
use crate::vector::{State, copy};

/// Differences of one term, before division by the mass matrix, about one point.
pub(crate) struct Differences<V> {
    part: Part,
    central: bool,
    t: f64,
    /// Each component is moved by `relative * max(|y|, floor)`.
    relative: f64,
    floor: f64,
    floors: Floors,
    base: V,
    moved: V,
    ahead: V,
    behind: V,
}

impl<V: State> Differences<V> {
    /// The other calls must be given the same `y`.
    pub(crate) fn about(
        context: &mut Context<'_, V>,
        part: Part,
        linear: bool,
        central: bool,
        t: f64,
        y: &V,
    ) -> Result<Self> {
        let [mut base, mut moved, ahead, behind] = [(); 4].map(|()| context.borrow_vector());
        copy(&mut moved, y);
        Self::eval(context, part, t, y, &mut base)?;
        let sizes = context.sum([magnitude::<V>(y.values()), magnitude::<V>(base.values())])?;
        let [state, slope] = sizes.map(|size| size / context.unknowns);
        if !slope.is_finite() {
            context.give_back([base, moved, ahead, behind]);
            return Err(ErrorKind::NotFinite { what: part.name() }.at(t));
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
            (
                relative,
                increment_floor(if state > 1e-100 { state } else { 1.0 }),
            )
        };
        Ok(Self {
            part,
            central: central && !linear,
            t,
            relative,
            floor,
            floors: if linear {
                Floors::default()
            } else {
                context.floors.clone()
            },
            base,
            moved,
            ahead,
            behind,
        })
    }

    /// For products only, about a point of much the same size.
    pub(super) fn move_to(&mut self, context: &mut Context<'_, V>, t: f64, y: &V) -> Result<()> {
        self.t = t;
        Self::eval(context, self.part, t, y, &mut self.base)
    }

    pub(crate) fn finish(self, context: &mut Context<'_, V>) {
        context.give_back([self.base, self.moved, self.ahead, self.behind]);
    }

    fn eval(context: &mut Context<'_, V>, part: Part, t: f64, y: &V, out: &mut V) -> Result<()> {
        context.eval_undivided(part, context.term(part), t, y, out)
    }

    /// How far a component is moved: an amount that adding to it does not round.
    fn increment(&self, column: usize, value: f64) -> f64 {
        let floor = self.floors.at(column, self.floor);
        let away_from_zero = (self.relative * value.abs().max(floor)).copysign(value);
        (value + away_from_zero) - value
    }

    /// The rounding error to expect of a quotient, in a row whose summands add up to `size`.
    pub(super) fn noise(&self, (row, column): (usize, usize), size: f64, value: f64) -> f64 {
        f64::EPSILON * (self.base.values()[row].abs() + size) / self.increment(column, value).abs()
    }

    /// This part's bound on the rounding in `left` times a product with a vector the size of `y`.
    pub(crate) fn product_noise(&self, left: &V) -> f64 {
        let [size] = sums::<V, 2, 1>([left.values(), self.base.values()], |[left, base]| {
            [(left * base).abs()]
        });
        16.0 * f64::EPSILON * size / self.relative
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

    /// Moves the columns that `group` visits together, and leaves the change in `ahead`.
    fn difference(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        group: impl Fn(&mut dyn FnMut(usize)),
    ) -> Result<()> {
        let y = y.values();
        let shift = |this: &mut Self, sign: f64| {
            group(&mut |column| {
                this.moved.values_mut()[column] =
                    y[column] + sign * this.increment(column, y[column])
            });
        };
        shift(self, 1.0);
        Self::eval(context, self.part, self.t, &self.moved, &mut self.ahead)?;
        if self.central {
            shift(self, -1.0);
            self.eval_behind(context)?;
        }
        shift(self, 0.0);
        self.subtract();
        Ok(())
    }

    /// The move towards zero can leave the term's domain, so a refusal there is not a failure.
    fn eval_behind(&mut self, context: &mut Context<'_, V>) -> Result<()> {
        if context
            .term(self.part)
            .eval(self.t, &self.moved, &mut self.behind)
            .is_err()
        {
            self.behind.values_mut().fill(f64::NAN);
        }
        context.count_evaluation(self.part);
        context.receive(self.part.name(), self.t, Ok(()), &mut self.behind)
    }

    fn subtract(&mut self) {
        let central = self.central;
        update::<V, 2>(
            self.ahead.values_mut(),
            [self.base.values(), self.behind.values()],
            move |ahead, [base, behind]| {
                if central && behind.is_finite() {
                    0.5 * (ahead - behind)
                } else {
                    ahead - base
                }
            },
        );
    }

    /// Fills `matrix`, with one difference for each of its colours.
    pub(crate) fn fill(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        matrix: &mut Matrix,
    ) -> Result<()> {
        for colour in 0..matrix.colours() {
            self.difference(context, y, |visit| matrix.for_each_column(colour, visit))?;
            let (change, y) = (self.ahead.values(), y.values());
            matrix.set_colour(colour, |row, column| {
                change[row] / self.increment(column, y[column])
            });
        }
        Ok(())
    }

    /// Visits the nonzero entries, with one difference for each column and no matrix.
    pub(crate) fn for_each_entry(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        for (column, &value) in y.values().iter().enumerate() {
            self.difference(context, y, |visit| visit(column))?;
            let changes = self
                .ahead
                .values()
                .iter()
                .enumerate()
                .filter(|(_, change)| **change != 0.0);
            changes.for_each(|(row, change)| {
                visit(row, column, change / self.increment(column, value))
            });
        }
        Ok(())
    }

    /// `out = J v`.
    pub(crate) fn product(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        v: &V,
        out: &mut V,
    ) -> Result<()> {
        let square = |y: f64, v: f64, floor: f64| [(v / y.abs().max(floor)).powi(2)];
        let (common, first) = (self.floor, self.floors.at(0, self.floor));
        let [squares] = context.sum(match self.floors.0.as_deref() {
            Some(caps @ [_, _, ..]) => {
                sums::<V, 3, 1>([y.values(), v.values(), caps], |[y, v, cap]| {
                    square(y, v, cap.min(common))
                })
            }
            _ => sums::<V, 2, 1>([y.values(), v.values()], |[y, v]| square(y, v, first)),
        })?;
        if squares == 0.0 {
            out.values_mut().fill(0.0);
            return Ok(());
        }
        let stride = self.relative / (squares / context.unknowns).sqrt();
        offset(&mut self.moved, y, stride, v);
        Self::eval(context, self.part, self.t, &self.moved, &mut self.ahead)?;
        if self.central {
            offset(&mut self.moved, y, -stride, v);
            self.eval_behind(context)?;
        }
        self.subtract();
        let reciprocal = stride.recip();
        update::<V, 1>(
            out.values_mut(),
            [self.ahead.values()],
            move |_, [change]| change * reciprocal,
        );
        Ok(())
    }
}
