//! The adjoint's finite element in time, with its matrix diagonalised.
//!
//! On an interval of length `h`, with `s` running backwards from 0 to 1, the Legendre coefficients
//! `u` of `phi` obey `u = e_0 phi_in + h K b`, where `b` holds the Legendre moments of `J^T phi`.
//! For a constant `J` the eigenvectors of the small matrix that maps `u` to `K b` split this into
//! systems `I - h lambda J^T`, one for each real eigenvalue and each complex pair.

use nalgebra::{Complex, DMatrix, DVector};

use crate::error::{ErrorKind, Result};
use crate::linalg::{eigenbasis, legendre};

/// How the adjoint equation is discretised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdjointMethod {
    /// Discontinuous Galerkin, of degree `max(3, q + 1)` by default. It damps stiff modes.
    #[default]
    Discontinuous,
    /// The paper's continuous Galerkin, of degree `q + 1` by default. It does not damp, and fails
    /// on stiff problems.
    Continuous,
}

pub(crate) struct Element {
    pub(crate) kind: AdjointMethod,
    pub(crate) degree: usize,
    /// The Gauss rule in `s`. `phi` is held by its values at these nodes.
    pub(crate) nodes: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// One for each real mode, which takes a row below, and each complex one, which takes two.
    pub(super) eigenvalues: Vec<Complex<f64>>,
    /// Modes of `e_0`.
    pub(super) inflow: DVector<f64>,
    /// From values of `J^T phi` to the modes of `K b`.
    pub(super) integrate: DMatrix<f64>,
    /// From values of `phi` to its modes.
    pub(super) analyse: DMatrix<f64>,
    /// From modes to values, with a last column for `phi_in`.
    pub(super) synthesise: DMatrix<f64>,
}

fn odd(index: usize) -> f64 {
    2.0 * index as f64 + 1.0
}

