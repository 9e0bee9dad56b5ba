//! The model problems and reference figures that the examples, tests and benchmarks share.

pub mod alfven;
mod by_name;
pub mod classic;
pub mod constrained;
pub mod field;
#[cfg(doctest)]
mod manual;
pub mod paper;
pub mod plane;
pub mod stiff;
pub mod table;
mod term;

pub use term::{Model, OnSlices, Rhs, Vector, differenced, model, restated};
