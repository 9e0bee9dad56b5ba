//! The number whose error is wanted.

use std::fmt;
use std::ops::Add;
use std::sync::Arc;

use super::parameters::Parameters;
use crate::error::{ErrorKind, Result, check_size};
use crate::problem::{
    CENTRAL_INCREMENT, Context, LEAST_SHARE, SHORTENING, STRAIGHT, difference_floor,
};
use crate::vector::passes::magnitude;
use crate::vector::rows::{add, dot, sums};
use crate::vector::{State, copy};

type Weight<'a, V> = dyn Fn(f64, &mut V) + Send + Sync + 'a;
type Value<'a, V> = dyn Fn(f64, &V) -> f64 + Send + Sync + 'a;
type Gradient<'a, V> = dyn Fn(f64, &V, &mut V) + Send + Sync + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    AtEnd,
    Throughout,
}

#[derive(Clone)]
enum Summand<'a, V> {
    Constant(V),
    Weighted(Arc<Weight<'a, V>>),
    Nonlinear(Arc<Value<'a, V>>, Option<Arc<Gradient<'a, V>>>),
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

/// Differences take two calls for each unknown, at each quadrature node.
const MAX_DIFFERENCED_LEN: usize = 10_000;

/// A quantity of interest: a function of the final state, an integral over the span, or a sum of
/// such, written with `+`.
///
/// For a distributed state, each function gives its own part's share, and the shares are added.
///
/// ```
/// use imex_core::Qoi;
///
/// let position = Qoi::at_end([1.0, 0.0]);
/// let dissipation = Qoi::nonlinear_integral(|_t, y: &[f64; 2]| 0.1 * y[1] * y[1]);
/// let cost = position + dissipation;
/// ```
#[derive(Clone)]
#[must_use]
pub struct Qoi<'a, V> {
    summands: Vec<(When, Summand<'a, V>)>,
    pub(super) parameters: Option<Parameters<'a, V>>,
}

impl<'a, V: State> Qoi<'a, V> {
    fn single(when: When, summand: Summand<'a, V>) -> Self {
        Self {
            summands: vec![(when, summand)],
            parameters: None,
        }
    }

    /// The inner product of `weights` and the final state.
    pub fn at_end(weights: V) -> Self {
        Self::single(When::AtEnd, Summand::Constant(weights))
    }

    /// The integral of the inner product of the state and the weights that the closure
    /// `|t, weights|` writes. They start as zero.
    pub fn integral(weights: impl Fn(f64, &mut V) + Send + Sync + 'a) -> Self {
        Self::single(When::Throughout, Summand::Weighted(Arc::new(weights)))
    }

    /// A function of the final state. Its gradient is differenced, for up to 10,000 unknowns.
    pub fn nonlinear_at_end(value: impl Fn(&V) -> f64 + Send + Sync + 'a) -> Self {
        Self::single(
            When::AtEnd,
            Summand::Nonlinear(Arc::new(move |_, y| value(y)), None),
        )
    }

    /// The same, with a closure `|y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_at_end_with_gradient(
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        Self::single(
            When::AtEnd,
            Summand::Nonlinear(
                Arc::new(move |_, y| value(y)),
                Some(Arc::new(move |_, y, out| gradient(y, out))),
            ),
        )
    }

    /// The integral of a function of `(t, y)`. Its gradient is differenced, for up to 10,000
    /// unknowns.
    pub fn nonlinear_integral(value: impl Fn(f64, &V) -> f64 + Send + Sync + 'a) -> Self {
        Self::single(When::Throughout, Summand::Nonlinear(Arc::new(value), None))
    }

    /// The same, with a closure `|t, y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_integral_with_gradient(
        value: impl Fn(f64, &V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(f64, &V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        Self::single(
            When::Throughout,
            Summand::Nonlinear(Arc::new(value), Some(Arc::new(gradient))),
        )
    }

    /// Also finds the gradient with respect to the problem's parameters, for
    /// [`Estimate::parameter_gradient`](crate::Estimate::parameter_gradient).
    pub fn with_parameters(self, parameters: Parameters<'a, V>) -> Self {
        Self {
            parameters: Some(parameters),
            ..self
        }
    }

    pub(super) fn has(&self, when: When) -> bool {
        self.summands.iter().any(|summand| summand.0 == when)
    }

    pub(super) fn is_linear(&self) -> bool {
        !self
            .summands
            .iter()
            .any(|summand| matches!(summand.1, Summand::Nonlinear(..)))
    }

    pub(super) fn check(&self, len: usize) -> Result<()> {
        for (_, summand) in &self.summands {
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
        for (_, summand) in self.summands.iter().filter(|summand| summand.0 == when) {
            own.values_mut().fill(0.0);
            match summand {
                Summand::Constant(weights) => copy(&mut own, weights),
                Summand::Weighted(weights) => weights(t, &mut own),
                Summand::Nonlinear(..) if gradient.is_none() => {}
                Summand::Nonlinear(_, Some(given)) => given(t, &state, &mut own),
                Summand::Nonlinear(value, None) => {
                    difference(|y| value(t, y), &mut state, own.values_mut())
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
        let value = if self.is_linear() {
            dot(gradient, y)
        } else {
            self.evaluate(context, when, t, y, None)?
        };
        let gain = if self.is_linear() {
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

    /// The same at the end `t` of the span, over all parts.
    pub(super) fn at_the_end(
        &self,
        context: &mut Context<'_, V>,
        t: f64,
        states: [&[f64]; 2],
        gradient: &mut [f64],
    ) -> Result<Linearised> {
        let own = self.linearise(context, When::AtEnd, t, states, gradient)?;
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

/// A component is first moved by a share of its size, or of the others' if it is far below them. The
/// move is shortened while the function is curved within it.
fn difference<V: State>(value: impl Fn(&V) -> f64, y: &mut V, gradient: &mut [f64]) {
    let (floor, centre) = (
        difference_floor(magnitude::<V>(y.values()) / gradient.len() as f64),
        value(y),
    );
    for (index, gradient) in gradient.iter_mut().enumerate() {
        let here = y.values()[index];
        let mut length = CENTRAL_INCREMENT * here.abs().max(floor);
        loop {
            // Equal moves would not show a bend that is odd about the point.
            let strides =
                [length, -0.5 * length].map(|stride| (here + stride * here.signum()) - here);
            let [ahead, behind] = strides.map(|stride| {
                y.values_mut()[index] = here + stride;
                (value(y) - centre) / stride
            });
            *gradient = match (ahead.is_finite(), behind.is_finite()) {
                (true, true) => (ahead + 2.0 * behind) / 3.0,
                (false, true) => behind,
                (_, false) => ahead,
            };
            let is_straight = (ahead - behind).abs()
                <= (STRAIGHT * gradient.abs()).max(16.0 * f64::EPSILON * centre.abs() / length);
            length = (SHORTENING * length).min(CENTRAL_INCREMENT * here.abs());
            if is_straight || !here.is_normal() || length < LEAST_SHARE * here.abs() {
                break;
            }
        }
        y.values_mut()[index] = here;
    }
}

/// The sum of two quantities. It has the parameters of the first that has any.
impl<V> Add for Qoi<'_, V> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.summands.extend(other.summands);
        Self {
            parameters: self.parameters.or(other.parameters),
            ..self
        }
    }
}

impl<V> fmt::Debug for Qoi<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Qoi")
            .field(&Vec::from_iter(
                self.summands.iter().map(|summand| summand.0),
            ))
            .finish_non_exhaustive()
    }
}
