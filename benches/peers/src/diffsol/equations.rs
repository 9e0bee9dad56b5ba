//! A workload behind diffsol's traits. Its closure interface would build the Jacobian from
//! coloured products; this writes the analytic entries straight into the matrix.

use std::cell::RefCell;

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerContext, FaerVec, Matrix, NonLinearOp, NonLinearOpJacobian, OdeEquations,
    OdeEquationsRef, Op, ParameterisedOp, UnitCallable, Vector, VectorCommon,
};

use super::SparseMatrix;
use crate::Result;
use crate::sparsity::Sparsity;
use crate::workloads::ExplicitJacobian;

type State = FaerVec<f64>;
type Pattern = <SparseMatrix as Matrix>::Sparsity;
/// The type of the operators that these equations lack, such as a mass matrix.
type Absent<'a> = ParameterisedOp<'a, UnitCallable<SparseMatrix>>;

#[derive(Clone)]
pub struct Unsplit<W> {
    pub(super) workload: W,
    sparsity: Sparsity,
    pattern: Pattern,
    explicit_rate: RefCell<Vec<f64>>,
    context: FaerContext,
}

impl<W: ExplicitJacobian> Unsplit<W> {
    pub fn new(workload: W) -> Result<Self> {
        let (size, y) = (workload.unknowns(), workload.initial_state());
        let sparsity = Sparsity::record(size, |entry| total_jacobian(&workload, &y, entry));
        let pattern = <Pattern as MatrixSparsity<SparseMatrix>>::try_from_indices(
            size,
            size,
            sparsity.positions().collect(),
        )?;
        Ok(Self {
            workload,
            sparsity,
            pattern,
            explicit_rate: RefCell::new(vec![0.0; size]),
            context: FaerContext::new(),
        })
    }
}

fn total_jacobian(
    workload: &impl ExplicitJacobian,
    y: &[f64],
    mut entry: impl FnMut(usize, usize, f64),
) {
    workload.explicit_jacobian(y, &mut entry);
    workload.implicit_jacobian(y, &mut entry);
}

fn elements(vector: &State) -> &[f64] {
    vector.inner().col_as_slice(0)
}

fn elements_mut(vector: &mut State) -> &mut [f64] {
    vector.inner_mut().col_as_slice_mut(0)
}

impl<W: ExplicitJacobian> Op for Unsplit<W> {
    type T = f64;
    type V = State;
    type M = SparseMatrix;
    type C = FaerContext;

    fn context(&self) -> &FaerContext {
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

impl<W: ExplicitJacobian> NonLinearOp for Unsplit<W> {
    fn call_inplace(&self, y: &State, _t: f64, out: &mut State) {
        let (y, out) = (elements(y), elements_mut(out));
        let mut explicit_rate = self.explicit_rate.borrow_mut();
        self.workload.explicit(y, &mut explicit_rate);
        self.workload.implicit(y, out);
        for (out, rate) in out.iter_mut().zip(explicit_rate.iter()) {
            *out += rate;
        }
    }
}

impl<W: ExplicitJacobian> NonLinearOpJacobian for Unsplit<W> {
    fn jac_mul_inplace(&self, y: &State, _t: f64, direction: &State, out: &mut State) {
        let (direction, out) = (elements(direction), elements_mut(out));
        out.fill(0.0);
        total_jacobian(&self.workload, elements(y), |row, column, value| {
            out[row] += value * direction[column];
        });
    }

    fn jacobian_inplace(&self, y: &State, _t: f64, matrix: &mut SparseMatrix) {
        let values = matrix.inner_mut()[0].val_mut();
        total_jacobian(&self.workload, elements(y), self.sparsity.assembler(values));
    }

    fn jacobian_sparsity(&self) -> Option<Pattern> {
        Some(self.pattern.clone())
    }
}

impl<W: ExplicitJacobian> ConstantOp for Unsplit<W> {
    fn call_inplace(&self, _t: f64, out: &mut State) {
        elements_mut(out).copy_from_slice(&self.workload.initial_state());
    }
}

impl<'a, W: ExplicitJacobian> OdeEquationsRef<'a> for Unsplit<W> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = Absent<'a>;
    type Root = Absent<'a>;
    type Out = Absent<'a>;
    type Reset = Absent<'a>;
}

impl<W: ExplicitJacobian> OdeEquations for Unsplit<W> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<Absent<'_>> {
        None
    }

    fn set_params(&mut self, _parameters: &State) {}

    fn get_params(&self, _parameters: &mut State) {}
}
