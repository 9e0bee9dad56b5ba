//! diffsol's matrices and vectors as slices.

use diffsol::{FaerSparseMat, Matrix, NalgebraMat, Vector, VectorCommon};

pub type Sparse = FaerSparseMat<f64>;
pub type Dense = NalgebraMat<f64>;

pub trait Storage: Matrix<T = f64> {
    fn elements(vector: &Self::V) -> &[f64];

    fn elements_mut(vector: &mut Self::V) -> &mut [f64];

    /// The stored entries.
    fn by_columns(&mut self) -> &mut [f64];
}

impl Storage for Sparse {
    fn elements(vector: &Self::V) -> &[f64] {
        vector.inner().col_as_slice(0)
    }

    fn elements_mut(vector: &mut Self::V) -> &mut [f64] {
        vector.inner_mut().col_as_slice_mut(0)
    }

    fn by_columns(&mut self) -> &mut [f64] {
        self.inner_mut()[0].val_mut()
    }
}

impl Storage for Dense {
    fn elements(vector: &Self::V) -> &[f64] {
        vector.inner().as_slice()
    }

    fn elements_mut(vector: &mut Self::V) -> &mut [f64] {
        vector.inner_mut().as_mut_slice()
    }

    fn by_columns(&mut self) -> &mut [f64] {
        self.inner_mut().as_mut_slice()
    }
}
