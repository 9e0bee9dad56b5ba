//! A workload behind diffsol's traits. Its closure interface would build the Jacobian from
//! coloured products; this writes the analytic entries straight into the matrix.

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef, Op,
    ParameterisedOp, UnitCallable,
};

use super::storage::Storage;
use crate::Result;
use crate::sparsity::Sparsity;
use crate::workloads::{ExplicitJacobian, Summed, Workload};

/// The type of the operators that these equations lack, such as a mass matrix.
type Absent<'a, M> = ParameterisedOp<'a, UnitCallable<M>>;

#[derive(Clone)]
pub struct Unsplit<W, M: Storage> {
    pub(super) workload: Summed<W>,
    sparsity: Sparsity,
    pattern: Option<M::Sparsity>,
    context: M::C,
}

impl<W: ExplicitJacobian, M: Storage> Unsplit<W, M> {
    pub fn new(workload: W) -> Result<Self> {
        let (size, y, workload) = (
            workload.unknowns(),
            workload.initial_state(),
            Summed::new(workload),
        );
        let sparsity = Sparsity::record(size, |entry| {
            workload.implicit_jacobian(&y, &mut *entry);
        });
        if !M::is_sparse() && sparsity.rows.len() != size * size {
            return Err("a dense matrix is assembled as a full sparse one".into());
        }
        let pattern = || M::Sparsity::try_from_indices(size, size, sparsity.positions().collect());
        Ok(Self {
            pattern: M::is_sparse().then(pattern).transpose()?,
            workload,
            sparsity,
            context: M::C::default(),
        })
    }
}

impl<W: ExplicitJacobian, M: Storage> Op for Unsplit<W, M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.workload.unknowns()
    }

    fn nout(&self) -> usize {
        self.workload.unknowns()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<W: ExplicitJacobian, M: Storage> NonLinearOp for Unsplit<W, M> {
    fn call_inplace(&self, y: &M::V, _t: f64, out: &mut M::V) {
        self.workload.implicit(M::elements(y), M::elements_mut(out));
    }
}

impl<W: ExplicitJacobian, M: Storage> NonLinearOpJacobian for Unsplit<W, M> {
    fn jac_mul_inplace(&self, y: &M::V, _t: f64, direction: &M::V, out: &mut M::V) {
        let (direction, out) = (M::elements(direction), M::elements_mut(out));
        out.fill(0.0);
        self.workload
            .implicit_jacobian(M::elements(y), |row, column, value| {
                out[row] += value * direction[column];
            });
    }

    fn jacobian_inplace(&self, y: &M::V, _t: f64, matrix: &mut M) {
        (self.workload)
            .implicit_jacobian(M::elements(y), self.sparsity.assembler(matrix.by_columns()));
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        self.pattern.clone()
    }
}

impl<W: ExplicitJacobian, M: Storage> ConstantOp for Unsplit<W, M> {
    fn call_inplace(&self, _t: f64, out: &mut M::V) {
        M::elements_mut(out).copy_from_slice(&self.workload.initial_state());
    }
}

impl<'a, W: ExplicitJacobian, M: Storage> OdeEquationsRef<'a> for Unsplit<W, M> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = Absent<'a, M>;
    type Root = Absent<'a, M>;
    type Out = Absent<'a, M>;
    type Reset = Absent<'a, M>;
}

impl<W: ExplicitJacobian, M: Storage> OdeEquations for Unsplit<W, M> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<Absent<'_, M>> {
        None
    }

    fn set_params(&mut self, _parameters: &M::V) {}

    fn get_params(&self, _parameters: &mut M::V) {}
}
