//! Quantities and parameters that stay on their thread.
//!
//! Each function here is a constructor of [`Qoi`](crate::Qoi) or of
//! [`Parameters`](crate::Parameters), for closures and problems that need not be `Send` or `Sync`, and
//! may change what they hold. What it gives goes to `estimate`, `estimate_with` and `solve_to`, but not
//! to an ensemble or to `estimate_all`. [`into_local`](crate::Qoi::into_local) makes any other quantity
//! one of these.
//!
//! ```
//! use imex_core::{Problem, Qoi, Solver, local, schemes::Ark436L2Sa};
//!
//! let mut squares = Vec::new();
//! let energy = local::nonlinear_at_end(|y: &[f64; 2]| {
//!     squares.clear();
//!     squares.extend(y.map(|value| value * value));
//!     squares.iter().sum()
//! });
//! let qoi = energy + Qoi::at_end([1.0, 0.0]).into_local();
//!
//! let problem = Problem::new([1.0, 0.0], (0.0, 1.0)).explicit(|_t, y, out| *out = [y[1], -y[0]]);
//! let estimate = Solver::new(Ark436L2Sa).steps(5).solve(&problem)?.estimate(&qoi)?;
//! assert!((estimate.corrected() - (1.0 + 1_f64.cos())).abs() < 1e-8);
//! # Ok::<(), imex_core::Error>(())
//! ```

use std::cell::RefCell;
use std::sync::Arc;

use super::ingredient::{FamilyMembers, Ingredient, IntegralWeights, Product, Value, WithGradient};
use super::quantity::Place;
use crate::problem::System;
use crate::vector::State;

/// A quantity that stays on its thread.
pub type Qoi<'a, V> = super::Qoi<'a, V, dyn Ingredient<V> + 'a>;

/// Parameters that stay on their thread.
pub type Parameters<'a, V> = super::Parameters<'a, V, dyn Ingredient<V> + 'a>;

fn nonlinear<'a, V: State>(place: Place, value: impl FnMut(f64, &V) -> f64 + 'a) -> Qoi<'a, V> {
    let value = RefCell::new(value);
    Qoi::of(Arc::new(Value(place, move |t, y: &V| {
        value.borrow_mut()(t, y)
    })))
}

fn with_gradient<'a, V: State>(
    place: Place,
    value: impl FnMut(f64, &V) -> f64 + 'a,
    gradient: impl FnMut(f64, &V, &mut V) + 'a,
) -> Qoi<'a, V> {
    let (value, gradient) = (RefCell::new(value), RefCell::new(gradient));
    Qoi::of(Arc::new(WithGradient(
        Value(place, move |t, y: &V| value.borrow_mut()(t, y)),
        move |t, y: &V, out: &mut V| gradient.borrow_mut()(t, y, out),
    )))
}

/// See [`Qoi::integral`](crate::Qoi::integral).
pub fn integral<'a, V: State>(weights: impl FnMut(f64, &mut V) + 'a) -> Qoi<'a, V> {
    let weights = RefCell::new(weights);
    Qoi::of(Arc::new(IntegralWeights(move |t, out: &mut V| {
        weights.borrow_mut()(t, out)
    })))
}

/// See [`Qoi::nonlinear_at_end`](crate::Qoi::nonlinear_at_end).
pub fn nonlinear_at_end<'a, V: State>(mut value: impl FnMut(&V) -> f64 + 'a) -> Qoi<'a, V> {
    nonlinear(Place::End, move |_, y| value(y))
}

/// See [`Qoi::nonlinear_at_end_with_gradient`](crate::Qoi::nonlinear_at_end_with_gradient).
pub fn nonlinear_at_end_with_gradient<'a, V: State>(
    mut value: impl FnMut(&V) -> f64 + 'a,
    mut gradient: impl FnMut(&V, &mut V) + 'a,
) -> Qoi<'a, V> {
    with_gradient(
        Place::End,
        move |_, y| value(y),
        move |_, y, out| gradient(y, out),
    )
}

/// See [`Qoi::nonlinear_at`](crate::Qoi::nonlinear_at).
pub fn nonlinear_at<'a, V: State>(time: f64, mut value: impl FnMut(&V) -> f64 + 'a) -> Qoi<'a, V> {
    nonlinear(Place::Time(time), move |_, y| value(y))
}

/// See [`Qoi::nonlinear_at_with_gradient`](crate::Qoi::nonlinear_at_with_gradient).
pub fn nonlinear_at_with_gradient<'a, V: State>(
    time: f64,
    mut value: impl FnMut(&V) -> f64 + 'a,
    mut gradient: impl FnMut(&V, &mut V) + 'a,
) -> Qoi<'a, V> {
    with_gradient(
        Place::Time(time),
        move |_, y| value(y),
        move |_, y, out| gradient(y, out),
    )
}

/// See [`Qoi::nonlinear_integral`](crate::Qoi::nonlinear_integral).
pub fn nonlinear_integral<'a, V: State>(value: impl FnMut(f64, &V) -> f64 + 'a) -> Qoi<'a, V> {
    nonlinear(Place::Throughout, value)
}

/// See [`Qoi::nonlinear_integral_with_gradient`](crate::Qoi::nonlinear_integral_with_gradient).
pub fn nonlinear_integral_with_gradient<'a, V: State>(
    value: impl FnMut(f64, &V) -> f64 + 'a,
    gradient: impl FnMut(f64, &V, &mut V) + 'a,
) -> Qoi<'a, V> {
    with_gradient(Place::Throughout, value, gradient)
}

/// See [`Parameters::from_family`](crate::Parameters::from_family).
pub fn parameters_from_family<'a, P: System + 'a>(
    values: &[f64],
    family: impl FnMut(&[f64]) -> P,
) -> Parameters<'a, P::State> {
    Parameters::new(values.len(), Arc::new(FamilyMembers::new(values, family)))
}

/// See [`Parameters::from_product`](crate::Parameters::from_product).
pub fn parameters_from_product<'a, V: State>(
    count: usize,
    product: impl FnMut(f64, &V, &V, &mut [f64]) + 'a,
) -> Parameters<'a, V> {
    let product = RefCell::new(product);
    let product = move |t, y: &V, v: &V, out: &mut [f64]| product.borrow_mut()(t, y, v, out);
    Parameters::new(count, Arc::new(Product { count, product }))
}
