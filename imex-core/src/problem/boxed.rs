//! Problems whose type can be written down.

use std::rc::Rc;
use std::sync::Arc;

use super::builder::Problem;
use super::hooks::HookSet;
use super::term::Term;
use crate::vector::State;

/// Any [`Problem`] with states `V`, as [`boxed`](Problem::boxed) gives it. `'a` is that of what its closures
/// borrow, and so `'static` if they own all.
pub type BoxedProblem<'a, V> = Problem<
    V,
    Arc<dyn Term<V> + Send + Sync + 'a>,
    Arc<dyn Term<V> + Send + Sync + 'a>,
    Arc<dyn HookSet<V> + Send + Sync + 'a>,
>;

/// The same for one that stays on its thread, as [`boxed_local`](Problem::boxed_local) gives it.
pub type LocalBoxedProblem<'a, V> =
    Problem<V, Rc<dyn Term<V> + 'a>, Rc<dyn Term<V> + 'a>, Rc<dyn HookSet<V> + 'a>>;

impl<V: State, F: Term<V>, G: Term<V>, H: HookSet<V>> Problem<V, F, G, H> {
    /// Puts the terms and hooks behind pointers, so that the problem can be kept in a field, or in one list
    /// with others. Its clones share them.
    ///
    /// ```
    /// use imex_core::{BoxedProblem, Problem};
    ///
    /// struct Reactor {
    ///     problem: BoxedProblem<'static, Vec<f64>>,
    /// }
    ///
    /// let problem = Problem::new(vec![1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0]);
    /// let reactor = Reactor { problem: problem.boxed() };
    /// ```
    pub fn boxed<'a>(self) -> BoxedProblem<'a, V>
    where
        F: Send + Sync + 'a,
        G: Send + Sync + 'a,
        H: Send + Sync + 'a,
    {
        self.map_functions(|f, g, hooks| (Arc::new(f) as _, Arc::new(g) as _, Arc::new(hooks) as _))
    }

    /// The same for closures that are not `Send` and `Sync`, as those are that use an MPI communicator.
    pub fn boxed_local<'a>(self) -> LocalBoxedProblem<'a, V>
    where
        F: 'a,
        G: 'a,
        H: 'a,
    {
        self.map_functions(|f, g, hooks| (Rc::new(f) as _, Rc::new(g) as _, Rc::new(hooks) as _))
    }
}
