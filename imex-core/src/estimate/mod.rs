//! The error in a quantity of interest. The reference gives its total, and the adjoint shares that out.

// Each module imports only those above it in this list.
mod cuts;
mod differences;
mod options;
mod result;
mod retake;
#[cfg(feature = "serde")]
mod stored;
mod subinterval;

mod dependence;

mod contributions;
mod passage;
mod quantity;

mod ingredient;

mod parameters;

mod qoi;

pub mod local;

mod requests;
mod split;
mod track;

mod resolution;
mod saltation;

mod sweep;
mod verdict;

mod survey;

mod calls;

pub(crate) use calls::estimate;
pub(crate) use ingredient::Ingredient;
pub use options::EstimateOptions;
pub use parameters::Parameters;
pub use qoi::Qoi;
pub(crate) use quantity::Quantity;
pub(crate) use requests::CHANGED_STATES;
pub(crate) use requests::facets;
pub use result::{Contribution, Estimate};
pub(crate) use survey::{Forecast, Survey};
