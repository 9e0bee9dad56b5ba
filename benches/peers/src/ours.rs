//! The workloads as problems of imex-core, through its public API.

use imex_core::{
    CallbackError, DenseOutput, Keep, Linearity, Matrix, Problem, Scheme, Solver, State, Structure,
    System, Term,
};

use crate::Result;
use crate::workloads::Workload;

#[derive(Clone)]
pub struct Explicit<W>(pub W);

#[derive(Clone)]
pub struct Implicit<W>(pub W, pub Structure);

impl<V: State, W: Workload> Term<V> for Explicit<W> {
    #[inline]
    fn eval(&self, _t: f64, y: &V, out: &mut V) -> std::result::Result<(), CallbackError> {
        self.0.explicit(y.values(), out.values_mut());
        Ok(())
    }
}

impl<V: State, W: Workload> Term<V> for Implicit<W> {
    #[inline]
    fn eval(&self, _t: f64, y: &V, out: &mut V) -> std::result::Result<(), CallbackError> {
        self.0.implicit(y.values(), out.values_mut());
        Ok(())
    }

    fn structure(&self) -> Structure {
        self.1.clone()
    }

    fn linearity(&self) -> Linearity {
        if W::IMPLICIT_IS_LINEAR {
            Linearity::Linear
        } else {
            Linearity::Nonlinear
        }
    }

    fn jacobian(
        &self,
        _t: f64,
        y: &V,
        out: &mut Matrix,
    ) -> Option<std::result::Result<(), CallbackError>> {
        self.0
            .implicit_jacobian(y.values(), |row, column, value| out.set(row, column, value));
        Some(Ok(()))
    }

    /// ARKODE's Krylov solver is given the same product.
    fn product(
        &self,
        _t: f64,
        _y: &V,
        v: &V,
        out: &mut V,
    ) -> Option<std::result::Result<(), CallbackError>> {
        W::IMPLICIT_IS_LINEAR.then(|| self.eval(0.0, v, out))
    }
}

pub fn problem<V: State, W: Workload + Clone>(
    workload: &W,
    initial: V,
    structure: Structure,
) -> Problem<V, Explicit<W>, Implicit<W>> {
    Problem::new(initial, (0.0, workload.end_time()))
        .explicit_term(Explicit(workload.clone()))
        .implicit_term(Implicit(workload.clone(), structure))
}

type AnyTerm = Box<dyn Term<Vec<f64>> + Send + Sync>;
pub type LongProblem = Problem<Vec<f64>, AnyTerm, AnyTerm>;

/// Its terms are behind pointers, as they are for SUNDIALS.
pub fn long_problem(
    workload: &(impl Workload + Clone + Send + Sync + 'static),
    structure: Structure,
) -> LongProblem {
    Problem::new(workload.initial_state(), (0.0, workload.end_time()))
        .explicit_term::<AnyTerm>(Box::new(Explicit(workload.clone())))
        .implicit_term::<AnyTerm>(Box::new(Implicit(workload.clone(), structure)))
}

/// The initial state of a workload with two unknowns.
pub fn pair(workload: &impl Workload) -> [f64; 2] {
    let initial = workload.initial_state();
    [initial[0], initial[1]]
}

pub fn banded(half_bandwidth: usize) -> Structure {
    Structure::Banded {
        lower: half_bandwidth,
        upper: half_bandwidth,
    }
}

/// The final state, which is all that the peers keep too.
pub fn solve<S: Scheme>(solver: Solver<S>, problem: &impl System) -> Result<Vec<f64>> {
    let solution = solver
        .keep(Keep::End)
        .solve(problem)
        .map_err(imex_core::Error::from)?;
    Ok(solution.final_state().values().to_vec())
}

/// The states at `times`, end to end. The last is the end of the span.
pub fn solve_at<S: Scheme>(
    solver: Solver<S>,
    problem: &impl System,
    times: &[f64],
) -> Result<Vec<f64>> {
    if times.len() == 1 {
        return solve(solver, problem);
    }
    let mut run = (solver
        .keep(Keep::End)
        .dense_output(DenseOutput::Interpolant))
    .start(problem)?;
    let mut states = Vec::with_capacity(times.len() * problem.initial_state().values().len());
    for &time in times {
        states.extend_from_slice(run.advance_to(time)?.values());
    }
    Ok(states)
}

/// The final state, once its global error has been found too.
pub fn solve_with_error<S: Scheme>(solver: Solver<S>, problem: &impl System) -> Result<Vec<f64>> {
    let solution = solver.solve(problem).map_err(imex_core::Error::from)?;
    std::hint::black_box(solution.global_error()?);
    Ok(solution.final_state().values().to_vec())
}

/// Runs `work` with this many threads for imex-core to use.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> Result<R> {
    Ok(rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()?
        .install(work))
}
