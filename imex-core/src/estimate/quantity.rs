//! A quantity as an estimate reads it: its values and its gradients.

use super::dependence::Dependence;
use super::differences;
use crate::error::{ErrorKind, Result};
use crate::problem::Context;
use crate::vector::passes::magnitude;
use crate::vector::rows::{add, dot, sums};
use crate::vector::{State, check_len};

type WeightFn<'q, V> = Box<dyn Fn(f64, &mut V) + 'q>;
type ValueFn<'q, V> = Box<dyn Fn(f64, &V) -> f64 + 'q>;
type GradientFn<'q, V> = Box<dyn Fn(f64, &V, &mut V) + 'q>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    AtEnd,
    Throughout,
    /// At the observation of this number.
    At(usize),
}

/// Where a summand is taken.
#[derive(Clone, Copy)]
pub(super) enum Place {
    End,
    Throughout,
    Time(f64),
}

pub(super) enum Summand<'q, V> {
    Constant(&'q [f64]),
    Weighted(WeightFn<'q, V>),
    Nonlinear(ValueFn<'q, V>, Option<GradientFn<'q, V>>),
}

/// A borrowed [`Qoi`](crate::Qoi), whether or not that can go to other threads.
#[expect(missing_debug_implementations, reason = "no caller can name it")]
pub struct Quantity<'q, V> {
    at_end: Vec<Summand<'q, V>>,
    throughout: Vec<Summand<'q, V>>,
    observed: Vec<Summand<'q, V>>,
    /// The constant weights, where they are of a type that can have a shape.
    pub(super) shaped: Vec<&'q V>,
    /// The time of each observation.
    pub(super) times: Vec<f64>,
    /// The events whose first times are added.
    pub(super) crossings: Vec<usize>,
    pub(super) parameters: Option<Dependence<'q, V>>,
}

/// A quantity at `Y`, linearised about `Z`.
pub(super) struct Linearised {
    pub(super) value: f64,
    /// The quantity at `Z` less that at `Y`, and what the gradient at `Z` misses of that.
    pub(super) gain: f64,
    pub(super) second_order: f64,
    /// The gradient times `Z - Y`, and times `Y`, with no cancellation.
    pub(super) exposure: f64,
    pub(super) size: f64,
}

const WEIGHT: &str = "the weight of the quantity of interest";
/// Differences take two calls for each unknown, at each quadrature node.
const MAX_DIFFERENCED_LEN: usize = 10_000;

impl<'q, V: State> Quantity<'q, V> {
    pub(super) fn zero() -> Self {
        Self {
            at_end: Vec::new(),
            throughout: Vec::new(),
            observed: Vec::new(),
            shaped: Vec::new(),
            times: Vec::new(),
            crossings: Vec::new(),
            parameters: None,
        }
    }

    pub(super) fn add(&mut self, place: Place, summand: Summand<'q, V>) {
        match place {
            Place::End => self.at_end.push(summand),
            Place::Throughout => self.throughout.push(summand),
            Place::Time(time) => {
                self.observed.push(summand);
                self.times.push(time);
            }
        }
    }

    fn summands(&self, when: When) -> &[Summand<'q, V>] {
        match when {
            When::AtEnd => &self.at_end,
            When::Throughout => &self.throughout,
            When::At(number) => &self.observed[number..=number],
        }
    }

    pub(super) fn has_integral(&self) -> bool {
        !self.throughout.is_empty()
    }

    /// Whether the final state alone gives it.
    pub(super) fn is_at_end(&self) -> bool {
        self.throughout.is_empty() && self.observed.is_empty() && self.crossings.is_empty()
    }

    pub(super) fn is_linear(&self, when: When) -> bool {
        let mut summands = self.summands(when).iter();
        !summands.any(|summand| matches!(summand, Summand::Nonlinear(..)))
    }

