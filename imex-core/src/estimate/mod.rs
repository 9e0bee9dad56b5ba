//! The error in a quantity of interest. The reference gives its total, and the adjoint shares that out.

// Each module imports only those above it in this list.
mod cuts;
mod differences;
mod options;
mod result;
mod retake;
mod subinterval;

mod parameters;

mod contributions;
mod passage;
mod qoi;

mod requests;
mod split;
mod track;

mod resolution;
mod saltation;

mod sweep;
mod verdict;

mod calls;

pub(crate) use calls::{Forecast, Survey};
pub use options::EstimateOptions;
pub use parameters::Parameters;
pub use qoi::Qoi;
pub use result::{Contribution, Estimate};
