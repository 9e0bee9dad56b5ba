//! Terms assembled from closures. Users meet these types only as parameters of `Problem`.

use super::mutable::Mutable;
use super::term::{Linearity, Term};
use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure};
use crate::vector::State;

type IfGiven = Option<Result<(), CallbackError>>;

/// A term that is a closure.
#[derive(Clone, Copy, Debug)]
pub struct Closure<C>(pub(super) C);

#[diagnostic::do_not_recommend]
impl<V: State, C: Fn(f64, &V, &mut V)> Term<V> for Closure<C> {
    #[inline(always)]
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        out.values_mut().fill(0.0);
        (self.0)(t, y, out);
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<V: State, C: FnMut(f64, &V, &mut V)> Term<V> for Mutable<C> {
    #[inline(always)]
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        out.values_mut().fill(0.0);
        self.lock()(t, y, out);
        Ok(())
    }
}

/// A term that is a function of slices.
#[derive(Clone, Copy, Debug)]
pub struct OnSlices<C>(pub(super) C);

#[diagnostic::do_not_recommend]
impl<V: State, C: Fn(f64, &[f64], &mut [f64])> Term<V> for OnSlices<C> {
    #[inline(always)]
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        out.values_mut().fill(0.0);
        (self.0)(t, y.values(), out.values_mut());
        Ok(())
    }
}

/// Declarations that take the place of a term's own.
pub trait Declaration<V> {
    fn structure(&self) -> Option<Structure> {
        None
    }
    fn linearity(&self) -> Option<Linearity> {
        None
    }
    fn jacobian(&self, _t: f64, _y: &V, _out: &mut Matrix) -> IfGiven {
        None
    }
    fn transposed_product(&self, _t: f64, _y: &V, _v: &V, _out: &mut V) -> IfGiven {
        None
    }
}

impl<V> Declaration<V> for Structure {
    fn structure(&self) -> Option<Structure> {
        Some(self.clone())
    }
}

impl<V> Declaration<V> for Linearity {
    fn linearity(&self) -> Option<Linearity> {
        Some(*self)
    }
}

/// A Jacobian that is a closure.
#[derive(Clone, Copy, Debug)]
pub struct GivenJacobian<C>(pub(super) C);

impl<V, C: Fn(f64, &V, &mut Matrix)> Declaration<V> for GivenJacobian<C> {
    fn jacobian(&self, t: f64, y: &V, out: &mut Matrix) -> IfGiven {
        (self.0)(t, y, out);
        Some(Ok(()))
    }
}

/// A transposed product that is a closure.
#[derive(Clone, Copy, Debug)]
pub struct GivenTransposedProduct<C>(pub(super) C);

impl<V: State, C: Fn(f64, &V, &V, &mut V)> Declaration<V> for GivenTransposedProduct<C> {
    fn transposed_product(&self, t: f64, y: &V, v: &V, out: &mut V) -> IfGiven {
        out.values_mut().fill(0.0);
        (self.0)(t, y, v, out);
        Some(Ok(()))
    }
}

/// A term with one more declaration.
#[derive(Clone, Copy, Debug)]
pub struct Declared<T, D>(pub(super) T, pub(super) D);

#[diagnostic::do_not_recommend]
impl<V, T: Term<V>, D: Declaration<V>> Term<V> for Declared<T, D> {
    #[inline(always)]
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        self.0.eval(t, y, out)
    }

    fn structure(&self) -> Structure {
        self.1.structure().unwrap_or_else(|| self.0.structure())
    }

    fn linearity(&self) -> Linearity {
        self.1.linearity().unwrap_or_else(|| self.0.linearity())
    }

    fn jacobian(&self, t: f64, y: &V, out: &mut Matrix) -> IfGiven {
        self.1
            .jacobian(t, y, out)
            .or_else(|| self.0.jacobian(t, y, out))
    }

    fn product(&self, t: f64, y: &V, v: &V, out: &mut V) -> IfGiven {
        self.0.product(t, y, v, out)
    }

    fn transposed_product(&self, t: f64, y: &V, v: &V, out: &mut V) -> IfGiven {
        self.1
            .transposed_product(t, y, v, out)
            .or_else(|| self.0.transposed_product(t, y, v, out))
    }

    #[inline(always)]
    fn diagonal_symbol(&self) -> Option<&[f64]> {
        self.0.diagonal_symbol()
    }

    fn symbol_has_shape_of(&self, state: &V) -> bool {
        self.0.symbol_has_shape_of(state)
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}
