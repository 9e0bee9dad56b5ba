//! The number whose error is wanted.

use std::fmt;
use std::iter::Sum;
use std::marker::PhantomData;
use std::ops::Add;
use std::sync::Arc;

use super::ingredient::{Ingredient, IntegralWeights, Value, WithGradient};
use super::parameters::Parameters;
use super::quantity::{Place, Quantity, Summand};
use crate::vector::{Plain, State, in_order};

enum Item<V, I: ?Sized> {
    Constant(Place, V),
    Crossing(usize),
    Function(Arc<I>),
}

/// A quantity of interest: a function of the state at the end or at a given time, an integral over the
/// run, the time of an event, or a sum of such, written with `+` or [`sum`](Iterator::sum).
///
/// If a terminal event ends the run, the end is that event's, and its time has an error too.
///
/// For a complex state, an inner product is the real part of the Hermitian one, and a gradient is the
/// derivative by the real parts plus `i` times that by the imaginary parts.
///
/// Its closures can go to the threads of an ensemble. Those of the module [`local`](crate::local) need not.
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
#[must_use]
pub struct Qoi<'a, V, I: ?Sized = dyn Ingredient<V> + Send + Sync + 'a> {
    items: Vec<Item<V, I>>,
    parameters: Option<Arc<I>>,
    lifetime: PhantomData<&'a ()>,
}

impl<'a, V: State> Qoi<'a, V> {
    /// The inner product of `weights` and the final state.
    pub fn at_end(weights: V) -> Self {
        Self::from_items(vec![Item::Constant(Place::End, in_order(weights))])
    }

    /// The inner product of `weights` and the state at `time`, as [`Solution::at`](crate::Solution::at)
    /// gives it. At a jump, that is the state after.
    pub fn at(time: f64, weights: V) -> Self {
        Self::from_items(vec![Item::Constant(Place::Time(time), in_order(weights))])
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
        Self::of(Arc::new(Value(Place::Time(time), move |_, y: &V| value(y))))
    }

    /// The same, with a closure `|y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_at_with_gradient(
        time: f64,
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        let value = Value(Place::Time(time), move |_, y: &V| value(y));
        Self::of(Arc::new(WithGradient(
            value,
            move |_, y: &V, out: &mut V| gradient(y, out),
        )))
    }

    /// The time at which the event of this number first fires.
    pub fn crossing_time(event: usize) -> Self {
        Self::from_items(vec![Item::Crossing(event)])
    }

    /// The integral of the inner product of the state and the weights that the closure
    /// `|t, weights|` writes. They start as zero.
    pub fn integral(weights: impl Fn(f64, &mut V) + Send + Sync + 'a) -> Self {
        Self::of(Arc::new(IntegralWeights(weights)))
    }

    /// A function of the final state. Its gradient is differenced, for up to 10,000 unknowns.
    pub fn nonlinear_at_end(value: impl Fn(&V) -> f64 + Send + Sync + 'a) -> Self {
        Self::of(Arc::new(Value(Place::End, move |_, y: &V| value(y))))
    }

    /// The same, with a closure `|y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_at_end_with_gradient(
        value: impl Fn(&V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(&V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        let value = Value(Place::End, move |_, y: &V| value(y));
        Self::of(Arc::new(WithGradient(
            value,
            move |_, y: &V, out: &mut V| gradient(y, out),
        )))
    }

    /// The integral of a function of `(t, y)`. Its gradient is differenced, for up to 10,000
    /// unknowns.
    pub fn nonlinear_integral(value: impl Fn(f64, &V) -> f64 + Send + Sync + 'a) -> Self {
        Self::of(Arc::new(Value(Place::Throughout, value)))
    }

    /// The same, with a closure `|t, y, gradient|` for the gradient, which starts as zero.
    pub fn nonlinear_integral_with_gradient(
        value: impl Fn(f64, &V) -> f64 + Send + Sync + 'a,
        gradient: impl Fn(f64, &V, &mut V) + Send + Sync + 'a,
    ) -> Self {
        Self::of(Arc::new(WithGradient(
            Value(Place::Throughout, value),
            gradient,
        )))
    }

    /// The same quantity, to add to a [`local`](crate::local) one or to give local parameters.
    pub fn into_local(self) -> Qoi<'a, V, dyn Ingredient<V> + 'a> {
        let items = self.items.into_iter().map(|item| match item {
            Item::Constant(place, weights) => Item::Constant(place, weights),
            Item::Crossing(event) => Item::Crossing(event),
            Item::Function(function) => Item::Function(function as _),
        });
        Qoi {
            parameters: self.parameters.map(|parameters| parameters as _),
            ..Qoi::from_items(items.collect())
        }
    }
}

