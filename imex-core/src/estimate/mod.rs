//! The error in a quantity of interest: the residual of the run, weighed by the adjoint.

mod curvature;
mod margins;
mod options;
mod outcome;
mod parameters;
mod piece;
mod qoi;
mod result;
mod split;
mod strategy;
mod sweep;
mod switching;
mod tally;

pub use options::EstimateOptions;
pub use parameters::Parameters;
pub use qoi::Qoi;
pub use result::{Contribution, Estimate};
