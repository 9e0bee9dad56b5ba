//! The caller's functions in a quantity. One trait object holds them all, so that its type alone says
//! whether the quantity can go to other threads.

use super::dependence::{AMOUNTS, Dependence, Family, Form, Neighbour, SHARES};
use super::quantity::{Place, Quantity, Summand};
use crate::problem::{Model, System};
use crate::vector::{AsItself, AsPlain, Lens, Plain, State, is_plain};

/// What a [`Qoi`](crate::Qoi) or its [`Parameters`](crate::Parameters) hold of the caller's.
pub trait Ingredient<V> {
    /// For a state that [is plain](is_plain).
    fn add_to_plain<'q>(&'q self, quantity: &mut Quantity<'q, Plain>)
    where
        V: 'q;

    /// For any other.
    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>)
    where
        V: 'q;
}

/// The same through any lens, which a trait object cannot offer.
pub trait Seeable<V> {
    fn add_through<'q, L: Lens<Own = V> + 'q>(&'q self, quantity: &mut Quantity<'q, L::Work>);
}

impl<V: State, T: Seeable<V>> Ingredient<V> for T {
    fn add_to_plain<'q>(&'q self, quantity: &mut Quantity<'q, Plain>)
    where
        V: 'q,
    {
        if const { is_plain::<V>() } {
            self.add_through::<AsPlain<V>>(quantity);
        }
    }

    fn add_to<'q>(&'q self, quantity: &mut Quantity<'q, V>)
    where
        V: 'q,
    {
        if const { !is_plain::<V>() } {
            self.add_through::<AsItself<V>>(quantity);
        }
    }
}

/// The weights of an integral.
pub(super) struct IntegralWeights<C>(pub(super) C);

impl<V, C: Fn(f64, &mut V)> Seeable<V> for IntegralWeights<C> {
    fn add_through<'q, L: Lens<Own = V> + 'q>(&'q self, quantity: &mut Quantity<'q, L::Work>) {
        let weights = |t, out: &mut L::Work| L::edit(out, &mut |out| self.0(t, out));
        quantity.add(Place::Throughout, Summand::Weighted(Box::new(weights)));
    }
}

/// A function of `(t, y)`, whose gradient is differenced.
pub(super) struct Value<C>(pub(super) Place, pub(super) C);

impl<V, C: Fn(f64, &V) -> f64> Seeable<V> for Value<C> {
    fn add_through<'q, L: Lens<Own = V> + 'q>(&'q self, quantity: &mut Quantity<'q, L::Work>) {
        let value = |t, y: &L::Work| self.1(t, L::view(y));
        quantity.add(self.0, Summand::Nonlinear(Box::new(value), None));
    }
}

pub(super) struct WithGradient<C, G>(pub(super) Value<C>, pub(super) G);

impl<V, C: Fn(f64, &V) -> f64, G: Fn(f64, &V, &mut V)> Seeable<V> for WithGradient<C, G> {
    fn add_through<'q, L: Lens<Own = V> + 'q>(&'q self, quantity: &mut Quantity<'q, L::Work>) {
        let Self(Value(place, value), gradient) = self;
        let value = |t, y: &L::Work| value(t, L::view(y));
        let gradient = |t, y: &L::Work, out: &mut L::Work| {
            L::edit(out, &mut |out| gradient(t, L::view(y), out))
        };
        quantity.add(
            *place,
            Summand::Nonlinear(Box::new(value), Some(Box::new(gradient))),
        );
    }
}

/// The derivatives of `f + g` by `count` parameters, times a vector.
pub(super) struct Product<C> {
    pub(super) count: usize,
    pub(super) product: C,
}

impl<V, C: Fn(f64, &V, &V, &mut [f64])> Seeable<V> for Product<C> {
    fn add_through<'q, L: Lens<Own = V> + 'q>(&'q self, quantity: &mut Quantity<'q, L::Work>) {
        let product = |t, y: &L::Work, v: &L::Work, out: &mut [f64]| {
            (self.product)(t, L::view(y), L::view(v), out)
        };
        let (count, form) = (self.count, Form::Product(Box::new(product)));
        quantity.parameters = Some(Dependence { count, form });
    }
}

/// The members of a family that are differenced.
pub(super) struct FamilyMembers<P> {
    count: usize,
    centre: P,
    moved: Vec<Moved<P>>,
}

struct Moved<P> {
    member: P,
    parameter: usize,
    stride: f64,
}

impl<P> FamilyMembers<P> {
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

impl<P: System> Seeable<P::State> for FamilyMembers<P> {
    fn add_through<'q, L: Lens<Own = P::State> + 'q>(
        &'q self,
        quantity: &mut Quantity<'q, L::Work>,
    ) {
        let centre = Model::of::<L, P>(&self.centre);
        let neighbours = Vec::from_iter(self.moved.iter().map(|own| Neighbour {
            member: Model::of::<L, P>(&own.member),
            parameter: own.parameter,
            stride: own.stride,
            moves_start: own.member.initial_state().values() != centre.initial.values(),
        }));
        let (count, form) = (self.count, Form::Family(Family { centre, neighbours }));
        quantity.parameters = Some(Dependence { count, form });
    }
}
