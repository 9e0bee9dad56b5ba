//! diffsol, which has no IMEX methods, on the unsplit system `y' = f + g`.

mod constrained;
mod equations;
mod klu;

use diffsol::{
    FaerSparseLU, FaerSparseMat, LinearSolver, OdeBuilder, OdeEquations, OdeSolverMethod, Vector,
};

pub use constrained::{dense_mass, solve_constrained};
pub use equations::Unsplit;
pub use klu::Klu;

use crate::Result;
use crate::workloads::ExplicitJacobian;

/// In steps. It measures about a tenth faster than the defaults of 20 and 50.
const MAX_JACOBIAN_AGE: usize = 100;

type SparseMatrix = FaerSparseMat<f64>;

pub type FaerLu = FaerSparseLU<f64>;

#[derive(Clone, Copy)]
pub enum Method {
    Bdf,
    Esdirk34,
}

/// Returns the final state, with `tolerance` as both the relative and the absolute one.
pub fn solve<Lu: LinearSolver<SparseMatrix>>(
    system: &Unsplit<impl ExplicitJacobian + Clone>,
    method: Method,
    tolerance: f64,
) -> Result<Vec<f64>> {
    let mut problem = OdeBuilder::<SparseMatrix>::new()
        .rtol(tolerance)
        .atol([tolerance])
        .build_from_eqn(system.clone())?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    problem.ode_options.update_jacobian_after_steps = MAX_JACOBIAN_AGE;
    problem.ode_options.update_rhs_jacobian_after_steps = MAX_JACOBIAN_AGE;
    let end_time = system.workload.end_time();
    match method {
        Method::Bdf => step_until(problem.bdf::<Lu>()?, end_time),
        Method::Esdirk34 => step_until(problem.esdirk34::<Lu>()?, end_time),
    }
}

/// Steps past the end and interpolates, since a shortened last step would cost a factorisation.
/// diffsol's own `solve` would also store every step.
fn step_until<'a, E: OdeEquations<T = f64> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    end_time: f64,
) -> Result<Vec<f64>> {
    while solver.state().t < end_time {
        solver.step()?;
    }
    Ok(solver.interpolate(end_time)?.clone_as_vec())
}
