//! The adjoint's finite element in time, with its matrix diagonalised.
//!
//! On an interval of length `h`, with `s` running backwards from 0 to 1, the Legendre coefficients
//! `u` of `phi` obey `u = e_0 phi_in + h K b`, where `b` holds the Legendre moments of `J^T phi`.
//! For a constant `J` the eigenvectors of the small matrix that maps `u` to `K b` split this into
//! systems `I - h lambda J^T`, one for each real eigenvalue and each complex pair.

use std::cmp::Ordering;

use nalgebra::{Complex, DMatrix};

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
    pub(super) modes: usize,
    /// By rows: from values of `h J^T phi`, `phi_in` and values of `phi` to the modes of the residual.
    pub(super) analyse: Vec<f64>,
    /// From modes and `phi_in` to values.
    pub(super) synthesise: Vec<f64>,
    /// From values to those at `s = 0` and `s = 1`, and to the last Legendre coefficient of `phi`.
    pub(super) ends_and_tail: Vec<f64>,
    /// The weights of the last Legendre coefficient that the nodes can show.
    last_coefficient: Vec<f64>,
    /// The denominators of Lagrange's formula, as reciprocals.
    barycentric: Vec<f64>,
}

/// What a series of samples, at the nodes and then at `s = 0` and `s = 1`, says of its function.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quadrature {
    pub(crate) mean: f64,
    /// How far that may be off.
    pub(crate) error: f64,
}

/// A jump anywhere in the interval makes the nodes' forecast for one of its ends miss by at least this
/// share of their last coefficient.
const MISS_AT_A_JUMP: f64 = 0.25;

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
        let (integrate, analyse) = (&to_modes * k * moments, &to_modes * project);
        let mut element = Self {
            kind,
            degree,
            eigenvalues,
            modes,
            analyse: table(modes, 2 * points + 1, |i, j| match j.cmp(&points) {
                Ordering::Less => integrate[(i, j)],
                Ordering::Equal => to_modes[(i, 0)],
                Ordering::Greater => -analyse[(i, j - points - 1)],
            }),
            synthesise: table(points, modes + 1, |j, i| {
                if i < modes { values[(j, i)] } else { last(j) }
            }),
            ends_and_tail: Vec::new(),
            last_coefficient: table(1, points, |_, j| {
                odd(points - 1) * weights[j] * legendre::value(points - 1, nodes[j])
            }),
            barycentric: table(1, points, |_, j| distances(&nodes, j, nodes[j]).recip()),
            nodes,
            weights,
        };
        element.ends_and_tail = table(3, points, |row, j| match row {
            0 | 1 => element.basis(j, row as f64),
            _ => odd(degree) * element.weights[j] * legendre::value(degree, element.nodes[j]),
        });
        Ok(element)
    }

    /// Whether the eigenvalues are accurate enough to stand for the matrix, and not only to
    /// precondition it. Their condition grows tenfold with each degree.
    pub(super) fn is_diagonalised_exactly(&self) -> bool {
        self.modes <= 6
    }

    pub(crate) fn points(&self) -> usize {
        self.nodes.len()
    }

    /// The weight of node `j` in the value at `s` of the polynomial through all nodes.
    pub(crate) fn basis(&self, j: usize, s: f64) -> f64 {
        self.barycentric[j] * distances(&self.nodes, j, s)
    }

    /// The weight of node `k`'s value less that of another node `j`, in the derivative at `j`.
    pub(crate) fn slope(&self, j: usize, k: usize) -> f64 {
        self.barycentric[k] / self.barycentric[j] / (self.nodes[j] - self.nodes[k])
    }

    /// The Gauss rule is exact to twice the degree that the nodes can show. So its error is as far below
    /// the miss at the ends as the decay of the coefficients, carried on for as long again, takes it.
    pub(crate) fn integrate(&self, series: &[f64]) -> Quadrature {
        let (samples, ends) = series.split_at(self.points());
        let weigh = |weights: &[f64]| {
            samples
                .iter()
                .zip(weights)
                .map(|(sample, weight)| sample * weight)
                .sum::<f64>()
        };
        // A function may well be singular at the very end, so one that is not finite there is no surprise.
        let misses =
            [0, 1].map(|end| (ends[end] - weigh(&self.ends_and_tail[end * samples.len()..])).abs());
        let miss = misses
            .into_iter()
            .filter(|miss| miss.is_finite())
            .fold(0.0, f64::max);
        let decay = (miss / (MISS_AT_A_JUMP * weigh(&self.last_coefficient).abs())).min(1.0);
        Quadrature {
            mean: weigh(&self.weights),
            error: 0.5 * miss * decay.powi(samples.len() as i32),
        }
    }
}

/// The product of the distances from `s` to all nodes but `j`.
fn distances(nodes: &[f64], j: usize, s: f64) -> f64 {
    nodes
        .iter()
        .enumerate()
        .map(|(other, node)| if other == j { 1.0 } else { s - node })
        .product()
}

fn table(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..rows * columns)
        .map(|at| entry(at / columns, at % columns))
        .collect()
}

fn invert(matrix: DMatrix<f64>) -> Result<DMatrix<f64>> {
    Ok(matrix.lu().try_inverse().ok_or(ErrorKind::AdjointFailed)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One step of `phi' = z phi`, by the diagonalised form.
    fn amplification(element: &Element, z: f64) -> f64 {
        let (mut modes, mut row, points) = (Vec::new(), 0, element.points());
        let inflow = |row: usize| element.analyse[row * (2 * points + 1) + points];
        for value in &element.eigenvalues {
            let width = 1 + usize::from(value.im > 0.0);
            let im = if width == 2 { inflow(row + 1) } else { 0.0 };
            let mode = Complex::new(inflow(row), im) / (1.0 - z * value);
            modes.extend(&[mode.re, mode.im][..width]);
            row += width;
        }
        modes.push(1.0);
        let values = DMatrix::from_row_slice(points, modes.len(), &element.synthesise)
            * nalgebra::DVector::from_vec(modes);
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
