//! The number whose error is wanted.

mod evaluation;

use std::fmt;
use std::iter::Sum;
use std::ops::Add;
use std::sync::Arc;

pub(super) use evaluation::Linearised;

use super::parameters::Parameters;
use crate::vector::State;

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
