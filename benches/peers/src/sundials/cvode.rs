//! CVODE's BDF methods, on the unsplit system `y' = f + g`.

use std::ffi::c_int;
use std::ptr::null_mut;

use sundials_sys::{
    CV_BDF, CV_NORMAL, CVode, CVodeCreate, CVodeFree, CVodeInit, CVodeSStolerances, CVodeSetJacFn,
    CVodeSetLinearSolver, CVodeSetMaxNumSteps, CVodeSetUserData,
};

use super::LinearSolver;
use super::callbacks::{elements, implicit, jacobian};
use super::handle::{Handle, checked};
use super::setup::{MAX_STEPS, Setup};
use crate::Result;
use crate::workloads::{ExplicitJacobian, Summed};

/// The states at `times`, end to end, with `tolerance` as both the relative and the absolute one. A Krylov
/// solver differences its products, which takes one evaluation each.
pub fn solve_at<W: ExplicitJacobian + Clone>(
    workload: &W,
    linear_solver: LinearSolver,
    tolerance: f64,
    times: &[f64],
) -> Result<Vec<f64>> {
    let setup = Setup::new(Summed::new(workload.clone()), linear_solver, false)?;
    let (state, algebra) = (setup.state.get(), &setup.linear_algebra);
    let mut states = Vec::with_capacity(times.len() * workload.unknowns());
    // SAFETY: the memory is released before the setup that it points to, whose data suit the callbacks.
    unsafe {
        let owner = CVodeCreate(CV_BDF as c_int, setup.context.get());
        let owner = Handle::new(owner, |mut memory| CVodeFree(&mut memory))?;
        let (memory, matrix) = (
            owner.get(),
            algebra.matrix.as_ref().map_or(null_mut(), Handle::get),
        );
        checked!(CVodeInit(memory, Some(implicit::<Summed<W>>), 0.0, state));
        checked!(CVodeSetUserData(memory, setup.data.get().cast()));
        checked!(CVodeSStolerances(memory, tolerance, tolerance));
        checked!(CVodeSetMaxNumSteps(memory, MAX_STEPS.into()));
        checked!(CVodeSetLinearSolver(memory, algebra.solver.get(), matrix));
        if !matrix.is_null() {
            checked!(CVodeSetJacFn(memory, Some(jacobian::<Summed<W>>)));
        }
        for &time in times {
            checked!(CVode(memory, time, state, &mut 0.0, CV_NORMAL as c_int));
            states.extend_from_slice(&*elements(state));
        }
    }
    Ok(states)
}
