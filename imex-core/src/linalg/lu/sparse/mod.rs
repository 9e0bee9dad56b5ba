//! Sparse LU.

mod pivoted;

use std::sync::OnceLock;

use pivoted::PivotedLu;

/// The symbolic work on a pattern, shared by all its factorisations.
#[derive(Default)]
pub(in crate::linalg) struct Analysis {
    pivoted: OnceLock<Option<faer::sparse::linalg::lu::SymbolicLu<usize>>>,
}

pub(super) type SparseLu<T> = PivotedLu<T>;
