//! ARKODE's additive Runge-Kutta methods.

mod ffi;
mod integrator;
mod options;

pub use integrator::Integrator;
pub use options::{Options, Pair, Predictor, Stepping};

use crate::Result;
use crate::workloads::Workload;

/// Sets ARKODE up, integrates `workload`, and returns its final state.
pub fn solve(workload: &(impl Workload + Clone), options: Options) -> Result<Vec<f64>> {
    Ok(Integrator::new(workload.clone(), options)?.run()?.to_vec())
}

/// The states at `times`, end to end, from adaptive steps.
pub fn solve_at(
    workload: &(impl Workload + Clone),
    options: Options,
    times: &[f64],
) -> Result<Vec<f64>> {
    let mut integrator = Integrator::new(workload.clone(), options)?;
    let mut states = Vec::with_capacity(times.len() * workload.unknowns());
    for &time in times {
        states.extend_from_slice(integrator.advance_to(time)?);
    }
    Ok(states)
}
