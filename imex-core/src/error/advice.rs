//! What may help after an error, which depends on what the run has already tried.

use super::ErrorKind;

/// What was known of the steps when an error arose, and decides the advice that goes with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Circumstance {
    /// They were shortened as far as they can be.
    ShortestStep,
    /// They were as short as `min_step` allows.
    MinStep,
    /// They were as long as `max_step` allows.
    MaxStep,
    /// They were as long as the problem's step limit allows.
    StepLimit,
    /// Failures, and not the tolerances, kept them short.
    FailingSteps,
    /// They were fixed by the caller.
    FixedSteps,
    /// Several finer meshes failed too.
    Refined,
    /// Only a terminal event could have ended them.
    EndlessSpan,
    /// A terminal event has ended them.
    Halted,
    /// They have gone past what is asked for.
    Passed,
}

pub(super) fn advice(kind: &ErrorKind, circumstance: Option<Circumstance>) -> Option<&'static str> {
    use Circumstance::*;
    use ErrorKind::*;
    Some(match (kind, circumstance) {
        (SingularMatrix | NewtonFailed { .. }, Some(ShortestStep)) => {
            "the step size is at its floor, so the solution may be singular here, or the Jacobian wrong"
        }
        (SingularMatrix | NewtonFailed { .. }, Some(Refined)) => {
            "finer meshes failed too, so the solution may be singular here, or the Jacobian wrong"
        }
        (SingularMatrix | NewtonFailed { .. }, Some(MinStep)) => {
            "the step size is at `min_step`; lower that, or check the Jacobian"
        }
        (SingularMatrix, _) => "try shorter steps",
        (NewtonFailed { .. }, _) => "try shorter steps, or check the Jacobian",
        (KrylovFailed { .. }, Some(ShortestStep | Refined)) => {
            "reducing the step size did not help, so check the preconditioner and the Jacobian's products"
        }
        (KrylovFailed { .. }, Some(MinStep)) => {
            "the step size is at `min_step`; lower that, or try a better preconditioner"
        }
        (KrylovFailed { .. }, _) => "try a better preconditioner or shorter steps",
        (OutsideSpan { .. }, Some(Halted)) => {
            "that is the last step, in which a terminal event ended the run; to go on past its roots, do not make it `terminal`"
        }
        (OutsideSpan { .. }, Some(Passed)) => {
            "that is the last step, and a run in progress goes no further back; ask for times in order"
        }
        (WrongBranch, _) => {
            "use adaptive steps with an absolute tolerance below its least size, or solve for its logarithm"
        }
        (AdjointFailed, Some(ShortestStep | Refined)) => {
            "reducing the step size did not help, so check the Jacobians and transposed products"
        }
        (AdjointFailed, _) => "try shorter steps or more adjoint substeps",
        (NotFinite { .. } | Callback(_), Some(MinStep)) => "the step size is at `min_step`",
        (StepTooSmall { .. }, Some(MinStep)) => "lower `min_step`, or loosen the tolerances",
        (StepTooSmall { .. }, Some(StepLimit)) => {
            "that is the problem's step limit, which is below `min_step` or the rounding of the time"
        }
        (TooManySteps { .. }, Some(StepLimit)) => {
            "raise `max_steps`, or check the problem's step limit"
        }
        (StepTooSmall { .. }, Some(FixedSteps)) => {
            "times this large cannot resolve it, so take fewer steps, or shift time towards zero"
        }
        (StepTooSmall { .. }, _) => {
            "the solution may blow up here, or the tolerances are too tight"
        }
        (TooManySteps { .. }, Some(EndlessSpan)) => {
            "the span has no end, and no terminal event has occurred; check the events, or raise `max_steps`"
        }
        (TooManySteps { .. }, Some(MaxStep)) => "raise `max_steps` or `max_step`",
        (TooManySteps { .. }, Some(FailingSteps)) => {
            "longer steps keep failing, so check the terms, the Jacobian and the linear solver"
        }
        (TooManySteps { .. }, _) => "raise `max_steps` or loosen the tolerance",
        (TooLarge { .. } | NotFinite { .. }, Some(EndlessSpan)) => {
            "the span has no end, and no terminal event has occurred"
        }
        _ => return None,
    })
}
