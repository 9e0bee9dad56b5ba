//! A safe wrapper over the part of SUNDIALS that the benchmarks use.

pub mod arkode;
mod callbacks;
pub mod cvode;
mod handle;
mod linear_algebra;
mod setup;

pub use linear_algebra::LinearSolver;

pub fn version() -> String {
    use sundials_sys::{SUNDIALS_VERSION_MAJOR, SUNDIALS_VERSION_MINOR, SUNDIALS_VERSION_PATCH};
    format!("{SUNDIALS_VERSION_MAJOR}.{SUNDIALS_VERSION_MINOR}.{SUNDIALS_VERSION_PATCH}")
}
