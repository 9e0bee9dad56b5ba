//! The number whose error is wanted.

use std::fmt;
use std::iter::Sum;
use std::ops::Add;
use std::sync::Arc;

use super::differences;
use super::parameters::Parameters;
use crate::error::{ErrorKind, Result, check_size};
use crate::problem::Context;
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
    /// At the observation of this number.
    At(usize),
}

#[derive(Clone)]
enum Summand<'a, V> {
    Constant(V),
    Weighted(Arc<Weight<'a, V>>),
    Nonlinear(Arc<Value<'a, V>>, Option<Arc<Gradient<'a, V>>>),
}

impl<'a, V> Summand<'a, V> {
    fn of_state(
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: Option<Arc<Gradient<'a, V>>>,
    ) -> Self {
        Self::Nonlinear(Arc::new(move |_, y| value(y)), gradient)
    }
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

/// A quantity of interest: a function of the state at the end or at a given time, an integral over the
/// run, the time of an event, or a sum of such, written with `+` or [`sum`](Iterator::sum).
///
/// If a terminal event ends the run, the end is that event's, and its time has an error too.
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
    at_end: Vec<Summand<'a, V>>,
    throughout: Vec<Summand<'a, V>>,
    observed: Vec<Summand<'a, V>>,
    /// The time of each observation.
    pub(super) times: Vec<f64>,
    /// The events whose first times are added.
    pub(super) crossings: Vec<usize>,
    pub(super) parameters: Option<Parameters<'a, V>>,
}

impl<'a, V: State> Qoi<'a, V> {
    fn single(when: When, summand: Summand<'a, V>) -> Self {
        let mut qoi = Self::zero();
        match when {
            When::AtEnd => qoi.at_end.push(summand),
            When::Throughout => qoi.throughout.push(summand),
            When::At(_) => qoi.observed.push(summand),
        }
        qoi
    }

    fn observation(time: f64, summand: Summand<'a, V>) -> Self {
        Self {
            times: vec![time],
            ..Self::single(When::At(0), summand)
        }
    }

    /// The inner product of `weights` and the final state.
    pub fn at_end(weights: V) -> Self {
        Self::single(When::AtEnd, Summand::Constant(weights))
    }

    /// The inner product of `weights` and the state at `time`, as [`Solution::at`](crate::Solution::at)
    /// gives it. At a jump, that is the state after.
    pub fn at(time: f64, weights: V) -> Self {
        Self::observation(time, Summand::Constant(weights))
    }

    /// A function of the state at `time`. Its gradient is differenced, for up to 10,000 unknowns.
    ///
    /// ```
    /// use imex_core::Qoi;
    ///
    /// let data = [(0.5, 0.61), (1.0, 0.36), (2.0, 0.14)];
    /// let misfit: Qoi<[f64; 1]> = (data.iter())
    ///     .map(|&(time, seen)| Qoi::nonlinear_at(time, move |y: &[f64; 1]| (y[0] - seen).powi(2)))
    ///     .sum();
    /// ```
    pub fn nonlinear_at(time: f64, value: impl Fn(&V) -> f64 + Send + Sync + 'a) -> Self {
        Self::observation(time, Summand::of_state(value, None))
    }

    /// The same, with a closure `|y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_at_with_gradient(
        time: f64,
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        let gradient = Arc::new(move |_: f64, y: &V, out: &mut V| gradient(y, out));
        Self::observation(time, Summand::of_state(value, Some(gradient)))
    }

    /// The time at which the event of this number first fires.
    pub fn crossing_time(event: usize) -> Self {
        Self {
            crossings: vec![event],
            ..Self::zero()
        }
    }

    /// The integral of the inner product of the state and the weights that the closure
    /// `|t, weights|` writes. They start as zero.
    pub fn integral(weights: impl Fn(f64, &mut V) + Send + Sync + 'a) -> Self {
        Self::single(When::Throughout, Summand::Weighted(Arc::new(weights)))
    }

    /// A function of the final state. Its gradient is differenced, for up to 10,000 unknowns.
    pub fn nonlinear_at_end(value: impl Fn(&V) -> f64 + Send + Sync + 'a) -> Self {
        Self::single(When::AtEnd, Summand::of_state(value, None))
    }

    /// The same, with a closure `|y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_at_end_with_gradient(
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        let gradient = Arc::new(move |_: f64, y: &V, out: &mut V| gradient(y, out));
        Self::single(When::AtEnd, Summand::of_state(value, Some(gradient)))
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

    fn summands(&self, when: When) -> &[Summand<'a, V>] {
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

    pub(super) fn check(&self, len: usize) -> Result<()> {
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

impl<V> Qoi<'_, V> {
    fn zero() -> Self {
        Self {
            at_end: Vec::new(),
            throughout: Vec::new(),
            observed: Vec::new(),
            times: Vec::new(),
            crossings: Vec::new(),
            parameters: None,
        }
    }
}

/// The sum of any number of quantities, which one backward sweep estimates.
impl<V> Sum for Qoi<'_, V> {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        summands.fold(Self::zero(), Self::add)
    }
}

/// The sum of two quantities. It has the parameters of the first that has any.
impl<V> Add for Qoi<'_, V> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.at_end.extend(other.at_end);
        self.throughout.extend(other.throughout);
        self.observed.extend(other.observed);
        self.times.extend(other.times);
        self.crossings.extend(other.crossings);
        Self {
            parameters: self.parameters.or(other.parameters),
            ..self
        }
    }
}

impl<V> fmt::Debug for Qoi<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Qoi")
            .field("at_end", &self.at_end.len())
            .field("integrals", &self.throughout.len())
            .field("observations", &self.observed.len())
            .field("crossings", &self.crossings)
            .finish_non_exhaustive()
    }
}
