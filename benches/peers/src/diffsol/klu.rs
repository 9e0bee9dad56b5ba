//! diffsol's KLU, at an address that does not change.
//!
//! Its factors point at its own settings, and diffsol moves it after making them. KLU then reads
//! whatever has taken their place, and can crash.

use diffsol::{FaerVec, KLU, LaError, MatrixCommon};
use diffsol_la::{LinearOp, LinearSolver};

use super::storage::Sparse;

type Vector = FaerVec<f64>;
type Context = <Sparse as MatrixCommon>::C;

#[derive(Default)]
pub struct Klu(Box<KLU<Sparse>>);

impl LinearSolver<Sparse> for Klu {
    fn set_linearisation<C>(&mut self, operator: &C)
    where
        C: LinearOp<V = Vector, T = f64, M = Sparse, C = Context>,
    {
        self.0.set_linearisation(operator);
    }

    fn set_sparsity<C>(&mut self, operator: &C)
    where
        C: LinearOp<V = Vector, T = f64, M = Sparse, C = Context>,
    {
        self.0.set_sparsity(operator);
    }

    fn solve_in_place(&self, b: &mut Vector) -> Result<(), LaError> {
        self.0.solve_in_place(b)
    }

    fn solve_transpose_in_place(&self, b: &mut Vector) -> Result<(), LaError> {
        self.0.solve_transpose_in_place(b)
    }
}
