//! Factorisations of `M - gamma * J`, real and complex.
//!
//! Pivots are judged against the size of their rows, so a stiff row cannot swamp a mild one.

mod band;
mod blocks;
mod inverse;
mod narrow;
mod periodic;
mod pivoted_band;
mod shifted;
#[cfg(feature = "sparse")]
mod sparse;
mod sweep;
mod tridiagonal;

use nalgebra::Complex;

use super::Matrix;
use super::layout::Layout;
use super::memory::reserved;
use super::scalar::Scalar;
use crate::error::{ErrorKind, check_size};
use band::BandLu;
use blocks::BlockLu;
pub(crate) use inverse::{SmallInverse, invert_small};
use periodic::PeriodicLu;
use shifted::ShiftedMatrix;
#[cfg(feature = "sparse")]
pub(super) use sparse::Analysis;
use sweep::SplitComplex;

/// Elimination keeps to the diagonal while the rest of each pivot's row is at most this many times
/// the pivot. That bounds the growth of every row, whatever its scale.
const GROWTH_LIMIT: f64 = 4.0;

/// The factors of a real matrix. Solving is meaningful only after `factor` has succeeded.
pub(crate) struct Lu(Factorisation<f64>);

impl Lu {
    pub(crate) fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        Factorisation::new(like).map(Self)
    }

    /// Factorises `mass - gamma * jacobian`; no mass matrix stands for the identity.
    #[inline]
    pub(crate) fn factor(
        &mut self,
        mass: Option<&Matrix>,
        gamma: f64,
        jacobian: &Matrix,
    ) -> Result<(), ErrorKind> {
        self.0.factor(mass, gamma, jacobian)
    }

    #[inline]
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        self.0.solve::<false>(x);
    }

    pub(crate) fn solve_transposed(&mut self, x: &mut [f64]) {
        self.0.solve::<true>(x);
    }

    /// `None` for sparse factors that needed pivoting.
    pub(crate) fn has_negative_determinant(&self) -> Option<bool> {
        let sign_changes = match &self.0.method {
            Algorithm::Blocks(lu) => lu.sign_changes(),
            Algorithm::Band(lu) => lu.sign_changes(),
            Algorithm::Periodic(lu) => lu.sign_changes(),
            #[cfg(feature = "sparse")]
            Algorithm::Sparse(lu) => lu.sign_changes()?,
        };
        Some(sign_changes % 2 == 1)
    }
}

/// As [`Lu`], for a complex `gamma`.
pub(crate) struct ComplexLu {
    factors: Factorisation<Complex<f64>>,
    interleaved: Vec<Complex<f64>>,
}

impl ComplexLu {
    pub(crate) fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        Ok(Self {
            factors: Factorisation::new(like)?,
            interleaved: reserved(like.dimension())?,
        })
    }

    pub(crate) fn factor(
        &mut self,
        mass: Option<&Matrix>,
        gamma: Complex<f64>,
        jacobian: &Matrix,
    ) -> Result<(), ErrorKind> {
        self.factors.factor(mass, gamma, jacobian)
    }

    #[inline]
    pub(crate) fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        self.solve_parts::<false>(re, im);
    }

    /// Solves with the plain transpose, not the conjugate one.
    pub(crate) fn solve_transposed(&mut self, re: &mut [f64], im: &mut [f64]) {
        self.solve_parts::<true>(re, im);
    }

    fn solve_parts<const TRANSPOSED: bool>(&mut self, re: &mut [f64], im: &mut [f64]) {
        if let Algorithm::Band(band) = &mut self.factors.method
            && band.solve_unpivoted::<TRANSPOSED>(SplitComplex { re, im })
        {
            return;
        }
        let values = &mut self.interleaved;
        values.clear();
        values.extend(re.iter().zip(&*im).map(|(&re, &im)| Complex::new(re, im)));
        self.factors.solve::<TRANSPOSED>(values);
        for ((re, im), value) in re.iter_mut().zip(im).zip(values) {
            (*re, *im) = (value.re, value.im);
        }
    }
}

struct Factorisation<T: Scalar> {
    n: usize,
    layout: Layout,
    method: Algorithm<T>,
}

enum Algorithm<T: Scalar> {
    Blocks(BlockLu<T>),
    Band(Box<BandLu<T>>),
    Periodic(Box<PeriodicLu<T>>),
    #[cfg(feature = "sparse")]
    Sparse(Box<sparse::SparseLu<T>>),
}

impl<T: Scalar> Factorisation<T> {
    fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        let (n, layout) = (like.dimension(), like.layout.clone());
        let method = match layout {
            _ if n == 0 => Algorithm::Blocks(BlockLu::new(0, 1)?),
            Layout::Blocks { size } => Algorithm::Blocks(BlockLu::new(n, size)?),
            Layout::Band(band) if band.width() == 1 => Algorithm::Blocks(BlockLu::new(n, 1)?),
            Layout::Band(band) if band.periodic => {
                Algorithm::Periodic(PeriodicLu::new(band)?.into())
            }
            Layout::Band(band) => Algorithm::Band(BandLu::new(band)?.into()),
            #[cfg(feature = "sparse")]
            Layout::Sparse(ref pattern) => {
                Algorithm::Sparse(sparse::SparseLu::new(pattern)?.into())
            }
            #[cfg(not(feature = "sparse"))]
            Layout::Sparse(_) => {
                return Err(ErrorKind::Unsupported {
                    what: "factorising a sparse matrix in this build",
                    remedy: "enable the `sparse` feature of imex-core, or use GMRES",
                });
            }
        };
        Ok(Self { n, layout, method })
    }

    #[inline]
    fn factor(
        &mut self,
        mass: Option<&Matrix>,
        gamma: T,
        jacobian: &Matrix,
    ) -> Result<(), ErrorKind> {
        let matrix = ShiftedMatrix {
            mass: match mass {
                Some(mass) => self.values_of("the mass matrix", mass)?,
                None => &[],
            },
            minus_gamma: -gamma,
            jacobian: self.values_of("the Jacobian", jacobian)?,
        };
        let is_regular = match &mut self.method {
            Algorithm::Blocks(lu) => lu.factor(matrix),
            Algorithm::Band(lu) => lu.factor(matrix),
            Algorithm::Periodic(lu) => lu.factor(matrix),
            #[cfg(feature = "sparse")]
            Algorithm::Sparse(lu) => lu.factor(matrix)?,
        };
        if is_regular {
            Ok(())
        } else {
            Err(ErrorKind::SingularMatrix)
        }
    }

    #[inline(always)]
    fn values_of<'a>(
        &self,
        what: &'static str,
        matrix: &'a Matrix,
    ) -> Result<&'a [f64], ErrorKind> {
        check_size(what, self.n, matrix.dimension())?;
        if matrix.layout != self.layout {
            return Err(ErrorKind::Unsupported {
                what: "a mass matrix and a Jacobian of different structures",
                remedy: "give both the same structure",
            });
        }
        Ok(&matrix.values)
    }

    #[inline]
    fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        match &mut self.method {
            Algorithm::Blocks(lu) => lu.solve::<TRANSPOSED>(x),
            Algorithm::Band(lu) => lu.solve::<TRANSPOSED>(x),
            Algorithm::Periodic(lu) => lu.solve::<TRANSPOSED>(x),
            #[cfg(feature = "sparse")]
            Algorithm::Sparse(lu) => lu.solve::<TRANSPOSED>(x),
        }
    }
}
