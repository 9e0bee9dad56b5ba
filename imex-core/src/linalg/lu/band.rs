//! Band LU: a fast elimination without pivoting where that is stable, and pivoting elsewhere.

use super::narrow::NarrowLu;
use super::pivoted_band::PivotedBandLu;
use super::shifted::Shifted;
use super::tridiagonal::TridiagonalLu;
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::scalar::Scalar;

pub(super) struct BandLu<T> {
    band: Band,
    unpivoted: Unpivoted<T>,
    pivoted: PivotedBandLu<T>,
    is_pivoted: bool,
}

/// By the number of diagonals on the wider side.
enum Unpivoted<T> {
    One(TridiagonalLu<T>),
    Two(NarrowLu<T, 2>),
    Three(NarrowLu<T, 3>),
    Four(NarrowLu<T, 4>),
    TooWide,
}

impl<T: Scalar> BandLu<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        let unpivoted = match band.lower.max(band.upper) {
            1 => Unpivoted::One(TridiagonalLu::new(band.n)?),
            2 => Unpivoted::Two(NarrowLu::new(band.n)?),
            3 => Unpivoted::Three(NarrowLu::new(band.n)?),
            4 => Unpivoted::Four(NarrowLu::new(band.n)?),
            _ => Unpivoted::TooWide,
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
            Unpivoted::One(lu) => lu.factor(self.band, matrix),
            Unpivoted::Two(lu) => lu.factor(self.band, matrix),
            Unpivoted::Three(lu) => lu.factor(self.band, matrix),
            Unpivoted::Four(lu) => lu.factor(self.band, matrix),
            Unpivoted::TooWide => false,
        };
        !self.is_pivoted || self.pivoted.factor(matrix)
    }

    /// The factors in force, if they are the tridiagonal ones.
    pub fn tridiagonal(&self) -> Option<&TridiagonalLu<T>> {
        match &self.unpivoted {
            Unpivoted::One(lu) if !self.is_pivoted => Some(lu),
            _ => None,
        }
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        match &mut self.unpivoted {
            Unpivoted::One(lu) if !self.is_pivoted => lu.solve(x, TRANSPOSED),
            Unpivoted::Two(lu) if !self.is_pivoted => lu.solve::<TRANSPOSED>(x),
            Unpivoted::Three(lu) if !self.is_pivoted => lu.solve::<TRANSPOSED>(x),
            Unpivoted::Four(lu) if !self.is_pivoted => lu.solve::<TRANSPOSED>(x),
            _ => self.pivoted.solve::<TRANSPOSED>(x),
        }
    }
}

impl BandLu<f64> {
    pub fn sign_changes(&self) -> usize {
        match &self.unpivoted {
            Unpivoted::One(lu) if !self.is_pivoted => lu.sign_changes(),
            Unpivoted::Two(lu) if !self.is_pivoted => lu.sign_changes(),
            Unpivoted::Three(lu) if !self.is_pivoted => lu.sign_changes(),
            Unpivoted::Four(lu) if !self.is_pivoted => lu.sign_changes(),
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
        for (n, width) in (5..140).flat_map(|n| (1..=4).map(move |width| (n, width))) {
            let mut matrix = Matrix::zeros(
                n,
                &Structure::Banded {
                    lower: width,
                    upper: width,
                },
            )
            .unwrap();
            for offset in -4..=4 {
                matrix.set_diagonal(offset, |_| if offset == 0 { -8.0 } else { 1.0 });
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
