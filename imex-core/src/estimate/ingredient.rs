//! The caller's functions in a quantity. One trait object holds them all, so that its type alone says
//! whether the quantity can go to other threads.

use super::dependence::{AMOUNTS, Dependence, Family, Form, Neighbour, SHARES};
use super::quantity::{Place, Quantity, Summand};
use crate::problem::{Model, System};
use crate::vector::State;

/// What a [`Qoi`](crate::Qoi) or its [`Parameters`](crate::Parameters) hold of the caller's.
pub trait Ingredient<V> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>);
}

/// The weights of an integral.
pub(super) struct Weights<C>(pub(super) C);

impl<V: State, C: Fn(f64, &mut V)> Ingredient<V> for Weights<C> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>) {
        quantity.add(Place::Throughout, Summand::Weighted(&self.0));
    }
}

/// A function of `(t, y)`, whose gradient is differenced.
pub(super) struct Value<C>(pub(super) Place, pub(super) C);

impl<V: State, C: Fn(f64, &V) -> f64> Ingredient<V> for Value<C> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>) {
        quantity.add(self.0, Summand::Nonlinear(&self.1, None));
    }
}

pub(super) struct WithGradient<C, G>(pub(super) Value<C>, pub(super) G);

impl<V: State, C: Fn(f64, &V) -> f64, G: Fn(f64, &V, &mut V)> Ingredient<V> for WithGradient<C, G> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>) {
        let Self(Value(place, value), gradient) = self;
        quantity.add(*place, Summand::Nonlinear(value, Some(gradient)));
    }
}

/// The derivatives of `f + g` by `count` parameters, times a vector.
pub(super) struct Product<C> {
    pub(super) count: usize,
    pub(super) product: C,
}

impl<V: State, C: Fn(f64, &V, &V, &mut [f64])> Ingredient<V> for Product<C> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>) {
        let (count, form) = (self.count, Form::Product(&self.product));
        quantity.parameters = Some(Dependence { count, form });
    }
}

/// The members of a family that are differenced.
pub(super) struct Members<P> {
    count: usize,
    centre: P,
    moved: Vec<Moved<P>>,
}

struct Moved<P> {
    member: P,
    parameter: usize,
    stride: f64,
}

impl<P> Members<P> {
    pub(super) fn new(values: &[f64], mut family: impl FnMut(&[f64]) -> P) -> Self {
        let centre = family(values);
        let (mut point, mut moved) = (values.to_vec(), Vec::new());
        for (parameter, &value) in values.iter().enumerate() {
            let own = SHARES.map(|share| share * value.abs());
            let longer = AMOUNTS
                .into_iter()
                .filter(|&amount| amount >= 10.0 * own[1]);
            for stride in own
                .into_iter()
                .filter(|&stride| stride != 0.0)
                .chain(longer)
            {
                point[parameter] = value + stride.copysign(value);
                moved.push(Moved {
                    member: family(&point),
                    parameter,
                    stride: point[parameter] - value,
                });
            }
            point[parameter] = value;
        }
        Self {
            count: values.len(),
            centre,
            moved,
        }
    }
}

impl<P: System> Ingredient<P::State> for Members<P> {
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, P::State>) {
        let centre = Model::of(&self.centre);
        let neighbours = Vec::from_iter(self.moved.iter().map(|own| Neighbour {
            member: Model::of(&own.member),
            parameter: own.parameter,
            stride: own.stride,
            moves_start: own.member.initial_state().values() != centre.initial.values(),
        }));
        let (count, form) = (self.count, Form::Family(Family { centre, neighbours }));
        quantity.parameters = Some(Dependence { count, form });
    }
}
