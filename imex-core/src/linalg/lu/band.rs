//! Band LU: a fast elimination without pivoting where that is stable, and pivoting elsewhere.

use super::narrow::NarrowLu;
use super::pivoted_band::PivotedBandLu;
use super::shifted::ShiftedMatrix;
use super::sweep::Unknowns;
use super::tridiagonal::TridiagonalLu;
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::scalar::Scalar;

/// A tridiagonal band with this many equal rows in its middle is taken to have constant coefficients. One that
/// is shorter than that is not worth halving.
const RUN_OF_ROWS: usize = 64;

pub(super) struct BandLu<T: Scalar> {
    band: Band,
    tridiagonal: Option<TridiagonalLu<T>>,
    narrow: Option<NarrowLu<T>>,
    pivoted: PivotedBandLu<T>,
    in_force: Elimination,
}

#[derive(Clone, Copy, PartialEq)]
enum Elimination {
    Tridiagonal,
    Narrow,
    Pivoted,
}

impl<T: Scalar> BandLu<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        let is_tridiagonal = band.lower.max(band.upper) == 1;
        let is_short = is_tridiagonal && band.n < 2 * RUN_OF_ROWS;
        Ok(Self {
            band,
            tridiagonal: is_tridiagonal
                .then(|| TridiagonalLu::new(band.n))
                .transpose()?,
            narrow: if is_short { None } else { NarrowLu::new(band)? },
            pivoted: PivotedBandLu::new(band)?,
            in_force: Elimination::Pivoted,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        let band = self.band;
        let repeats = |offset| {
            matrix
                .diagonal(band, offset)
                .repeats(band.n / 2, RUN_OF_ROWS)
                == RUN_OF_ROWS
        };
        let unpivoted = match (&mut self.tridiagonal, &mut self.narrow) {
            (Some(lu), narrow) if narrow.is_none() || (-1..=1).all(repeats) => {
                lu.factor(band, matrix).then_some(Elimination::Tridiagonal)
            }
            (_, Some(lu)) => lu.factor(matrix).then_some(Elimination::Narrow),
            _ => None,
        };
        self.in_force = unpivoted.unwrap_or(Elimination::Pivoted);
        unpivoted.is_some() || self.pivoted.factor(matrix)
    }

    /// Solves if the factors needed no pivoting, and tells whether that is so.
    pub fn solve_unpivoted<const TRANSPOSED: bool>(&mut self, x: impl Unknowns<T>) -> bool {
        match (self.in_force, &self.tridiagonal, &mut self.narrow) {
            (Elimination::Tridiagonal, Some(lu), _) => lu.solve(x, TRANSPOSED),
            (Elimination::Narrow, _, Some(lu)) => lu.solve::<TRANSPOSED>(x),
            _ => return false,
        }
        true
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        if !self.solve_unpivoted::<TRANSPOSED>(&mut *x) {
            self.pivoted.solve::<TRANSPOSED>(x);
        }
    }
}

impl BandLu<f64> {
    pub fn sign_changes(&self) -> usize {
        match (self.in_force, &self.tridiagonal, &self.narrow) {
            (Elimination::Tridiagonal, Some(lu), _) => lu.sign_changes(),
            (Elimination::Narrow, _, Some(lu)) => lu.sign_changes(),
            _ => self.pivoted.sign_changes(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Matrix, Structure};

    #[test]
    fn dominant_narrow_bands_are_not_pivoted() {
        for (n, width) in (13..160).flat_map(|n| (1..=12).map(move |width| (n, width))) {
            let mut matrix = Matrix::zeros(
                n,
                &Structure::Banded {
                    lower: width,
                    upper: width,
                },
            )
            .unwrap();
            for offset in -12..=12 {
                matrix.set_diagonal(offset, |_| if offset == 0 { -24.0 } else { 1.0 });
            }
            let mut lu = BandLu::new(Band::new(n, width, width, false).unwrap()).unwrap();
            assert!(lu.factor(ShiftedMatrix {
                mass: &[],
                minus_gamma: -1e11,
                jacobian: &matrix.values
            }));
            assert!(lu.in_force != Elimination::Pivoted);
        }
    }
}
