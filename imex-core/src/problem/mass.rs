//! The mass matrix, factored.

use std::borrow::Cow;

use super::given_matrix::check_entries;
use super::increments::probe_pattern;
use crate::error::{ErrorKind, Result, check_size};
use crate::linalg::{Lu, Matrix};
use crate::vector::{State, width};

pub(super) struct Mass<'p> {
    /// On the values.
    pub(super) matrix: Cow<'p, Matrix>,
    factors: Lu,
    scratch: Vec<f64>,
}

/// A condition number beyond this leaves no trustworthy digit in `M^-1 f`.
const MAX_CONDITION: f64 = 1e14;

impl<'p> Mass<'p> {
    pub(super) fn new<V: State>(given: &'p Matrix, len: usize) -> Result<Self> {
        check_size("the mass matrix", len / width::<V>(), given.dimension())?;
        check_entries::<V>("the mass matrix", given)?;
        let mut matrix = Cow::Borrowed(given);
        if V::COMPLEX {
            let mut real = Matrix::zeros(len, &given.structure().real_form(len / 2)?)?;
            given.add_real_form(&mut real);
            matrix = Cow::Owned(real);
        }
        if !matrix.is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the mass matrix",
            }
            .into());
        }
        let mut factors = Lu::new(&matrix)?;
        factors
            .factor(Some(&matrix), 0.0, &matrix)
            .map_err(|_| ErrorKind::SingularMassMatrix)?;
        let mut mass = Self {
            matrix,
            factors,
            scratch: vec![0.0; len],
        };
        if mass.is_numerically_singular() {
            Err(ErrorKind::SingularMassMatrix.into())
        } else {
            Ok(mass)
        }
    }

    /// Rounding leaves most singular matrices with a tiny pivot, not a zero one. Two steps of
    /// inverse iteration on the matrix with rows scaled to one expose it.
    fn is_numerically_singular(&mut self) -> bool {
        let mut row_sums = vec![0.0; self.scratch.len()];
        self.matrix
            .for_each_entry(|row, _, value| row_sums[row] += value.abs());
        let mut x: Vec<f64> = (0..row_sums.len()).map(probe_pattern).collect();
        (0..2).any(|_| {
            x.iter_mut().zip(&row_sums).for_each(|(x, sum)| *x *= sum);
            self.factors.solve(&mut x);
            let growth = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
            x.iter_mut().for_each(|x| *x /= growth);
            growth > MAX_CONDITION || x.iter().any(|x| x.is_nan())
        })
    }

    pub(super) fn divide(&mut self, x: &mut [f64], transposed: bool) {
        if transposed {
            self.factors.solve_transposed(x)
        } else {
            self.factors.solve(x)
        }
    }

    pub(super) fn multiply(&mut self, x: &mut [f64], transposed: bool) {
        self.scratch.copy_from_slice(x);
        if transposed {
            self.matrix.mul_transposed(&self.scratch, x)
        } else {
            self.matrix.mul(&self.scratch, x)
        }
    }
}

/// A copy of `mass` stored as `like` is, so that the two can be added. Entries that do not
/// fit are an error if the copy must be `exact`, and are left out if not.
pub(crate) fn mass_in_structure<V: State>(
    mass: &Matrix,
    like: &Matrix,
    exact: bool,
) -> Result<Matrix, ErrorKind> {
    let mut copy = like.clone();
    copy.clear();
    mass.for_each_entry(|row, column, value| copy.add(row, column, value));
    match copy.stray().filter(|_| exact) {
        Some((row, column)) => Err(ErrorKind::OutsideStructure {
            what: "the mass matrix, which must fit the structure of g,",
            row: row / width::<V>(),
            column: column / width::<V>(),
        }),
        None => Ok(copy),
    }
}