fn sign(index: usize) -> f64 {
    if index.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl Element {
    pub(crate) fn new(kind: AdjointMethod, degree: usize) -> Result<Self> {
        // The extra points integrate the paper's adjoint exactly for quadratic terms.
        let (modes, points) = match kind {
            AdjointMethod::Discontinuous => (degree + 1, degree + 1),
            AdjointMethod::Continuous => (degree, degree + 2),
        };
        let (nodes, weights) = legendre::gauss(points);
        let moments = DMatrix::from_fn(modes, points, |i, j| {
            weights[j] * legendre::value(i, nodes[j])
        });
        let project = DMatrix::from_fn(modes, points, |i, j| odd(i) * moments[(i, j)]);
        let k = match kind {
            // The derivative's moments, with the jump at s = 0.
            AdjointMethod::Discontinuous => invert(DMatrix::from_fn(modes, modes, |i, j| {
                if j > i { 1.0 } else { sign(i + j) }
            }))?,
            AdjointMethod::Continuous => {
                &project
                    * DMatrix::from_fn(points, modes, |j, i| {
                        odd(i) * legendre::integral(i, nodes[j])
                    })
            }
        };
        let (eigenvalues, vectors) =
            eigenbasis(&DMatrix::from_fn(modes, modes, |i, j| k[(i, j)] / odd(j)))
                .ok_or(ErrorKind::AdjointFailed)?;
        let to_modes = invert(vectors.clone())?;

        // Continuity at s = 0 fixes a continuous element's last coefficient.
        let last = |j: usize| {
            if modes == degree {
                sign(degree) * legendre::value(degree, nodes[j])
            } else {
                0.0
            }
        };
        let values = DMatrix::from_fn(points, modes, |j, i| {
            legendre::value(i, nodes[j]) - sign(i) * last(j)
        }) * vectors;
        Ok(Self {
            kind,
            degree,
            eigenvalues,
            inflow: to_modes.column(0).into_owned(),
            integrate: &to_modes * k * moments,
            analyse: to_modes * project,
            synthesise: DMatrix::from_fn(points, modes + 1, |j, i| {
                if i < modes { values[(j, i)] } else { last(j) }
            }),
            nodes,
            weights,
        })
    }

    /// Whether the eigenvalues are accurate enough to stand for the matrix, and not only to
    /// precondition it. Their condition grows tenfold with each degree.
    pub(super) fn is_diagonalised_exactly(&self) -> bool {
        self.inflow.len() <= 6
    }

    pub(crate) fn points(&self) -> usize {
        self.nodes.len()
    }

    /// The weight of node `j` in the Legendre coefficient of this degree.
    pub(crate) fn coefficient(&self, degree: usize, j: usize) -> f64 {
        odd(degree) * self.weights[j] * legendre::value(degree, self.nodes[j])
    }

    /// The last Legendre coefficient of samples at the nodes, and the largest sample.
    pub(crate) fn tail_and_size(&self, samples: &[f64]) -> (f64, f64) {
        let tail: f64 = samples
            .iter()
            .enumerate()
            .map(|(node, sample)| self.coefficient(samples.len() - 1, node) * sample)
            .sum();
        (
            tail.abs(),
            samples
                .iter()
                .fold(0.0, |size, sample| sample.abs().max(size)),
        )
    }

    /// The weight of a sample at `from` in the projection's value at `to`, per unit of measure.
    pub(crate) fn kernel(&self, from: f64, to: f64) -> f64 {
        (0..=self.degree)
            .map(|i| odd(i) * legendre::value(i, from) * legendre::value(i, to))
            .sum()
    }

    /// The weight of node `j` in the value at `s` of the polynomial through all nodes.
    pub(crate) fn interpolation(&self, j: usize, s: f64) -> f64 {
        let others = self.nodes.iter().filter(|&&node| node != self.nodes[j]);
        others
            .map(|node| (s - node) / (self.nodes[j] - node))
            .product()
    }

    /// The weight of node `j` in the value of `phi` at `s`.
    pub(crate) fn basis(&self, j: usize, s: f64) -> f64 {
        self.weights[j] * self.kernel(self.nodes[j], s)
    }
}

fn invert(matrix: DMatrix<f64>) -> Result<DMatrix<f64>> {
    Ok(matrix.lu().try_inverse().ok_or(ErrorKind::AdjointFailed)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One step of `phi' = z phi`, by the diagonalised form.
    fn amplification(element: &Element, z: f64) -> f64 {
        let (mut modes, mut row) = (Vec::new(), 0);
        for value in &element.eigenvalues {
            let width = 1 + usize::from(value.im > 0.0);
            let im = if width == 2 {
                element.inflow[row + 1]
            } else {
                0.0
            };
            let mode = Complex::new(element.inflow[row], im) / (1.0 - z * value);
            modes.extend(&[mode.re, mode.im][..width]);
            row += width;
        }
        modes.push(1.0);
        let values = &element.synthesise * DVector::from_vec(modes);
        (0..element.points())
            .map(|j| element.basis(j, 1.0) * values[j])
            .sum()
    }

    /// The Pade approximant of `exp(z)` with these degrees.
    fn pade(above: usize, below: usize, z: f64) -> f64 {
        let polynomial = |own: usize, z: f64| {
            let ratio = |j: usize| z * (own - j) as f64 / ((above + below - j) * (j + 1)) as f64;
            (0..own).rev().fold(1.0, |sum, j| 1.0 + ratio(j) * sum)
        };
        polynomial(above, z) / polynomial(below, -z)
    }

    #[test]
    fn elements_reproduce_their_pade_approximants() {
        for degree in 1..=10 {
            for (kind, below) in [
                (AdjointMethod::Discontinuous, degree + 1),
                (AdjointMethod::Continuous, degree),
            ] {
                let element = Element::new(kind, degree).unwrap();
                let allowed = if element.is_diagonalised_exactly() {
                    1e-11
                } else {
                    1e-4
                };
                for z in [-1e4, -7.0, -0.3, 0.8] {
                    let miss = (amplification(&element, z) - pade(degree, below, z)).abs();
                    assert!(miss < allowed, "{kind:?} {degree} at {z}: {miss:e}");
                }
            }
        }
    }
}
