//! A safe wrapper over the part of ARKODE that the benchmarks use.

mod callbacks;
mod ffi;
mod handle;
mod integrator;
mod linear_algebra;
mod options;

pub use integrator::Integrator;
pub use options::{LinearSolver, Options, Pair, Predictor, Stepping};

use crate::Result;
use crate::workloads::Workload;

/// Sets ARKODE up, integrates `workload`, and returns its final state.
pub fn solve(workload: &(impl Workload + Clone), options: Options) -> Result<Vec<f64>> {
    Ok(Integrator::new(workload.clone(), options)?.run()?.to_vec())
}

pub fn version() -> String {
    use sundials_sys::{SUNDIALS_VERSION_MAJOR, SUNDIALS_VERSION_MINOR, SUNDIALS_VERSION_PATCH};
    format!("{SUNDIALS_VERSION_MAJOR}.{SUNDIALS_VERSION_MINOR}.{SUNDIALS_VERSION_PATCH}")
}
