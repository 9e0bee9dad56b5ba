//! Band LU: a fast elimination without pivoting where that is stable, and pivoting elsewhere.

use super::narrow::NarrowLu;
use super::pivoted_band::PivotedBandLu;
use super::shifted::Shifted;
use super::sweep::Unknowns;
use super::tridiagonal::TridiagonalLu;
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::scalar::Scalar;

pub(super) struct BandLu<T: Scalar> {
    band: Band,
    unpivoted: Option<Unpivoted<T>>,
    pivoted: PivotedBandLu<T>,
    is_pivoted: bool,
}

pub(super) enum Unpivoted<T: Scalar> {
    Tridiagonal(TridiagonalLu<T>),
    Narrow(Box<NarrowLu<T>>),
}

impl<T: Scalar> Unpivoted<T> {
    pub fn solve<const TRANSPOSED: bool>(&mut self, x: impl Unknowns<T>) {
        match self {
            Self::Tridiagonal(lu) => lu.solve(x, TRANSPOSED),
            Self::Narrow(lu) => lu.solve::<TRANSPOSED>(x),
        }
    }
}

impl<T: Scalar> BandLu<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        let unpivoted = match band.lower.max(band.upper) {
            0 => None,
            1 => Some(Unpivoted::Tridiagonal(TridiagonalLu::new(band.n)?)),
            _ => NarrowLu::new(band)?.map(|lu| Unpivoted::Narrow(lu.into())),
        };
        Ok(Self {
            band,
            unpivoted,
            pivoted: PivotedBandLu::new(band)?,
            is_pivoted: false,
        })
    }

    pub fn factor(&mut self, matrix: Shifted<T>) -> bool {
        self.is_pivoted = !match &mut self.unpivoted {
            Some(Unpivoted::Tridiagonal(lu)) => lu.factor(self.band, matrix),
            Some(Unpivoted::Narrow(lu)) => lu.factor(matrix),
            None => false,
        };
        !self.is_pivoted || self.pivoted.factor(matrix)
    }

    /// The factors in force, if they needed no pivoting.
    pub fn unpivoted(&mut self) -> Option<&mut Unpivoted<T>> {
        self.unpivoted.as_mut().filter(|_| !self.is_pivoted)
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        match self.unpivoted() {
            Some(lu) => lu.solve::<TRANSPOSED>(x),
            None => self.pivoted.solve::<TRANSPOSED>(x),
        }
    }
}

impl BandLu<f64> {
    pub fn sign_changes(&self) -> usize {
        match self.unpivoted.as_ref().filter(|_| !self.is_pivoted) {
            Some(Unpivoted::Tridiagonal(lu)) => lu.sign_changes(),
            Some(Unpivoted::Narrow(lu)) => lu.sign_changes(),
            None => self.pivoted.sign_changes(),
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
            assert!(lu.factor(Shifted {
                mass: &[],
                minus_gamma: -1e11,
                jacobian: &matrix.values
            }));
            assert!(!lu.is_pivoted);
        }
    }
}
