//! Everything that the solvers ask of a problem.

use super::event::Event;
use super::hooks::Hooks;
use super::jump::Jump;
use super::linear_solver::LinearSolver;
use super::term::Term;
use crate::linalg::Matrix;
use crate::vector::State;

/// An initial value problem `M y' = f(t, y) + g(t, y)`.
///
/// [`Problem`](crate::Problem) implements it, so a function that builds one can return
/// `impl System<State = V>`. A model type of your own can implement it too:
///
/// ```
/// use imex_core::{CallbackError, Solver, System, Term, Zero, schemes::Ark436L2Sa};
///
/// struct Cooling {
///     start: [f64; 1],
/// }
///
/// impl Term<[f64; 1]> for Cooling {
///     fn eval(&self, _t: f64, y: &[f64; 1], out: &mut [f64; 1]) -> Result<(), CallbackError> {
///         *out = [-y[0]];
///         Ok(())
///     }
/// }
///
/// impl System for Cooling {
///     type State = [f64; 1];
///     type Explicit = Zero;
///     type Implicit = Self;
///
///     fn initial_state(&self) -> &[f64; 1] {
///         &self.start
///     }
///     fn span(&self) -> (f64, f64) {
///         (0.0, 1.0)
///     }
///     fn terms(&self) -> (&Zero, &Self) {
///         (&Zero, self)
///     }
/// }
///
/// // Terms and systems also work behind references, `Box`, `Rc` and `Arc`.
/// let model = Box::new(Cooling { start: [2.0] });
/// let solution = Solver::new(Ark436L2Sa).solve(&model)?;
/// assert!((solution.final_state()[0] - 2.0 * (-1.0_f64).exp()).abs() < 1e-6);
/// # Ok::<(), imex_core::Error>(())
/// ```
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

    /// The constant `M`, which may be singular; the identity when `None`.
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

    /// The changes of the state at given times, in any order.
    fn jumps(&self) -> &[Jump<Self::State>] {
        &[]
    }

    /// The step limits and the hooks of a [`Problem`](crate::Problem).
    #[inline(always)]
    fn hooks(&self) -> Hooks<'_, Self::State> {
        Hooks::default()
    }
}
