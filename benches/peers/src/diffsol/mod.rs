//! diffsol, which has no IMEX methods, on the unsplit system `y' = f + g`.

mod constrained;
mod equations;
mod klu;
mod storage;

use diffsol::{
    DefaultDenseMatrix, FaerSparseLU, LinearSolver, NalgebraLU, OdeBuilder, OdeEquations,
    OdeSolverMethod, Tableau, TableauMat, TableauVec, VectorRef,
};
use diffsol_la::matrix::MatrixRef;
use imex_core::{Scheme, schemes::Ark436L2Sa};

pub use constrained::{dense_mass, solve_constrained};
pub use equations::Unsplit;
pub use klu::Klu;
pub use storage::Dense;
use storage::{Sparse, Storage};

use crate::Result;
use crate::workloads::{ExplicitJacobian, Workload};

/// In steps. It measures about a tenth faster than the defaults of 20 and 50.
const MAX_JACOBIAN_AGE: usize = 100;

pub type FaerLu = FaerSparseLU<f64>;
pub type DenseLu = NalgebraLU<f64>;

#[derive(Clone, Copy)]
pub enum Method {
    Bdf,
    Esdirk34,
}

/// The states at `times`, end to end, with `tolerance` as both the relative and the absolute one.
pub fn solve_at<Lu: LinearSolver<Sparse>>(
    system: &Unsplit<impl ExplicitJacobian + Clone, Sparse>,
    method: Method,
    tolerance: f64,
    times: &[f64],
) -> Result<Vec<f64>> {
    let mut problem = OdeBuilder::<Sparse>::new()
        .rtol(tolerance)
        .atol([tolerance])
        .build_from_eqn(system.clone())?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    problem.ode_options.update_jacobian_after_steps = MAX_JACOBIAN_AGE;
    problem.ode_options.update_rhs_jacobian_after_steps = MAX_JACOBIAN_AGE;
    match method {
        Method::Bdf => step_through(problem.bdf::<Lu>()?, times),
        Method::Esdirk34 => step_through(problem.esdirk34::<Lu>()?, times),
    }
}

/// The final state after equal steps of the implicit half of `ARK4(3)6L[2]SA`, with these tolerances for Newton's
/// method.
pub fn solve_uniform<M: Storage<V: DefaultDenseMatrix>, Lu: LinearSolver<M>>(
    system: &Unsplit<impl ExplicitJacobian + Clone, M>,
    steps: usize,
    (relative, absolute): (f64, f64),
) -> Result<Vec<f64>>
where
    for<'a> &'a M: MatrixRef<M>,
    for<'a> &'a M::V: VectorRef<M::V>,
{
    let mut problem = OdeBuilder::<M>::new()
        .rtol(relative)
        .atol([absolute])
        .h0(system.workload.end_time() / steps as f64)
        .build_from_eqn(system.clone())?;
    problem.ode_options.fixed_step = true;
    problem.ode_options.max_number_timesteps = usize::MAX;
    problem.ode_options.max_nonlinear_solver_failures = usize::MAX;
    let tableau = implicit_ark436();
    let state = problem.rk_state(&tableau)?;
    let mut solver = problem.sdirk_solver::<Lu, <M::V as DefaultDenseMatrix>::M>(state, tableau)?;
    for _ in 0..steps {
        solver.step()?;
    }
    Ok(M::elements(solver.state().y).to_vec())
}

fn implicit_ark436() -> Tableau<f64> {
    let (pair, stages) = (Ark436L2Sa::TABLEAU, Ark436L2Sa::STAGES);
    let by_columns =
        Vec::from_iter((0..stages * stages).map(|at| pair.b()[at % stages][at / stages]));
    Tableau::new(
        TableauMat::from_slice(stages, stages, &by_columns),
        TableauVec::from_slice(pair.w_tilde()),
        TableauVec::from_slice(pair.d()),
        // Equal steps estimate no error.
        TableauVec::zeros(stages),
        Ark436L2Sa::ORDER,
        None,
    )
}

/// Steps past each time and interpolates, since a shortened step would cost a factorisation.
/// diffsol's own `solve` would also store every step.
fn step_through<'a, E: OdeEquations<T = f64, M: Storage> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    times: &[f64],
) -> Result<Vec<f64>> {
    let mut state = solver.state().y.clone();
    let mut states = Vec::with_capacity(times.len() * E::M::elements(&state).len());
    for &time in times {
        while solver.state().t < time {
            solver.step()?;
        }
        solver.interpolate_inplace(time, &mut state)?;
        states.extend_from_slice(E::M::elements(&state));
    }
    Ok(states)
}
