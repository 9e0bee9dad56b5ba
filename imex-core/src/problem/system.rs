//! Everything that the solvers ask of a problem.

use super::event::Event;
use super::linear_solver::LinearSolver;
use super::term::Term;
use crate::linalg::Matrix;
use crate::vector::State;

/// An initial value problem `M y' = f(t, y) + g(t, y)`.
///
/// [`Problem`](crate::Problem) implements it, so a function that builds one can return
/// `impl System<State = V>`. A model type of your own can implement it too.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a problem that can be solved",
    label = "does not implement `System`",
    note = "build one with `Problem::new(y0, (t0, t1)).explicit(..).implicit(..)`, and pass a reference to it"
)]
pub trait System {
    /// The vector of unknowns.
    type State: State;
    /// The type of `f`.
    type Explicit: Term<Self::State>;
    /// The type of `g`.
    type Implicit: Term<Self::State>;

    /// The state at the start of the span.
    fn initial_state(&self) -> &Self::State;

    /// The start and the end. The end may come first.
    fn span(&self) -> (f64, f64);

    /// The terms `f` and `g`.
    fn terms(&self) -> (&Self::Explicit, &Self::Implicit);

    /// The constant, non-singular `M`; the identity when `None`.
    fn mass_matrix(&self) -> Option<&Matrix> {
        None
    }

    /// How implicit stages are solved; by [`LinearSolver::direct`] when `None`.
    fn linear_solver(&self) -> Option<&LinearSolver<Self::State>> {
        None
    }

    /// The events to watch for.
    fn events(&self) -> &[Event<Self::State>] {
        &[]
    }
}

/// A problem with its term types erased, so that all but the stage loop is compiled only once for
/// each state type.
pub(crate) struct Model<'p, V> {
    pub(crate) initial: &'p V,
    pub(crate) span: (f64, f64),
    pub(crate) terms: [&'p dyn Term<V>; 2],
    pub(crate) mass: Option<&'p Matrix>,
    pub(crate) linear_solver: Option<&'p LinearSolver<V>>,
    pub(crate) events: &'p [Event<V>],
}

impl<'p, V> Model<'p, V> {
    pub(crate) fn of<P: System<State = V>>(problem: &'p P) -> Self {
        let (f, g) = problem.terms();
        Self {
            initial: problem.initial_state(),
            span: problem.span(),
            terms: [f, g],
            mass: problem.mass_matrix(),
            linear_solver: problem.linear_solver(),
            events: problem.events(),
        }
    }
}

impl<V> Clone for Model<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Model<'_, V> {}
