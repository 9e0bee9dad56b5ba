//! One side of the split `f + g`.

use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure};

/// How a term depends on the state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Linearity {
    /// In any way.
    #[default]
    Nonlinear,
    /// As `L y + b(t)`. An implicit stage is one linear solve, and `L` is evaluated once.
    Linear,
    /// As `L(t) y + b(t)`. An implicit stage is one factorisation and one linear solve.
    TimeVaryingLinear,
}

/// The explicit term `f` or the implicit term `g` as a type, which can fail and can declare what
/// it knows of its derivatives. Only [`eval`](Self::eval) is required.
///
/// A derivative that returns `None`, as the defaults do, is found by differences. With a mass
/// matrix, all of these describe the right-hand side of `M y' = f + g`.
///
/// ```
/// use imex_core::{CallbackError, Linearity, Matrix, Problem, Solver, Structure, Term, schemes};
///
/// struct Decay(f64);
///
/// impl Term<Vec<f64>> for Decay {
///     fn eval(&self, _t: f64, y: &Vec<f64>, out: &mut Vec<f64>) -> Result<(), CallbackError> {
///         out.iter_mut().zip(y).for_each(|(out, y)| *out = -self.0 * y);
///         Ok(())
///     }
///     fn structure(&self) -> Structure {
///         Structure::BlockDiagonal { size: 1 }
///     }
///     fn linearity(&self) -> Linearity {
///         Linearity::Linear
///     }
///     fn jacobian(&self, _t: f64, _y: &Vec<f64>, out: &mut Matrix) -> Option<Result<(), CallbackError>> {
///         out.set_diagonal(0, |_| -self.0);
///         Some(Ok(()))
///     }
/// }
///
/// let problem = Problem::new(vec![1.0; 100], (0.0, 1.0)).implicit_term(Decay(2.0));
/// let solution = Solver::new(schemes::Ark436L2Sa).steps(50).solve(&problem)?;
/// assert!((solution.final_state()[0] - (-2.0_f64).exp()).abs() < 1e-8);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a term for states of type `{V}`",
    label = "does not implement `Term<{V}>`",
    note = "pass a closure `|t, y, out| ...` to `explicit` or `implicit`; `explicit_term` and `implicit_term` take a type that implements `Term`"
)]
pub trait Term<V> {
    /// Writes the term at `(t, y)` to `out`. It must write every element: `out` is not cleared.
    ///
    /// # Errors
    ///
    /// An error ends the run, unless it is [recoverable](CallbackError::recoverable).
    fn eval(&self, t: f64, y: &V, out: &mut V) -> Result<(), CallbackError>;

    /// Where the Jacobian can be nonzero.
    fn structure(&self) -> Structure {
        Structure::Dense
    }

    /// How the term depends on `y`.
    fn linearity(&self) -> Linearity {
        Linearity::Nonlinear
    }

    /// Writes the nonzero entries of the Jacobian to `out`, which starts as zero.
    fn jacobian(&self, _t: f64, _y: &V, _out: &mut Matrix) -> Option<Result<(), CallbackError>> {
        None
    }

    /// Writes the Jacobian times `v` to every element of `out`. GMRES uses it.
    fn product(&self, _t: f64, _y: &V, _v: &V, _out: &mut V) -> Option<Result<(), CallbackError>> {
        None
    }

    /// Writes the transposed Jacobian times `v` to every element of `out`. It is all that the
    /// adjoint needs of a term that it does not factor.
    fn transposed_product(
        &self,
        _t: f64,
        _y: &V,
        _v: &V,
        _out: &mut V,
    ) -> Option<Result<(), CallbackError>> {
        None
    }

    /// The diagonal of a term that only multiplies by it.
    #[doc(hidden)]
    fn diagonal_symbol(&self) -> Option<&[f64]> {
        None
    }

    /// False if that diagonal is arranged otherwise than this state.
    #[doc(hidden)]
    fn symbol_has_shape_of(&self, _state: &V) -> bool {
        true
    }

    /// Whether the term is absent, so that it is never called and costs nothing.
    #[doc(hidden)]
    fn is_zero(&self) -> bool {
        false
    }
}

/// The term that a problem leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Zero;

impl<V: crate::vector::State> Term<V> for Zero {
    fn eval(&self, _t: f64, _y: &V, out: &mut V) -> Result<(), CallbackError> {
        out.values_mut().fill(0.0);
        Ok(())
    }

    fn linearity(&self) -> Linearity {
        Linearity::Linear
    }

    #[inline(always)]
    fn is_zero(&self) -> bool {
        true
    }
}
