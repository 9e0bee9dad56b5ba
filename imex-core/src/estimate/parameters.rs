//! The parameters that a gradient is wanted for.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::ingredient::{FamilyMembers, Ingredient, Product};
use crate::problem::System;
use crate::vector::State;

/// Parameters of a problem, for [`Qoi::with_parameters`](crate::Qoi::with_parameters). The span,
/// the mass matrix and the quantity of interest itself must not depend on them.
///
/// ```
/// use imex_core::{Parameters, Problem, Qoi, Solver, schemes::Ark436L2Sa};
///
/// let decay = |p: &[f64]| {
///     let rate = p[0];
///     Problem::new([1.0], (0.0, 1.0)).implicit(move |_t, y, out| out[0] = -rate * y[0])
/// };
/// let qoi = Qoi::at_end([1.0]).with_parameters(Parameters::from_family(&[2.0], decay));
/// let estimate = Solver::new(Ark436L2Sa).solve(&decay(&[2.0]))?.estimate(&qoi)?;
/// assert!((estimate.parameter_gradient()[0] + (-2.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), imex_core::Error>(())
/// ```
///
/// Those of the module [`local`](crate::local) need not be `Send` or `Sync`.
#[must_use]
pub struct Parameters<'a, V, I: ?Sized = dyn Ingredient<V> + Send + Sync + 'a> {
    count: usize,
    pub(super) ingredient: Arc<I>,
    lifetime: PhantomData<&'a ()>,
    state: PhantomData<fn(&V)>,
}

impl<'a, V: State> Parameters<'a, V> {
    /// From a function that builds the problem for any parameters, at these `values`. The terms,
    /// the initial state, the events and the jumps are differenced, at two evaluations for each parameter,
    /// and up to six for one near zero. All members must have the same events and jumps, in the same order.
    pub fn from_family<P: System<State = V> + Send + Sync + 'a>(
        values: &[f64],
        family: impl Fn(&[f64]) -> P,
    ) -> Self {
        Self::new(values.len(), Arc::new(FamilyMembers::new(values, family)))
    }

    /// From a closure `|t, y, v, out|` that writes to `out[i]`, for each of `count` parameters, the
    /// inner product of `v` with the derivative of `f + g` by that parameter. `out` starts as zero.
    /// For a distributed state, the parts' results are added. The initial state, the events and the jumps
    /// are taken not to depend on the parameters.
    pub fn from_product(
        count: usize,
        product: impl Fn(f64, &V, &V, &mut [f64]) + Send + Sync + 'a,
    ) -> Self {
        Self::new(count, Arc::new(Product { count, product }))
    }
}

impl<V, I: ?Sized> Parameters<'_, V, I> {
    pub(super) fn new(count: usize, ingredient: Arc<I>) -> Self {
        Self {
            count,
            ingredient,
            lifetime: PhantomData,
            state: PhantomData,
        }
    }
}

impl<V, I: ?Sized> Clone for Parameters<'_, V, I> {
    fn clone(&self) -> Self {
        Self::new(self.count, self.ingredient.clone())
    }
}

impl<V: State, I: ?Sized> fmt::Debug for Parameters<'_, V, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parameters")
            .field("count", &self.count)
            .finish_non_exhaustive()
    }
}
