//! The causes of errors.

use std::fmt;

use super::CallbackError;

/// The cause of an [`Error`](super::Error).
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A vector or matrix has the wrong size.
    #[error("{what} has size {found}, expected {expected}")]
    #[non_exhaustive]
    Dimension {
        /// The vector or matrix.
        what: &'static str,
        /// The size that it must have.
        expected: usize,
        /// The size that it has.
        found: usize,
    },
    /// A matrix or an array has as many values as the state, in another shape, as its transpose has.
    #[error("{what} has as many values as the state, but another shape")]
    #[non_exhaustive]
    Shape {
        /// The matrix or array.
        what: &'static str,
    },
    /// A setting or an argument is outside its range.
    #[error("{what} is {found:?}, but must be {requirement}")]
    #[non_exhaustive]
    InvalidInput {
        /// The setting or argument.
        what: &'static str,
        /// Its value.
        found: f64,
        /// The values that are allowed.
        requirement: &'static str,
    },
    /// Zero steps were asked for.
    #[error("a mesh needs at least one step")]
    ZeroSteps,
    /// The times of a mesh repeat or turn back.
    #[error(
        "the mesh must run strictly from the start of the span to its end, but node {index} does not"
    )]
    #[non_exhaustive]
    UnorderedMesh {
        /// The first node out of order.
        index: usize,
    },
    /// A time lies outside the span that was, or is to be, integrated.
    #[error("the time is outside the span from {start:?} to {end:?}")]
    #[non_exhaustive]
    OutsideSpan {
        /// The start of the span.
        start: f64,
        /// The end of the span.
        end: f64,
    },
    /// A NaN or an infinity appeared.
    #[error("{what} is not finite")]
    #[non_exhaustive]
    NotFinite {
        /// Where it was found.
        what: &'static str,
    },
    /// The matrix of an implicit stage or of an adjoint step cannot be inverted.
    #[error("the implicit solve met a singular matrix")]
    SingularMatrix,
    /// The mass matrix is too close to singular to be inverted, and yet its rank is not clear.
    #[error(
        "the mass matrix is nearly singular, with no clear rank; rescale the unknowns, or write the constraints as zero rows"
    )]
    SingularMassMatrix,
    /// The explicit term is not zero in a constraint of a singular mass matrix.
    #[error(
        "the explicit term acts on the constraint in row {row} of the mass matrix; move that part of it to the implicit term"
    )]
    #[non_exhaustive]
    ExplicitConstraint {
        /// The zero row, or the last of those that cancel.
        row: usize,
    },
    /// The initial state, or that after a jump, cannot be made to meet the constraints by its algebraic unknowns.
    #[error("{what}; {remedy}")]
    #[non_exhaustive]
    InconsistentConstraints {
        /// What is wrong with it.
        what: &'static str,
        /// What to do.
        remedy: &'static str,
    },
    /// A step took an algebraic unknown through zero and past a singularity of the constraints, as to a negative
    /// concentration.
    #[error(
        "a step took an algebraic unknown through zero, onto another branch of the constraints"
    )]
    WrongBranch,
    /// A nonzero entry lies outside the declared [`Structure`](crate::Structure).
    #[error("entry ({row}, {column}) of {what} lies outside the declared structure")]
    #[non_exhaustive]
    OutsideStructure {
        /// The matrix.
        what: &'static str,
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// The implicit term is not the linear function that its declarations describe.
    #[error(
        "the implicit term is declared linear, but does not match its Jacobian; check its linearity, structure and Jacobian"
    )]
    NotLinear,
    /// Newton's iteration did not solve a stage equation.
    #[error("Newton's iteration did not converge in {iterations} iterations")]
    #[non_exhaustive]
    NewtonFailed {
        /// The iterations made.
        iterations: usize,
    },
    /// GMRES, or conjugate gradients, did not reach its tolerance.
    #[error("the iterative linear solver did not converge in {iterations} iterations")]
    #[non_exhaustive]
    KrylovFailed {
        /// The iterations made.
        iterations: usize,
    },
    /// The equations of an adjoint step could not be solved.
    #[error("the adjoint iteration did not converge")]
    AdjointFailed,
    /// The tolerances ask for a step below the least allowed, or below what `f64` resolves.
    #[error("the step size fell to {step:e}")]
    #[non_exhaustive]
    StepTooSmall {
        /// The step that was needed.
        step: f64,
    },
    /// The limit on the number of steps was reached.
    #[error("more than {limit} steps are needed")]
    #[non_exhaustive]
    TooManySteps {
        /// The limit.
        limit: usize,
    },
    /// An event's [resets](crate::Event::reset) follow each other without end, as the last bounces of a
    /// ball do, or a switch with no hysteresis.
    #[error(
        "the resets of event {event} pile up without end; give it some hysteresis, or let a reset bring the motion to rest"
    )]
    #[non_exhaustive]
    Chatter {
        /// The event's number.
        event: usize,
    },
    /// The [time of an event](crate::Qoi::crossing_time) was asked for, and the run did not meet it.
    #[error("event {event} did not fire, so it has no crossing time")]
    #[non_exhaustive]
    NoCrossing {
        /// The event's number.
        event: usize,
    },
    /// The work would need more memory than can be had.
    #[error("{what} is too large to hold; {remedy}")]
    #[non_exhaustive]
    TooLarge {
        /// What could not be stored.
        what: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// The request combines features that do not work together, or needs something not given.
    #[error("{what} is not supported; {remedy}")]
    #[non_exhaustive]
    Unsupported {
        /// The request.
        what: &'static str,
        /// What to do instead.
        remedy: &'static str,
    },
    /// One of the caller's functions failed.
    #[error("a callback failed: {0}")]
    Callback(CallbackError),
    /// One part of a distributed state met an error that no other variant can pass to all parts.
    #[error("on part {part}: {message}")]
    #[non_exhaustive]
    OnPart {
        /// The part, which under MPI is the rank.
        part: u32,
        /// Its error.
        message: String,
    },
    /// The parts of a distributed state made a call with different settings.
    #[error("the ranks differ in {what}, which must be the same on all")]
    #[non_exhaustive]
    PartsDiffer {
        /// The first setting that differs.
        what: &'static str,
    },
    /// A [`Checkpoint`](crate::Checkpoint) was taken with another problem or solver.
    #[error("the checkpoint is of another run, which differs in {what}")]
    #[non_exhaustive]
    OtherRun {
        /// The first thing that differs.
        what: &'static str,
    },
    /// No scheme of the [catalogue](crate::AnyScheme::catalogue) has this name.
    #[error("there is no scheme `{name}`; the catalogue has {}", known.join(", "))]
    #[non_exhaustive]
    UnknownScheme {
        /// The name that was given.
        name: Box<str>,
        /// Those that there are.
        known: &'static [&'static str],
    },
    /// The observer stopped the run.
    #[error("the observer cancelled the run")]
    Cancelled,
    /// [`solve_to`](crate::Solver::solve_to) or [`solve_within`](crate::Solver::solve_within) could
    /// not vouch for the requested accuracy.
    #[error(
        "the tolerance {tolerance:e} was not met: the error is only known to be within {reached:.2e}, because {reason}"
    )]
    #[non_exhaustive]
    ToleranceNotMet {
        /// The accuracy asked for. For `solve_within` it is the relative tolerance, unless that is zero.
        tolerance: f64,
        /// The error that the best result's estimate vouches for, with a margin for its uncertainty.
        reached: f64,
        /// What ended the refinement.
        reason: Obstacle,
    },
}

/// What kept [`solve_to`](crate::Solver::solve_to) or [`solve_within`](crate::Solver::solve_within)
/// from its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Obstacle {
    /// Rounding errors are as large as the tolerance.
    Rounding,
    /// The problem amplifies rounding errors beyond it, as a chaotic one does.
    Sensitivity,
    /// It needs more steps than [`max_steps`](crate::Solver::max_steps) allows.
    StepLimit,
    /// A declared derivative does not match its term, so that no estimate holds.
    WrongDerivative,
    /// Finer meshes stopped making progress.
    NoProgress,
    /// The solution only just meets or misses an event, or two things happen at about the same time.
    Events,
    /// A [hook](crate::Problem::with_step_hook) changes the state by that much, however short the steps.
    Hook,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Rounding => "rounding errors are that large",
            Self::Sensitivity => "the problem amplifies rounding errors beyond it",
            Self::StepLimit => "more than `max_steps` steps are needed",
            Self::WrongDerivative => "a declared derivative does not match its term",
            Self::NoProgress => "refining the mesh did not converge",
            Self::Hook => "a hook changes the state by that much, however short the steps",
            Self::Events => "it stays unclear which events occur, or in which order",
        })
    }
}
