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
use shifted::Shifted;
#[cfg(feature = "sparse")]
pub(super) use sparse::Analysis;
use sweep::Split;

/// Elimination keeps to the diagonal while the rest of each pivot's row is at most this many times
/// the pivot. That bounds the growth of every row, whatever its scale.
const GROWTH_LIMIT: f64 = 4.0;

/// The factors of a real matrix. Solving is meaningful only after `factor` has succeeded.
pub(crate) struct Lu(Factors<f64>);

impl Lu {
    pub(crate) fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        Factors::new(like).map(Self)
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
            Method::Blocks(lu) => lu.sign_changes(),
            Method::Band(lu) => lu.sign_changes(),
            Method::Periodic(lu) => lu.sign_changes(),
            #[cfg(feature = "sparse")]
            Method::Sparse(lu) => lu.sign_changes()?,
        };
        Some(sign_changes % 2 == 1)
    }
}

/// As [`Lu`], for a complex `gamma`.
pub(crate) struct ComplexLu {
    factors: Factors<Complex<f64>>,
    interleaved: Vec<Complex<f64>>,
}

impl ComplexLu {
    pub(crate) fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        Ok(Self {
            factors: Factors::new(like)?,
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
        if let Method::Band(band) = &mut self.factors.method
            && band.solve_unpivoted::<TRANSPOSED>(Split { re, im })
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

struct Factors<T: Scalar> {
    n: usize,
    layout: Layout,
    method: Method<T>,
}

enum Method<T: Scalar> {
    Blocks(BlockLu<T>),
    Band(Box<BandLu<T>>),
    Periodic(Box<PeriodicLu<T>>),
    #[cfg(feature = "sparse")]
    Sparse(Box<sparse::SparseLu<T>>),
}

impl<T: Scalar> Factors<T> {
    fn new(like: &Matrix) -> Result<Self, ErrorKind> {
        let (n, layout) = (like.dimension(), like.layout.clone());
        let method = match layout {
            _ if n == 0 => Method::Blocks(BlockLu::new(0, 1)?),
            Layout::Blocks { size } => Method::Blocks(BlockLu::new(n, size)?),
            Layout::Band(band) if band.width() == 1 => Method::Blocks(BlockLu::new(n, 1)?),
            Layout::Band(band) if band.periodic => Method::Periodic(PeriodicLu::new(band)?.into()),
            Layout::Band(band) => Method::Band(BandLu::new(band)?.into()),
            #[cfg(feature = "sparse")]
            Layout::Sparse(ref pattern) => Method::Sparse(sparse::SparseLu::new(pattern)?.into()),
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
        let matrix = Shifted {
            mass: match mass {
                Some(mass) => self.values_of("the mass matrix", mass)?,
                None => &[],
            },
            minus_gamma: -gamma,
            jacobian: self.values_of("the Jacobian", jacobian)?,
        };
        let is_regular = match &mut self.method {
            Method::Blocks(lu) => lu.factor(matrix),
            Method::Band(lu) => lu.factor(matrix),
            Method::Periodic(lu) => lu.factor(matrix),
            #[cfg(feature = "sparse")]
            Method::Sparse(lu) => lu.factor(matrix)?,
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
            Method::Blocks(lu) => lu.solve::<TRANSPOSED>(x),
            Method::Band(lu) => lu.solve::<TRANSPOSED>(x),
            Method::Periodic(lu) => lu.solve::<TRANSPOSED>(x),
            #[cfg(feature = "sparse")]
            Method::Sparse(lu) => lu.solve::<TRANSPOSED>(x),
        }
    }
}
