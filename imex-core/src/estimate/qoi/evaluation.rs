//! A quantity's values and gradients.

use super::{Qoi, Summand, When};
use crate::error::{ErrorKind, Result, check_size};
use crate::estimate::differences;
use crate::problem::Context;
use crate::vector::passes::magnitude;
use crate::vector::rows::{add, dot, sums};
use crate::vector::{State, copy};

/// A quantity at `Y`, linearised about `Z`.
pub(in crate::estimate) struct Linearised {
    pub(in crate::estimate) value: f64,
    /// The quantity at `Z` less that at `Y`, and what the gradient at `Z` misses of that.
    pub(in crate::estimate) gain: f64,
    pub(in crate::estimate) second_order: f64,
    /// The gradient times `Z - Y`, and times `Y`, with no cancellation.
    pub(in crate::estimate) exposure: f64,
    pub(in crate::estimate) size: f64,
}

/// Differences take two calls for each unknown, at each quadrature node.
const MAX_DIFFERENCED_LEN: usize = 10_000;

impl<'a, V: State> Qoi<'a, V> {
    fn summands(&self, when: When) -> &[Summand<'a, V>] {
        match when {
            When::AtEnd => &self.at_end,
            When::Throughout => &self.throughout,
            When::At(number) => &self.observed[number..=number],
        }
    }

    pub(in crate::estimate) fn has_integral(&self) -> bool {
        !self.throughout.is_empty()
    }

    /// Whether the final state alone gives it.
    pub(in crate::estimate) fn is_at_end(&self) -> bool {
        self.throughout.is_empty() && self.observed.is_empty() && self.crossings.is_empty()
    }

    pub(in crate::estimate) fn is_linear(&self, when: When) -> bool {
        let mut summands = self.summands(when).iter();
        !summands.any(|summand| matches!(summand, Summand::Nonlinear(..)))
    }

    pub(in crate::estimate) fn check(&self, len: usize) -> Result<()> {
        for summand in [&self.at_end, &self.throughout, &self.observed]
            .into_iter()
            .flatten()
        {
            match summand {
                Summand::Constant(weights) => {
                    check_size(
                        "the weight of the quantity of interest",
                        len,
                        weights.values().len(),
                    )?;
                    if !magnitude::<V>(weights.values()).is_finite() {
                        return Err(ErrorKind::NotFinite {
                            what: "the weight of the quantity of interest",
                        }
                        .into());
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
    pub(in crate::estimate) fn evaluate(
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
                Summand::Constant(weights) => copy(&mut own, weights),
                Summand::Weighted(weights) => weights(t, &mut own),
                Summand::Nonlinear(..) if gradient.is_none() => {}
                Summand::Nonlinear(_, Some(given)) => given(t, &state, &mut own),
                Summand::Nonlinear(value, None) => {
                    differences::gradient(|y| value(t, y), &mut state, own.values_mut())
                }
            }
            context.receive(
                "the weight of the quantity of interest",
                t,
                Ok(()),
                &mut own,
            )?;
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
    pub(in crate::estimate) fn linearise(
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
    pub(in crate::estimate) fn read(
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
