//! Matrices on complex states. The solvers take their real form, with a 2 by 2 block for each entry.

use num_complex::Complex;

use super::layout::Layout;
use super::{Matrix, Structure};
use crate::error::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct ComplexParts {
    imaginary: f64,
    conjugate: Complex<f64>,
}

impl Matrix {
    /// Overwrites an entry of a matrix on a complex state.
    pub fn set_complex(&mut self, row: usize, column: usize, value: Complex<f64>) {
        self.set(row, column, value.re);
        if let Some(parts) = self.parts(row, column, value.im) {
            parts.imaginary = value.im;
        }
    }

    /// Overwrites what multiplies the conjugate of component `column` in `row`. A Jacobian has such
    /// entries where its term is not holomorphic: that of `|y|^2 y` is `2 |y|^2`, with `y^2` here.
    pub fn set_conjugate_coefficient(&mut self, row: usize, column: usize, value: Complex<f64>) {
        if let Some(parts) = self.parts(row, column, value.re.abs() + value.im.abs()) {
            parts.conjugate = value;
        }
    }

    /// Where to write a value of this `size`, if anywhere.
    fn parts(&mut self, row: usize, column: usize, size: f64) -> Option<&mut ComplexParts> {
        let Some(at) = self.position(row, column) else {
            self.note_stray(row, column, size);
            return None;
        };
        if size != 0.0 {
            self.complex
                .resize(self.values.len(), ComplexParts::default());
        }
        self.complex.get_mut(at)
    }

    /// The row, the column and the value of each nonzero entry, and then whatever else a complex one has.
    pub(crate) fn nonzero_numbers(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        for column in 0..self.dimension() {
            self.layout.for_each_in_column(column, |row, at| {
                let parts = self.complex.get(at);
                let parts = parts.filter(|&&parts| parts != ComplexParts::default());
                if self.values[at] != 0.0 || parts.is_some() {
                    numbers.extend([row as f64, column as f64, self.values[at]]);
                }
                if let Some(own) = parts {
                    numbers.extend([own.imaginary, own.conjugate.re, own.conjugate.im]);
                }
            });
        }
        numbers
    }

    pub(crate) fn is_real(&self) -> bool {
        self.complex
            .iter()
            .all(|parts| *parts == ComplexParts::default())
    }

    /// Adds to the entries of a colour's columns what gives each row the derivative `value(row)` along
    /// the `direction` 1 or `i`, and none along the other.
    #[cfg(feature = "autodiff")]
    pub(crate) fn add_colour_along(
        &mut self,
        colour: usize,
        direction: Complex<f64>,
        value: impl Fn(usize) -> Complex<f64>,
    ) {
        self.complex
            .resize(self.values.len(), ComplexParts::default());
        let n = self.dimension();
        super::colouring::for_each_column(&self.layout, n, colour, |column| {
            self.layout.for_each_in_column(column, |row, at| {
                let half = 0.5 * value(row);
                let holomorphic = half * direction.conj();
                self.values[at] += holomorphic.re;
                self.complex[at].imaginary += holomorphic.im;
                self.complex[at].conjugate += half * direction;
            });
        });
    }

    /// Adds it to `real`, which has the [real form](Structure::real_form) of its structure.
    pub(crate) fn add_real_form(&self, real: &mut Self) {
        for column in 0..self.dimension() {
            self.layout.for_each_in_column(column, |row, at| {
                let parts = self.complex.get(at).copied().unwrap_or_default();
                let (a, b) = (
                    Complex::new(self.values[at], parts.imaginary),
                    parts.conjugate,
                );
                real.add(2 * row, 2 * column, a.re + b.re);
                real.add(2 * row, 2 * column + 1, b.im - a.im);
                real.add(2 * row + 1, 2 * column, a.im + b.im);
                real.add(2 * row + 1, 2 * column + 1, a.re - b.re);
            });
        }
    }
}

impl Structure {
    /// The structure on the parts of `n` complex components, which this one must suit.
    pub(crate) fn real_form(&self, n: usize) -> Result<Self> {
        Layout::new(n, self)?;
        let widen = |diagonals: usize| 2 * diagonals.min(n) + 1;
        Ok(match *self {
            Self::Dense => Self::Dense,
            Self::Banded { lower, upper } => Self::Banded {
                lower: widen(lower),
                upper: widen(upper),
            },
            Self::PeriodicBanded { lower, upper } => Self::PeriodicBanded {
                lower: widen(lower),
                upper: widen(upper),
            },
            Self::BlockDiagonal { size } => Self::BlockDiagonal { size: 2 * size },
            Self::Sparse(ref pattern) => Self::Sparse(pattern.real_form()?),
        })
    }
}
