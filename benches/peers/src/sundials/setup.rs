//! All that an integrator points to.

use std::ptr::null_mut;

use sundials_sys::{
    _generic_N_Vector, N_VDestroy, N_VEnableFusedOps_Serial, N_VNew_Serial, SUNContext_,
    SUNContext_Create, SUNContext_Free,
};

use super::callbacks::{UserData, elements};
use super::handle::{Handle, checked};
use super::linear_algebra::{LinearAlgebra, LinearSolver};
use crate::Result;
use crate::workloads::Workload;

const SUN_COMM_NULL: std::ffi::c_int = 0;
pub const MAX_STEPS: i32 = 10_000_000;

/// The fields drop in order, each before those that it points to.
pub struct Setup<'a, W> {
    pub linear_algebra: LinearAlgebra,
    pub state: Handle<_generic_N_Vector>,
    pub data: Handle<UserData<'a, W>>,
    pub context: Handle<SUNContext_>,
}

impl<'a, W: Workload> Setup<'a, W> {
    pub fn new(
        workload: W,
        linear_solver: LinearSolver<'a>,
        fused_vector_operations: bool,
    ) -> Result<Self> {
        let initial_state = workload.initial_state();
        let data = Box::new(UserData {
            workload,
            linear_solver,
        });
        // SAFETY: each object is checked before use, and released once, by its own destructor.
        unsafe {
            let data = Handle::new(Box::into_raw(data), |data| drop(Box::from_raw(data)))?;
            let mut context = null_mut();
            checked!(SUNContext_Create(SUN_COMM_NULL, &mut context));
            let context = Handle::new(context, |mut context| {
                assert_eq!(SUNContext_Free(&mut context), 0);
            })?;
            let state = N_VNew_Serial(initial_state.len() as i64, context.get());
            let state = Handle::new(state, |state| N_VDestroy(state))?;
            (*elements(state.get())).copy_from_slice(&initial_state);
            // The integrator's own vectors are clones of this one, and inherit the choice.
            checked!(N_VEnableFusedOps_Serial(
                state.get(),
                fused_vector_operations.into()
            ));
            let linear_algebra = LinearAlgebra::new(linear_solver, &state, &context)?;
            Ok(Self {
                linear_algebra,
                state,
                data,
                context,
            })
        }
    }
}
