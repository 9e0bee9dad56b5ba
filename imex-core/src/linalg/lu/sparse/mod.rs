//! Sparse LU: diagonal pivots in a fill-reducing order where that is stable, and pivoting elsewhere.

mod columns;
mod panels;
mod pivoted;
mod supernodal;

use std::sync::{Arc, OnceLock};

use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::lu::SymbolicLu;

use super::shifted::ShiftedMatrix;
use crate::linalg::memory::TOO_LARGE;
use crate::linalg::scalar::Scalar;
use crate::{ErrorKind, Pattern};
use panels::Panels;
use pivoted::PivotedLu;
use supernodal::SupernodalLu;

/// The symbolic work on a pattern, shared by all its factorisations. `None` did not fit in memory.
#[derive(Default)]
pub(in crate::linalg) struct Analysis {
    panels: OnceLock<Option<Arc<Panels>>>,
    pivoted: OnceLock<Option<SymbolicLu<usize>>>,
}

pub(super) struct SparseLu<T> {
    pattern: Pattern,
    unpivoted: SupernodalLu<T>,
    /// Several times larger and slower, so made only when a matrix first needs it.
    pivoted: Option<PivotedLu<T>>,
    is_pivoted: bool,
}

impl<T: Scalar> SparseLu<T> {
    pub fn new(pattern: &Pattern) -> Result<Self, ErrorKind> {
        let analyse = || Panels::new(pattern).map(Arc::new);
        let panels = pattern.analysis().panels.get_or_init(analyse).clone();
        Ok(Self {
            pattern: pattern.clone(),
            unpivoted: SupernodalLu::new(panels.ok_or(TOO_LARGE)?)?,
            pivoted: None,
            is_pivoted: false,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> Result<bool, ErrorKind> {
        self.is_pivoted = !self.unpivoted.factor(matrix);
        match &mut self.pivoted {
            _ if !self.is_pivoted => Ok(true),
            Some(lu) => lu.factor(matrix),
            slot => slot.insert(PivotedLu::new(&self.pattern)?).factor(matrix),
        }
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        match &mut self.pivoted {
            Some(lu) if self.is_pivoted => lu.solve::<TRANSPOSED>(x),
            _ => self.unpivoted.solve(x, TRANSPOSED),
        }
    }
}

impl SparseLu<f64> {
    /// faer does not show its pivots.
    pub fn sign_changes(&self) -> Option<usize> {
        (!self.is_pivoted).then(|| self.unpivoted.sign_changes())
    }
}

fn faer_view(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, usize> {
    let (n, columns) = (pattern.dimension(), pattern.columns());
    SymbolicSparseColMatRef::new_checked(n, n, &columns.starts, None, &columns.members)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_weak_diagonals_are_pivoted() {
        let pattern = Pattern::new(
            200,
            (0..200).flat_map(|i| [(i, 7 * i % 200), (i, (i + 1) % 200)]),
        )
        .unwrap();
        let mut lu = SparseLu::new(&pattern).unwrap();
        for (diagonal, is_pivoted) in [(-2.0, false), (0.999, true), (-2.0, false)] {
            let entry = |(i, j)| {
                if i == j {
                    diagonal
                } else {
                    1.0 / (1 + (i + 2 * j) % 5) as f64
                }
            };
            let jacobian: Vec<_> = pattern.entries().map(entry).collect();
            let outcome = lu.factor(ShiftedMatrix {
                mass: &[],
                minus_gamma: -1.0,
                jacobian: &jacobian,
            });
            assert_eq!((outcome, lu.is_pivoted), (Ok(true), is_pivoted));
        }
    }
}
