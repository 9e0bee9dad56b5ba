//! The functions through which SUNDIALS calls a workload.
//!
//! All of them rely on the same contract: `data` points to a live `UserData<W>`, the vectors
//! are serial, the output overlaps no input, and a matrix suits the linear solver in `data`.

use std::ffi::{c_int, c_void};
use std::slice;

use sundials_sys::{
    _N_VectorContent_Serial, _SUNMatrixContent_Band, _SUNMatrixContent_Dense,
    _SUNMatrixContent_Sparse, N_Vector, SUNMatrix,
};

use super::LinearSolver;
use crate::workloads::Workload;

const SUCCESS: c_int = 0;
const FAILURE: c_int = -1;

pub struct UserData<'a, W> {
    pub workload: W,
    pub linear_solver: LinearSolver<'a>,
}

/// The elements of a vector, found without a call into C.
///
/// # Safety
/// `vector` must be a live serial vector.
pub unsafe fn elements(vector: N_Vector) -> *mut [f64] {
    // SAFETY: a serial vector's content has this type.
    let content = unsafe { &*(*vector).content.cast::<_N_VectorContent_Serial>() };
    std::ptr::slice_from_raw_parts_mut(content.data, content.length as usize)
}

pub unsafe extern "C" fn explicit<W: Workload>(
    _t: f64,
    y: N_Vector,
    out: N_Vector,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        (*data.cast::<UserData<W>>())
            .workload
            .explicit(&*elements(y), &mut *elements(out))
    };
    SUCCESS
}

pub unsafe extern "C" fn implicit<W: Workload>(
    _t: f64,
    y: N_Vector,
    out: N_Vector,
    data: *mut c_void,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe {
        (*data.cast::<UserData<W>>())
            .workload
            .implicit(&*elements(y), &mut *elements(out))
    };
    SUCCESS
}

/// The product of a linear implicit part's Jacobian with `direction`, which is `g(direction)`.
pub unsafe extern "C" fn linear_jacobian_times<W: Workload>(
    direction: N_Vector,
    out: N_Vector,
    t: f64,
    _y: N_Vector,
    _g: N_Vector,
    data: *mut c_void,
    _scratch: N_Vector,
) -> c_int {
    // SAFETY: the module's contract.
    unsafe { implicit::<W>(t, direction, out, data) }
}

/// Fills the matrix, which the integrator has zeroed, for whichever direct solver is in use.
pub unsafe extern "C" fn jacobian<W: Workload>(
    _t: f64,
    y: N_Vector,
    _g: N_Vector,
    matrix: SUNMatrix,
    data: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    // SAFETY: the module's contract. Each slice has the length that the matrix states for it.
    unsafe {
        let UserData {
            workload,
            linear_solver,
        } = &*data.cast::<UserData<W>>();
        let (y, content) = (&*elements(y), (*matrix).content);
        match linear_solver {
            LinearSolver::Dense => {
                let dense = &*content.cast::<_SUNMatrixContent_Dense>();
                let values = slice::from_raw_parts_mut(dense.data, dense.ldata as usize);
                workload.implicit_jacobian(y, |row, column, value| {
                    values[column * y.len() + row] += value
                });
            }
            LinearSolver::Band { .. } => {
                let band = &*content.cast::<_SUNMatrixContent_Band>();
                let values = slice::from_raw_parts_mut(band.data, band.ldata as usize);
                let (stride, diagonal) = (band.ldim as usize, band.s_mu as usize);
                workload.implicit_jacobian(y, |row, column, value| {
                    values[column * stride + diagonal + row - column] += value;
                });
            }
            LinearSolver::Klu(sparsity) => {
                let sparse = &*content.cast::<_SUNMatrixContent_Sparse>();
                let capacity = sparse.NNZ as usize;
                // Zeroing a sparse matrix erases its pattern too.
                let starts = slice::from_raw_parts_mut(sparse.indexptrs, sparse.NP as usize + 1);
                copy_indices(&sparsity.column_starts, starts);
                copy_indices(
                    &sparsity.rows,
                    slice::from_raw_parts_mut(sparse.indexvals, capacity),
                );
                let values = slice::from_raw_parts_mut(sparse.data, capacity);
                workload.implicit_jacobian(y, sparsity.assembler(values));
            }
            LinearSolver::ConjugateGradient { .. } | LinearSolver::BiCgStab => return FAILURE,
        }
    }
    SUCCESS
}

fn copy_indices(from: &[usize], to: &mut [i64]) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = from as i64;
    }
}
