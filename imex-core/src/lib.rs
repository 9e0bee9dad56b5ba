//! IMEX Runge-Kutta solvers with error estimates.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
mod linalg;
mod scheme;
pub mod schemes;

pub use error::{CallbackError, Error, ErrorKind};
pub use linalg::{Matrix, Pattern, Structure};
pub use nalgebra;
pub use scheme::{Interpolation, Scheme, Tableau};

#[doc(hidden)]
pub mod __private {
    pub use crate::scheme::private::*;
}
