//! ndarray's arrays as states.

use ndarray::{Array, Dimension};

use super::State;
use super::component::{Component, RealByDefault};

/// Its values are in row-major order. An array that lies otherwise shows none, until `values_mut` has put it in
/// that order. The library does so with each array that it is given to own, or that a closure has written.
/// It only borrows the initial state of a [`System`](crate::System) of your own, and refuses one in another order.
#[diagnostic::do_not_recommend]
impl<T: Component, D: Dimension> State for Array<T, D>
where
    dyn RealByDefault<f64, Chosen = ()>: RealByDefault<T, Chosen = ()>,
{
    const COMPLEX: bool = T::COMPLEX;

    fn values(&self) -> &[f64] {
        bytemuck::must_cast_slice(self.as_slice().unwrap_or_default())
    }

    fn values_mut(&mut self) -> &mut [f64] {
        if !self.is_standard_layout() {
            *self = self.as_standard_layout().into_owned();
        }
        bytemuck::must_cast_slice_mut(self.as_slice_mut().unwrap_or_default())
    }

    fn __has_shape_of(&self, other: &Self) -> bool {
        self.shape() == other.shape()
    }
}
