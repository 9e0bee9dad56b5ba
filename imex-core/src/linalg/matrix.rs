//! A square matrix that stores only its structure.

use super::Structure;
use super::complex::ComplexParts;
use super::dispatch::with_simd;
use super::kernels::add_multiple;
use super::layout::Layout;
use super::memory::zeroed;
use crate::Error;

/// A square matrix that stores only the entries of its [`Structure`]: a Jacobian or a mass matrix.
///
/// Writing never panics. Zero may be written anywhere. The first nonzero value written outside the
/// structure is remembered, and the solver reports it as
/// [`OutsideStructure`](crate::ErrorKind::OutsideStructure).
///
/// For a complex state, rows and columns count complex components. [`set`](Self::set) and the others
/// write an entry's real part, and [`set_complex`](Self::set_complex) all of it.
///
/// ```
/// use imex_core::{Matrix, Structure};
///
/// let mut matrix = Matrix::zeros(100, &Structure::Banded { lower: 1, upper: 1 })?;
/// matrix.set_diagonal(-1, |_row| 1.0);
/// matrix.set_diagonal(0, |_row| -2.0);
/// matrix.set_diagonal(1, |_row| 1.0);
/// matrix.add(0, 0, 1.0);
/// assert_eq!([matrix.get(0, 0), matrix.get(0, 1), matrix.get(0, 2)], [-1.0, 1.0, 0.0]);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matrix {
    n: usize,
    structure: Structure,
    pub(super) layout: Layout,
    pub(super) values: Vec<f64>,
    /// What each stored entry has beside its real part. Empty until some entry has any.
    pub(super) complex: Vec<ComplexParts>,
    stray: Option<(usize, usize)>,
}

impl Matrix {
    /// The `n` by `n` zero matrix.
    ///
    /// # Errors
    ///
    /// The structure does not suit `n`, or the matrix is too large to hold.
    pub fn zeros(n: usize, structure: &Structure) -> Result<Self, Error> {
        let layout = Layout::new(n, structure)?;
        Ok(Self {
            n,
            structure: structure.clone(),
            values: zeroed(layout.len(n))?,
            layout,
            complex: Vec::new(),
            stray: None,
        })
    }

    /// The number of rows, and of columns.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.n
    }

    /// The structure that it was made with.
    pub fn structure(&self) -> &Structure {
        &self.structure
    }

    /// An entry; zero outside the structure or the matrix.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.position(row, column).map_or(0.0, |at| self.values[at])
    }

    /// Overwrites an entry.
    #[inline(always)]
    pub fn set(&mut self, row: usize, column: usize, value: f64) {
        match self.position(row, column) {
            Some(at) => self.values[at] = value,
            None => self.note_stray(row, column, value),
        }
    }

    /// Adds to an entry.
    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        match self.position(row, column) {
            Some(at) => self.values[at] += value,
            None => self.note_stray(row, column, value),
        }
    }

    /// Sets each entry `(row, row + offset)` of the matrix to `value(row)`, in order of rows.
    /// This is the fastest way to fill a band.
    ///
    /// In a periodic band the column wraps round, so every row has such an entry. If the ring is
    /// shorter than the band is wide, two offsets name the same entries: sum those with
    /// [`add`](Self::add).
    #[inline]
    pub fn set_diagonal(&mut self, offset: isize, mut value: impl FnMut(usize) -> f64) {
        let n = self.n;
        let distance = offset.unsigned_abs().min(n);
        let (rows, offset_in_ring) = match self.layout {
            Layout::Band(band) if band.periodic && n > 0 => (0..n, offset.rem_euclid(n as isize)),
            _ if offset < 0 => (distance..n, offset),
            _ => (0..n - distance, offset),
        };
        if let Layout::Band(band) = self.layout
            && let Some(slots) = band.diagonal(offset)
        {
            let slots = &mut self.values[slots][rows.clone()];
            return with_simd(
                #[inline(always)]
                move |_| {
                    for (index, slot) in slots.iter_mut().enumerate() {
                        *slot = value(rows.start + index);
                    }
                },
            );
        }
        for row in rows {
            let column = row.wrapping_add_signed(offset_in_ring);
            self.set(
                row,
                if column < n { column } else { column - n },
                value(row),
            );
        }
    }

    #[inline(always)]
    pub(super) fn position(&self, row: usize, column: usize) -> Option<usize> {
        if row < self.n && column < self.n {
            self.layout.position(self.n, row, column)
        } else {
            None
        }
    }

    #[inline]
    pub(super) fn note_stray(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 && self.stray.is_none() {
            self.stray = Some((row, column));
        }
    }

    /// The first nonzero write that fell outside the structure.
    #[inline]
    pub(crate) fn stray(&self) -> Option<(usize, usize)> {
        self.stray
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.values.fill(0.0);
        self.complex.clear();
        self.stray = None;
    }

    #[inline]
    pub(crate) fn is_finite(&self) -> bool {
        // No early exit, so that it vectorises.
        with_simd(
            #[inline(always)]
            |_| (self.values.iter()).fold(true, |all, value| all & (value.abs() < f64::INFINITY)),
        )
    }

    /// Makes it the sum of matrices of its own structure, each times a weight.
    pub(crate) fn set_to_sum(&mut self, terms: &[(f64, &Self)]) {
        if let [(1.0, only)] = terms {
            return self.values.copy_from_slice(&only.values);
        }
        self.clear();
        for (weight, term) in terms {
            with_simd(
                #[inline(always)]
                |cpu| add_multiple(&mut self.values, *weight, &term.values, cpu),
            );
        }
    }

    /// Visits `(row, column, value)` for every stored entry.
    pub(crate) fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for column in 0..self.n {
            self.layout
                .for_each_in_column(column, |row, at| visit(row, column, self.values[at]));
        }
    }
}