impl<'a, V, I: ?Sized> Qoi<'a, V, I> {
    fn from_items(items: Vec<Item<V, I>>) -> Self {
        Self {
            items,
            parameters: None,
            lifetime: PhantomData,
        }
    }

    pub(super) fn of(function: Arc<I>) -> Self {
        Self::from_items(vec![Item::Function(function)])
    }

    /// Also finds the gradient with respect to the problem's parameters, for
    /// [`Estimate::parameter_gradient`](crate::Estimate::parameter_gradient).
    pub fn with_parameters(self, parameters: Parameters<'a, V, I>) -> Self {
        Self {
            parameters: Some(parameters.ingredient),
            ..self
        }
    }
}

impl<V: State, I: Ingredient<V> + ?Sized> Qoi<'_, V, I> {
    /// For a state that [is plain](crate::vector::is_plain).
    pub(crate) fn plain_quantity(&self) -> Quantity<'_, Plain> {
        self.quantity(I::add_to_plain)
    }

    /// For any other.
    pub(crate) fn own_quantity(&self) -> Quantity<'_, V> {
        let mut quantity = self.quantity(I::add_to);
        for item in &self.items {
            if let Item::Constant(_, weights) = item {
                quantity.shaped.push(weights);
            }
        }
        quantity
    }

    fn quantity<'q, W: State>(&'q self, add: fn(&'q I, &mut Quantity<'q, W>)) -> Quantity<'q, W> {
        let mut quantity = Quantity::zero();
        for item in &self.items {
            match item {
                Item::Constant(place, weights) => {
                    quantity.add(*place, Summand::Constant(weights.values()))
                }
                Item::Crossing(event) => quantity.crossings.push(*event),
                Item::Function(function) => add(function, &mut quantity),
            }
        }
        self.parameters
            .iter()
            .for_each(|parameters| add(parameters, &mut quantity));
        quantity
    }
}

/// The sum of any number of quantities, which one backward sweep estimates.
impl<V, I: ?Sized> Sum for Qoi<'_, V, I> {
    fn sum<S: Iterator<Item = Self>>(summands: S) -> Self {
        summands.fold(Self::from_items(Vec::new()), Self::add)
    }
}

/// The sum of two quantities. It has the parameters of the first that has any.
impl<V, I: ?Sized> Add for Qoi<'_, V, I> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.items.extend(other.items);
        Self {
            parameters: self.parameters.or(other.parameters),
            ..self
        }
    }
}

impl<V: Clone, I: ?Sized> Clone for Qoi<'_, V, I> {
    fn clone(&self) -> Self {
        let items = self.items.iter().map(|item| match item {
            Item::Constant(place, weights) => Item::Constant(*place, weights.clone()),
            Item::Crossing(event) => Item::Crossing(*event),
            Item::Function(function) => Item::Function(function.clone()),
        });
        Self {
            parameters: self.parameters.clone(),
            ..Self::from_items(items.collect())
        }
    }
}

impl<V, I: ?Sized> fmt::Debug for Qoi<'_, V, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Qoi")
            .field("summands", &self.items.len())
            .finish_non_exhaustive()
    }
}
