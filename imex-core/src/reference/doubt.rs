//! Why an error should not be trusted.

use std::fmt;

/// Why an estimate, or a global error, should not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// Finer adjoint steps still change the estimate.
    UnresolvedAdjoint,
    /// The neglected second-order term is comparable to the estimate, as in a chaotic problem, or
    /// where a term jumps with the state.
    Nonlinearity,
    /// The error is as small as the rounding, and the stage iterations, of the estimate itself.
    Rounding,
    /// The Jacobian, transposed product, structure or linearity given for `f` does not match it.
    ExplicitDerivative,
    /// The same for `g`.
    ImplicitDerivative,
    /// A finer reference solution still changes the error, as in a chaotic problem.
    UnresolvedReference,
    /// The reference solution was given up at its limit on work, as where the solution blows up or
    /// chatters. The error is carried on unchanged from there.
    WorkLimit,
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnresolvedAdjoint => "the adjoint is not resolved",
            Self::Nonlinearity => "the error is too large for the problem to be linearised",
            Self::UnresolvedReference => "a finer reference solution still changes the error",
            Self::WorkLimit => {
                "the reference solution could not be completed within its limit on work"
            }
            Self::Rounding => "the error is at the level of rounding",
            Self::ExplicitDerivative => {
                "what is declared of the explicit term's derivative does not match the term"
            }
            Self::ImplicitDerivative => {
                "what is declared of the implicit term's derivative does not match the term"
            }
        })
    }
}
