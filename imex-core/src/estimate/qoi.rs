//! The number whose error is wanted.

use std::fmt;
use std::ops::Add;
use std::sync::Arc;

use super::parameters::Parameters;
use crate::error::{ErrorKind, Result, check_size};
use crate::problem::{CENTRAL_INCREMENT, Context, increment_floor};
use crate::vector::passes::{add, dot, magnitude, offset, sums};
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

/// One part's share of a quantity at `Y`, linearised about `Z`.
pub(super) struct Linearised {
    pub(super) value: f64,
    /// The quantity at `Z` less that at `Y`.
    pub(super) gain: f64,
    /// What the gradient at `Z` misses of that, and so the adjoint does.
    pub(super) remainder: f64,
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
        y: &V,
        mut gradient: Option<&mut V>,
    ) -> Result<f64> {
        let (mut total, mut own) = (0.0, context.borrow_vector());
        if let Some(gradient) = &mut gradient {
            gradient.values_mut().fill(0.0);
        }
        for (_, summand) in self.summands.iter().filter(|summand| summand.0 == when) {
            own.values_mut().fill(0.0);
            match summand {
                Summand::Constant(weights) => copy(&mut own, weights),
                Summand::Weighted(weights) => weights(t, &mut own),
                Summand::Nonlinear(..) if gradient.is_none() => {}
                Summand::Nonlinear(_, Some(given)) => given(t, y, &mut own),
                Summand::Nonlinear(value, None) => difference(|y| value(t, y), y, &mut own),
            }
            context.receive(
                "the weight of the quantity of interest",
                t,
                Ok(()),
                &mut own,
            )?;
            total += if let Summand::Nonlinear(value, _) = summand {
                value(t, y)
            } else {
                dot(&own, y)
            };
            if let Some(gradient) = &mut gradient {
                add(*gradient, 1.0, &own);
            }
        }
        context.give_back([own]);
        Ok(total)
    }

    /// Writes the gradient at `point`, and compares the quantity there and at `y`.
    pub(super) fn linearise(
        &self,
        context: &mut Context<'_, V>,
        when: When,
        t: f64,
        (point, y): (&V, &V),
        gradient: &mut V,
    ) -> Result<Linearised> {
        let at_point = self.evaluate(context, when, t, point, Some(gradient))?;
        if std::ptr::eq(point, y) {
            return Ok(Linearised {
                value: at_point,
                gain: 0.0,
                remainder: 0.0,
            });
        }
        let value = self.evaluate(context, when, t, y, None)?;
        let [linear] = sums::<V, 3, 1>(
            [gradient.values(), point.values(), y.values()],
            |[gradient, z, y]| [gradient * (z - y)],
        );
        let gain = if self.is_linear() {
            linear
        } else {
            at_point - value
        };
        Ok(Linearised {
            value,
            gain,
            remainder: gain - linear,
        })
    }

    /// This part's share of `Q(y + e) + Q(y - e) - 2 Q(y)`.
    pub(super) fn second_difference(
        &self,
        context: &mut Context<'_, V>,
        when: When,
        t: f64,
        y: &V,
        e: &V,
    ) -> Result<f64> {
        if self.is_linear() {
            return Ok(0.0);
        }
        let (mut total, mut moved) = (0.0, context.borrow_vector());
        for (stride, weight) in [(1.0, 1.0), (0.0, -2.0), (-1.0, 1.0)] {
            offset(&mut moved, y, stride, e);
            total += weight * self.evaluate(context, when, t, &moved, None)?;
        }
        context.give_back([moved]);
        Ok(total)
    }
}

fn difference<V: State>(value: impl Fn(&V) -> f64, y: &V, gradient: &mut V) {
    let mean = magnitude::<V>(y.values()) / y.values().len() as f64;
    let floor = increment_floor(if mean > 0.0 { mean } else { 1.0 });
    let (mut moved, centre) = (y.clone(), value(y));
    for (index, &here) in y.values().iter().enumerate() {
        let stride = (here + (CENTRAL_INCREMENT * here.abs().max(floor)).copysign(here)) - here;
        let [ahead, behind] = [stride, -stride].map(|stride| {
            moved.values_mut()[index] = here + stride;
            value(&moved)
        });
        moved.values_mut()[index] = here;
        gradient.values_mut()[index] = match (ahead.is_finite(), behind.is_finite()) {
            (true, true) => 0.5 * (ahead - behind),
            (false, true) => centre - behind,
            (_, false) => ahead - centre,
        } / stride;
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
