//! What can go wrong, and when it did.

mod advice;
mod kind;

use std::fmt;

pub(crate) use advice::Circumstance;
use advice::advice;
pub use kind::{ErrorKind, Obstacle};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure: its cause, and the time of the integration at which it arose. Its message adds what
/// may help in the case at hand.
#[derive(Clone, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq)]
struct Details {
    kind: ErrorKind,
    time: Option<f64>,
    circumstance: Option<Circumstance>,
}

impl Error {
    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.0.kind
    }

    /// The time at which it arose, or that was refused. `None` for a cause that has no time.
    pub fn time(&self) -> Option<f64> {
        self.0.time
    }

    #[cold]
    pub(crate) fn at(mut self, time: f64) -> Self {
        self.0.time = Some(time);
        self
    }

    /// Notes the circumstance, unless code nearer the cause has done so.
    #[cold]
    pub(crate) fn under(mut self, circumstance: Circumstance) -> Self {
        self.0.circumstance.get_or_insert(circumstance);
        self
    }

    /// With this time, unless it has one.
    pub(crate) fn or_at(self, time: f64) -> Self {
        let time = self.time().unwrap_or(time);
        self.at(time)
    }

    /// Whether a run with shorter steps may succeed.
    pub(crate) fn is_mendable(&self) -> bool {
        self.is_recoverable()
            || matches!(
                self.kind(),
                ErrorKind::StepTooSmall { .. } | ErrorKind::NoCrossing { .. }
            )
    }

    /// Whether a shorter step may succeed.
    pub(crate) fn is_recoverable(&self) -> bool {
        match self.kind() {
            ErrorKind::Callback(error) => error.is_recoverable(),
            ErrorKind::NotFinite { .. }
            | ErrorKind::SingularMatrix
            | ErrorKind::NewtonFailed { .. }
            | ErrorKind::KrylovFailed { .. }
            | ErrorKind::WrongBranch
            | ErrorKind::AdjointFailed => true,
            _ => false,
        }
    }
}

/// For work that can be done without.
pub(crate) trait UnlessRecoverable<T> {
    /// `None` in place of an error that another point or a shorter step might avoid.
    fn unless_recoverable(self) -> Result<Option<T>>;
}

impl<T> UnlessRecoverable<T> for Result<T> {
    fn unless_recoverable(self) -> Result<Option<T>> {
        match self {
            Err(error) if error.is_recoverable() => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(Details {
            kind,
            time: None,
            circumstance: None,
        }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(time) = self.time() {
            write!(f, "at t = {time:?}: ")?;
        }
        self.kind().fmt(f)?;
        advice(self.kind(), self.0.circumstance).map_or(Ok(()), |advice| write!(f, "; {advice}"))
    }
}

/// `main` prints this form, so it carries the message as well as the variant.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:?})", self.kind())
    }
}

impl std::error::Error for Error {}

impl ErrorKind {
    #[cold]
    pub(crate) fn at(self, time: f64) -> Error {
        Error::from(self).at(time)
    }
}

pub(crate) fn check_size(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), ErrorKind> {
    if expected == found {
        Ok(())
    } else {
        Err(ErrorKind::Dimension {
            what,
            expected,
            found,
        })
    }
}

pub(crate) fn require(
    holds: bool,
    what: &'static str,
    found: f64,
    requirement: &'static str,
) -> Result<(), ErrorKind> {
    if holds {
        Ok(())
    } else {
        Err(ErrorKind::InvalidInput {
            what,
            found,
            requirement,
        })
    }
}

/// A failure of one of the caller's own functions.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct CallbackError {
    message: Box<str>,
    recoverable: bool,
}

impl CallbackError {
    /// A failure that ends the run.
    pub fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string().into(),
            recoverable: false,
        }
    }

    /// A failure that a shorter step may avoid, such as a trial state outside the model's domain.
    /// Adaptive runs retry; runs on a fixed mesh end.
    pub fn recoverable(message: impl fmt::Display) -> Self {
        Self {
            recoverable: true,
            ..Self::new(message)
        }
    }

    /// Whether it was made by [`recoverable`](Self::recoverable).
    pub fn is_recoverable(&self) -> bool {
        self.recoverable
    }
}

impl From<CallbackError> for ErrorKind {
    fn from(error: CallbackError) -> Self {
        Self::Callback(error)
    }
}
