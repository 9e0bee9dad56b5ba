//! The choice of solver for `(M - gamma J) x = b`, with `J` the Jacobian of `g`.

use std::fmt;
use std::sync::Arc;

use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure};

/// Your own solver, or preconditioner, for `(M - gamma J) x = b`, where `J` is the Jacobian of `g`
/// and `M` the mass matrix or the identity.
///
/// `gamma` is always real, in the adjoint too. It has the sign of the step.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot solve the stages of a problem with states of type `{V}`",
    note = "implement `StageSolver<{V}>` for it, and pass a closure that makes one: `|| MySolver::new()`"
)]
pub trait StageSolver<V> {
    /// Prepares to solve with this `gamma`, and with `J` at `(t, y)`.
    ///
    /// # Errors
    ///
    /// A [recoverable](CallbackError::recoverable) error makes an adaptive run shorten its step.
    fn factor(&mut self, t: f64, y: &V, gamma: f64) -> Result<(), CallbackError>;

    /// Replaces `b` by `x`.
    ///
    /// # Errors
    ///
    /// As for [`factor`](Self::factor).
    fn solve(&mut self, b: &mut V) -> Result<(), CallbackError>;

    /// The same with the matrix transposed, which the adjoint needs.
    ///
    /// The default calls [`solve`](Self::solve). That is exact for a symmetric matrix; for any
    /// other it makes the adjoint's iteration slower, or fail, but never wrong.
    ///
    /// # Errors
    ///
    /// As for [`factor`](Self::factor).
    fn solve_transposed(&mut self, b: &mut V) -> Result<(), CallbackError> {
        self.solve(b)
    }
}

type Factory<V> = dyn Fn() -> Box<dyn StageSolver<V>> + Send + Sync;
type Approximation<V> = dyn Fn(f64, &V, &mut Matrix) + Send + Sync;

/// What stands for the inverse: on its own, or as the preconditioner of GMRES.
#[derive(Clone)]
pub(crate) enum Inverse {
    Identity,
    Factors,
    ApproximateFactors(Structure),
    Custom,
}

/// The caller's function for the last two.
#[derive(Clone)]
pub(super) enum Helper<V> {
    Jacobian(Arc<Approximation<V>>),
    Solver(Arc<Factory<V>>),
}

/// All of a [`LinearSolver`] but that function.
#[derive(Clone)]
pub(crate) struct Inversion {
    pub(crate) inverse: Inverse,
    pub(crate) iterative: bool,
    pub(crate) symmetric: bool,
    pub(crate) restart: usize,
    pub(crate) max_iterations: usize,
}

impl Inversion {
    pub(super) fn is_direct(&self) -> bool {
        matches!(self.inverse, Inverse::Factors)
    }
}

/// How the linear systems of implicit stages, and of the adjoint, are solved.
#[derive(Clone)]
#[must_use]
pub struct LinearSolver<V> {
    pub(super) inversion: Inversion,
    pub(super) helper: Option<Helper<V>>,
}

impl<V> LinearSolver<V> {
    fn new(inverse: Inverse, helper: Option<Helper<V>>) -> Self {
        let inversion = Inversion {
            inverse,
            iterative: false,
            symmetric: false,
            restart: 30,
            max_iterations: 1000,
        };
        Self { inversion, helper }
    }

    fn with(mut self, change: impl FnOnce(&mut Inversion)) -> Self {
        change(&mut self.inversion);
        self
    }

    /// The LU factorisation that fits the [`Structure`] of `g`. This is the default.
    pub fn direct() -> Self {
        Self::new(Inverse::Factors, None)
    }

    /// Your own exact solver, such as an FFT. `make` is called for each `gamma` that is in use
    /// at one time, and each solver is then factored again and again.
    pub fn custom<S: StageSolver<V> + 'static>(
        make: impl Fn() -> S + Send + Sync + 'static,
    ) -> Self {
        Self::new(
            Inverse::Custom,
            Some(Helper::Solver(Arc::new(move || Box::new(make())))),
        )
    }

    /// GMRES with no preconditioner. Products with `J` come from
    /// [`Term::product`](crate::Term::product), else from a matrix if `g` declares a structure,
    /// else from differences.
    pub fn gmres() -> Self {
        Self::new(Inverse::Identity, None).with(|own| own.iterative = true)
    }

    /// GMRES, preconditioned by your own approximate solver.
    pub fn gmres_with_solver<S: StageSolver<V> + 'static>(
        make: impl Fn() -> S + Send + Sync + 'static,
    ) -> Self {
        Self::custom(make).with(|own| own.iterative = true)
    }

    /// GMRES, preconditioned by the LU factors of a simpler Jacobian, which the closure
    /// `|t, y, matrix|` writes. For a distributed state, the matrix couples this part's unknowns.
    pub fn gmres_with_jacobian(
        structure: Structure,
        jacobian: impl Fn(f64, &V, &mut Matrix) + Send + Sync + 'static,
    ) -> Self {
        let helper = Some(Helper::Jacobian(Arc::new(jacobian)));
        Self::new(Inverse::ApproximateFactors(structure), helper).with(|own| own.iterative = true)
    }

    /// Conjugate gradients, for a symmetric `J` with no positive eigenvalue, such as diffusion has.
    /// They take less time and memory than GMRES, and find products as it does. GMRES still solves
    /// the adjoint's systems, and all those with a mass matrix.
    pub fn conjugate_gradient() -> Self {
        Self::gmres().with(|own| own.symmetric = true)
    }

    /// The same, preconditioned by your own symmetric, positive definite approximate solver.
    pub fn conjugate_gradient_with_solver<S: StageSolver<V> + 'static>(
        make: impl Fn() -> S + Send + Sync + 'static,
    ) -> Self {
        Self::gmres_with_solver(make).with(|own| own.symmetric = true)
    }

    /// The iterations after which GMRES restarts: 30 by default, and at most 1,000. With constraints,
    /// a state of up to 256 values is never restarted.
    pub fn restart_after(self, restart: usize) -> Self {
        self.with(|own| own.restart = restart)
    }

    /// The iterations after which an iterative solver gives up on one system: 1,000 by default.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        self.with(|own| own.max_iterations = max_iterations)
    }
}

impl<V> Default for LinearSolver<V> {
    fn default() -> Self {
        Self::direct()
    }
}

impl<V> fmt::Debug for LinearSolver<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LinearSolver")
            .field("iterative", &self.inversion.iterative)
            .finish_non_exhaustive()
    }
}