    pub(super) fn check(&self, context: &Context<'_, V>) -> Result<()> {
        let (initial, len) = (context.model.initial, context.len());
        (self.shaped.iter()).try_for_each(|weights| initial.check(WEIGHT, weights))?;
        for summand in [&self.at_end, &self.throughout, &self.observed]
            .into_iter()
            .flatten()
        {
            match summand {
                Summand::Constant(weights) => {
                    check_len::<V>(WEIGHT, len, weights.len())?;
                    if !magnitude::<V>(weights).is_finite() {
                        return Err(ErrorKind::NotFinite { what: WEIGHT }.into());
                    }
                }
                Summand::Nonlinear(_, None) if len > MAX_DIFFERENCED_LEN => {
                    let what = "differencing a quantity of interest of over 10,000 unknowns";
                    return Err(ErrorKind::Unsupported {
                        what,
                        remedy: "give its gradient",
                    }
                    .into());
                }
                _ => {}
            }
        }
        self.parameters
            .as_ref()
            .map_or(Ok(()), |parameters| parameters.check(len))
    }

    /// This part's share of the value at `(t, y)`, and the gradient there if it is asked for.
    pub(super) fn evaluate(
        &self,
        context: &mut Context<'_, V>,
        when: When,
        t: f64,
        y: &[f64],
        mut gradient: Option<&mut [f64]>,
    ) -> Result<f64> {
        let (mut total, mut own, mut state) =
            (0.0, context.borrow_vector(), context.borrow_vector());
        state.values_mut().copy_from_slice(y);
        gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
        for summand in self.summands(when) {
            own.values_mut().fill(0.0);
            match summand {
                Summand::Constant(weights) => own.values_mut().copy_from_slice(weights),
                Summand::Weighted(weights) => weights(t, &mut own),
                Summand::Nonlinear(..) if gradient.is_none() => {}
                Summand::Nonlinear(_, Some(given)) => given(t, &state, &mut own),
                Summand::Nonlinear(value, None) => {
                    differences::gradient(|y| value(t, y), &mut state, own.values_mut())
                }
            }
            context.receive(WEIGHT, t, Ok(()), &mut own)?;
            total += if let Summand::Nonlinear(value, _) = summand {
                value(t, &state)
            } else {
                dot(own.values(), y)
            };
            gradient
                .iter_mut()
                .for_each(|gradient| add(gradient, 1.0, own.values()));
        }
        context.give_back([own, state]);
        Ok(total)
    }

    /// Writes the gradient at `z`, and compares this part's share of the quantity there and at `y`.
    pub(super) fn linearise(
        &self,
        context: &mut Context<'_, V>,
        when: When,
        t: f64,
        [z, y]: [&[f64]; 2],
        gradient: &mut [f64],
    ) -> Result<Linearised> {
        let at_z = self.evaluate(context, when, t, z, Some(gradient))?;
        let [linear, exposure, size] = sums([gradient, z, y], |[gradient, z, y]| {
            [
                gradient * (z - y),
                (gradient * (z - y)).abs(),
                (gradient * y).abs(),
            ]
        });
        let value = if self.is_linear(when) {
            dot(gradient, y)
        } else {
            self.evaluate(context, when, t, y, None)?
        };
        let gain = if self.is_linear(when) {
            linear
        } else {
            at_z - value
        };
        Ok(Linearised {
            value,
            gain,
            second_order: gain - linear,
            exposure,
            size: size.max(value.abs()),
        })
    }

    /// The same over all parts.
    pub(super) fn read(
        &self,
        context: &mut Context<'_, V>,
        when: When,
        t: f64,
        states: [&[f64]; 2],
        gradient: &mut [f64],
    ) -> Result<Linearised> {
        let own = self.linearise(context, when, t, states, gradient)?;
        let [value, gain, second_order, exposure, size] = context.sum([
            own.value,
            own.gain,
            own.second_order,
            own.exposure,
            own.size,
        ])?;
        if !(value + gain + exposure + size).is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the quantity of interest",
            }
            .at(t));
        }
        Ok(Linearised {
            value,
            gain,
            second_order,
            exposure,
            size,
        })
    }
}
