//! Terms and problems behind pointers, so that they can be lent, shared, or chosen at run time.

use std::rc::Rc;
use std::sync::Arc;

use super::event::Event;
use super::hooks::{HookSet, Hooks, Moment};
use super::jump::Jump;
use super::linear_solver::{LinearSolver, StageSolver};
use super::system::System;
use super::term::{Linearity, Term};
use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure};

type CallbackResult = Result<(), CallbackError>;

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<V, T: Term<V> + ?Sized> Term<V> for $pointer {
            #[inline(always)]
            fn eval(&self, t: f64, y: &V, out: &mut V) -> CallbackResult {
                (**self).eval(t, y, out)
            }
            fn structure(&self) -> Structure {
                (**self).structure()
            }
            fn linearity(&self) -> Linearity {
                (**self).linearity()
            }
            fn jacobian(&self, t: f64, y: &V, out: &mut Matrix) -> Option<CallbackResult> {
                (**self).jacobian(t, y, out)
            }
            fn product(&self, t: f64, y: &V, v: &V, out: &mut V) -> Option<CallbackResult> {
                (**self).product(t, y, v, out)
            }
            fn transposed_product(&self, t: f64, y: &V, v: &V, out: &mut V) -> Option<CallbackResult> {
                (**self).transposed_product(t, y, v, out)
            }
            #[inline(always)]
            fn diagonal_symbol(&self) -> Option<&[f64]> {
                (**self).diagonal_symbol()
            }
            fn symbol_has_shape_of(&self, state: &V) -> bool {
                (**self).symbol_has_shape_of(state)
            }
            #[inline(always)]
            fn is_zero(&self) -> bool {
                (**self).is_zero()
            }
        }

        impl<V, T: HookSet<V> + ?Sized> HookSet<V> for $pointer {
            fn has(&self, moment: Moment) -> bool {
                (**self).has(moment)
            }
            fn call(&self, moment: Moment, t: f64, y: &mut V) {
                (**self).call(moment, t, y);
            }
            fn has_limit(&self) -> bool {
                (**self).has_limit()
            }
            fn limit(&self, t: f64, y: &V) -> f64 {
                (**self).limit(t, y)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: System + ?Sized> System for $pointer {
            type State = T::State;
            type Explicit = T::Explicit;
            type Implicit = T::Implicit;

            fn initial_state(&self) -> &T::State {
                (**self).initial_state()
            }
            fn span(&self) -> (f64, f64) {
                (**self).span()
            }
            #[inline(always)]
            fn terms(&self) -> (&T::Explicit, &T::Implicit) {
                (**self).terms()
            }
            fn mass_matrix(&self) -> Option<&Matrix> {
                (**self).mass_matrix()
            }
            fn linear_solver(&self) -> Option<&LinearSolver<T::State>> {
                (**self).linear_solver()
            }
            fn events(&self) -> &[Event<T::State>] {
                (**self).events()
            }
            fn jumps(&self) -> &[Jump<T::State>] {
                (**self).jumps()
            }
            #[inline(always)]
            fn hooks(&self) -> Hooks<'_, T::State> {
                (**self).hooks()
            }
        }
    )*};
}

forward!(&T, Box<T>, Rc<T>, Arc<T>);

#[diagnostic::do_not_recommend]
impl<V, T: StageSolver<V> + ?Sized> StageSolver<V> for Box<T> {
    fn factor(&mut self, t: f64, y: &V, gamma: f64) -> CallbackResult {
        (**self).factor(t, y, gamma)
    }

    fn solve(&mut self, b: &mut V) -> CallbackResult {
        (**self).solve(b)
    }

    fn solve_transposed(&mut self, b: &mut V) -> CallbackResult {
        (**self).solve_transposed(b)
    }
}
