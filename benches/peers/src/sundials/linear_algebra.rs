//! The SUNDIALS objects behind each choice of linear solver.

use std::ffi::c_int;

use sundials_sys::{
    _generic_N_Vector, _generic_SUNLinearSolver, _generic_SUNMatrix, N_VGetLength, SUN_PREC_NONE,
    SUNBandMatrix, SUNContext_, SUNDenseMatrix, SUNLinSol_Band, SUNLinSol_Dense, SUNLinSol_KLU,
    SUNLinSol_KLUSetOrdering, SUNLinSol_PCG, SUNLinSol_SPBCGS, SUNLinSolFree, SUNMatDestroy,
    SUNSparseMatrix,
};

use super::handle::{Handle, checked};
use crate::Result;
use crate::sparsity::Sparsity;

const MAX_KRYLOV_ITERATIONS: c_int = 1000;
const KLU_AMD_ORDERING: c_int = 0;
const CSC_MAT: c_int = 0;

#[derive(Clone, Copy)]
pub enum LinearSolver<'a> {
    Dense,
    Band {
        half_bandwidth: usize,
    },
    /// KLU with the AMD ordering, on the recorded pattern of the implicit Jacobian.
    Klu(&'a Sparsity),
    /// Matrix-free and unpreconditioned, for a linear, symmetric implicit part.
    /// It stops at `tolerance_factor` times the tolerance of Newton's method.
    ConjugateGradient {
        tolerance_factor: f64,
    },
    /// Matrix-free and unpreconditioned, for any Jacobian.
    BiCgStab,
}

pub struct LinearAlgebra {
    pub solver: Handle<_generic_SUNLinearSolver>,
    pub matrix: Option<Handle<_generic_SUNMatrix>>,
}

impl LinearAlgebra {
    /// # Safety
    /// The context must outlive the result.
    pub unsafe fn new(
        choice: LinearSolver,
        state: &Handle<_generic_N_Vector>,
        context: &Handle<SUNContext_>,
    ) -> Result<Self> {
        let (state, context) = (state.get(), context.get());
        // SAFETY: each object is checked before use, and released once, by its own destructor.
        unsafe {
            let size = N_VGetLength(state);
            let own_matrix = |matrix| Handle::new(matrix, |matrix| SUNMatDestroy(matrix));
            let (solver, matrix) = match choice {
                LinearSolver::Dense => {
                    let matrix = own_matrix(SUNDenseMatrix(size, size, context))?;
                    (SUNLinSol_Dense(state, matrix.get(), context), Some(matrix))
                }
                LinearSolver::Band { half_bandwidth } => {
                    let width = half_bandwidth as i64;
                    let matrix = own_matrix(SUNBandMatrix(size, width, width, context))?;
                    (SUNLinSol_Band(state, matrix.get(), context), Some(matrix))
                }
                LinearSolver::Klu(sparsity) => {
                    assert_eq!(sparsity.column_starts.len() as i64, size + 1);
                    let entries = sparsity.rows.len() as i64;
                    let matrix =
                        own_matrix(SUNSparseMatrix(size, size, entries, CSC_MAT, context))?;
                    (SUNLinSol_KLU(state, matrix.get(), context), Some(matrix))
                }
                LinearSolver::BiCgStab => {
                    let side = SUN_PREC_NONE as c_int;
                    (
                        SUNLinSol_SPBCGS(state, side, MAX_KRYLOV_ITERATIONS, context),
                        None,
                    )
                }
                LinearSolver::ConjugateGradient { .. } => {
                    let side = SUN_PREC_NONE as c_int;
                    (
                        SUNLinSol_PCG(state, side, MAX_KRYLOV_ITERATIONS, context),
                        None,
                    )
                }
            };
            let solver = Handle::new(solver, |solver| assert_eq!(SUNLinSolFree(solver), 0))?;
            if let LinearSolver::Klu(_) = choice {
                checked!(SUNLinSol_KLUSetOrdering(solver.get(), KLU_AMD_ORDERING));
            }
            Ok(Self { solver, matrix })
        }
    }
}
