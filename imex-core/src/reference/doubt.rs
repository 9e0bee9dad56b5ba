//! Why an error should not be trusted.

use std::fmt;

/// An error is reliable when its uncertainty is at most this share of it.
pub(crate) const RELIABLE_SHARE: f64 = 0.25;

/// Why an estimate, or a global error, should not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
// Binary formats store a variant by its number, so new ones go last.
pub enum Doubt {
    /// An estimate that is not [refined](crate::EstimateOptions::refine) is far from one that is, or
    /// an integrand could not be resolved.
    UnresolvedAdjoint,
    /// The error has grown beyond what can be followed, as in a chaotic problem.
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
    /// A gradient by parameters was asked for, and is not
    /// [reliable](crate::Estimate::gradient_is_reliable). The error itself is.
    UnresolvedGradient,
    /// The solution only just meets or misses an event, so that a small change could add or remove a root.
    Grazing,
    /// The reference solution meets other events than the run, or in another order among the jumps and
    /// the observations. The error is carried on unchanged from there.
    DifferentEvents,
}

impl Doubt {
    pub(crate) fn is_of_events(self) -> bool {
        matches!(self, Self::Grazing | Self::DifferentEvents)
    }

    /// Whether it leaves no bound on the uncertainty.
    pub(crate) fn is_boundless(self) -> bool {
        self == Self::WorkLimit || self.is_of_events()
    }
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
            Self::UnresolvedGradient => "the error holds, but the gradient is not resolved",
            Self::Grazing => "the solution only just meets or misses an event",
            Self::DifferentEvents => {
                "the reference solution meets other events, or in another order"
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
