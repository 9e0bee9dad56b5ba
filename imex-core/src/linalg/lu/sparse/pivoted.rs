//! faer's sparse LU with partial pivoting, on rows scaled to a common size.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::{Conj, MatMut, Par};

use super::faer_view;
use crate::linalg::lu::shifted::ShiftedMatrix;
use crate::linalg::memory::{TOO_LARGE, zeroed};
use crate::linalg::scalar::Scalar;
use crate::{ErrorKind, Pattern};

pub(super) struct PivotedLu<T> {
    pattern: Pattern,
    values: Vec<T>,
    row_scales: Vec<f64>,
    numeric: NumericLu<usize, T>,
    scratch: MemBuffer,
    is_factored: bool,
}

fn symbolic(pattern: &Pattern) -> Result<&SymbolicLu<usize>, ErrorKind> {
    let analyse = || factorize_symbolic_lu(faer_view(pattern), Default::default()).ok();
    pattern
        .analysis()
        .pivoted
        .get_or_init(analyse)
        .as_ref()
        .ok_or(TOO_LARGE)
}

impl<T: Scalar> PivotedLu<T> {
    pub fn new(pattern: &Pattern) -> Result<Self, ErrorKind> {
        let symbolic = symbolic(pattern)?;
        let scratch = symbolic
            .factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<T>(1, Par::Seq));
        Ok(Self {
            pattern: pattern.clone(),
            values: zeroed(pattern.len())?,
            row_scales: zeroed(pattern.dimension())?,
            numeric: NumericLu::new(),
            scratch: MemBuffer::try_new(scratch).map_err(|_| TOO_LARGE)?,
            is_factored: false,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> Result<bool, ErrorKind> {
        self.is_factored = false;
        if !self.assemble(matrix) {
            return Ok(false);
        }
        let outcome = symbolic(&self.pattern)?.factorize_numeric_lu(
            &mut self.numeric,
            SparseColMatRef::new(faer_view(&self.pattern), &self.values),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        match outcome {
            Ok(_) => self.is_factored = true,
            Err(LuError::SymbolicSingular { .. }) => return Ok(false),
            Err(LuError::Generic(_)) => return Err(TOO_LARGE),
        }
        // faer does not report a zero pivot, but any solve divides by it.
        let mut values = std::mem::take(&mut self.values);
        let probe = &mut values[..self.row_scales.len()];
        probe.fill(T::ONE);
        self.solve_scaled(probe, false);
        self.is_factored = probe.iter().all(|value| value.magnitude().is_finite());
        self.values = values;
        Ok(self.is_factored)
    }

    /// False if a row is zero or not finite.
    fn assemble(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        const EXPONENT: u64 = f64::INFINITY.to_bits();
        self.row_scales.fill(0.0);
        for (at, (row, column)) in self.pattern.entries().enumerate() {
            self.values[at] = matrix.entry(at, row == column);
            self.row_scales[row] += self.values[at].magnitude();
        }
        for scale in &mut self.row_scales {
            if !scale.is_normal() {
                return false;
            }
            // A power of two scales without rounding.
            *scale = 1.0 / f64::from_bits(scale.to_bits() & EXPONENT);
        }
        for (value, &row) in self.values.iter_mut().zip(&self.pattern.columns().members) {
            *value = value.scaled(self.row_scales[row]);
        }
        true
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        if TRANSPOSED {
            self.solve_scaled(x, true);
        }
        for (x, &scale) in x.iter_mut().zip(&self.row_scales) {
            *x = x.scaled(scale);
        }
        if !TRANSPOSED {
            self.solve_scaled(x, false);
        }
    }

    fn solve_scaled(&mut self, x: &mut [T], transposed: bool) {
        let (true, Ok(symbolic)) = (self.is_factored, symbolic(&self.pattern)) else {
            return;
        };
        let lu = LuRef::new_unchecked(symbolic, &self.numeric);
        let x = MatMut::from_column_major_slice_mut(x, self.row_scales.len(), 1);
        let stack = MemStack::new(&mut self.scratch);
        if transposed {
            lu.solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        } else {
            lu.solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
        }
    }
}
