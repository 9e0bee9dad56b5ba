//! ARKODE's declarations: sundials-sys links the library but binds none of it.

use std::ffi::{c_char, c_int, c_long, c_void};

use sundials_sys::{N_Vector, SUNContext, SUNLinearSolver, SUNMatrix};

pub type Memory = *mut c_void;

pub type RhsFn = unsafe extern "C" fn(f64, N_Vector, N_Vector, *mut c_void) -> c_int;
pub type JacobianFn = unsafe extern "C" fn(
    f64,
    N_Vector,
    N_Vector,
    SUNMatrix,
    *mut c_void,
    N_Vector,
    N_Vector,
    N_Vector,
) -> c_int;
pub type JacobianTimesSetupFn = unsafe extern "C" fn(f64, N_Vector, N_Vector, *mut c_void) -> c_int;
pub type JacobianTimesFn = unsafe extern "C" fn(
    N_Vector,
    N_Vector,
    f64,
    N_Vector,
    N_Vector,
    *mut c_void,
    N_Vector,
) -> c_int;

pub const ARK_NORMAL: c_int = 1;
pub const ARK_ONE_STEP: c_int = 2;
pub const ARK_INTERP_NONE: c_int = -1;
pub const MAXIMUM_ORDER_PREDICTOR: c_int = 1;

unsafe extern "C" {
    pub fn ARKStepCreate(
        explicit: RhsFn,
        implicit: RhsFn,
        t0: f64,
        y0: N_Vector,
        context: SUNContext,
    ) -> Memory;
    pub fn ARKStepReInit(
        memory: Memory,
        explicit: RhsFn,
        implicit: RhsFn,
        t0: f64,
        y0: N_Vector,
    ) -> c_int;
    pub fn ARKStepSetTableName(
        memory: Memory,
        implicit: *const c_char,
        explicit: *const c_char,
    ) -> c_int;
    pub fn ARKodeEvolve(
        memory: Memory,
        until: f64,
        y: N_Vector,
        reached: *mut f64,
        task: c_int,
    ) -> c_int;
    pub fn ARKodeFree(memory: *mut Memory);
    pub fn ARKodeSStolerances(memory: Memory, rtol: f64, atol: f64) -> c_int;
    pub fn ARKodeSetAutonomous(memory: Memory, autonomous: c_int) -> c_int;
    pub fn ARKodeSetDeduceImplicitRhs(memory: Memory, deduce: c_int) -> c_int;
    pub fn ARKodeSetEpsLin(memory: Memory, factor: f64) -> c_int;
    pub fn ARKodeSetFixedStep(memory: Memory, step: f64) -> c_int;
    pub fn ARKodeSetInterpolantDegree(memory: Memory, degree: c_int) -> c_int;
    pub fn ARKodeSetInterpolantType(memory: Memory, kind: c_int) -> c_int;
    pub fn ARKodeSetJacFn(memory: Memory, jacobian: JacobianFn) -> c_int;
    pub fn ARKodeSetJacTimes(
        memory: Memory,
        setup: Option<JacobianTimesSetupFn>,
        times: JacobianTimesFn,
    ) -> c_int;
    pub fn ARKodeSetLinear(memory: Memory, time_dependent: c_int) -> c_int;
    pub fn ARKodeSetLinearSolver(
        memory: Memory,
        solver: SUNLinearSolver,
        matrix: SUNMatrix,
    ) -> c_int;
    pub fn ARKodeSetMaxNonlinIters(memory: Memory, iterations: c_int) -> c_int;
    pub fn ARKodeSetMaxNumSteps(memory: Memory, steps: c_long) -> c_int;
    pub fn ARKodeSetNonlinConvCoef(memory: Memory, factor: f64) -> c_int;
    pub fn ARKodeSetPredictorMethod(memory: Memory, method: c_int) -> c_int;
    pub fn ARKodeSetStopTime(memory: Memory, time: f64) -> c_int;
    pub fn ARKodeSetUserData(memory: Memory, data: *mut c_void) -> c_int;
}
