//! The coefficients of Radau IIA with four stages: order 7, and stage order 4.

use std::array::from_fn;
use std::sync::LazyLock;

use nalgebra::{Complex, Matrix4, RowVector4};

use crate::linalg::{eigenbasis, legendre};

pub(super) type StageMatrix = [[f64; 4]; 4];

/// The roots of `P_4 - P_3`, for the Legendre polynomials on `[0, 1]`.
pub(super) const NODES: [f64; 4] = [
    0.08858795951270394,
    0.4094668644407347,
    0.787659461760847,
    1.0,
];

/// A stage's increment is `Z_i - z`. In the basis of modes, which are the real and imaginary parts
/// of two complex numbers, the Butcher matrix `A` multiplies each number by its eigenvalue.
pub(super) struct Radau {
    pub(super) butcher: StageMatrix,
    pub(super) eigenvalues: [Complex<f64>; 2],
    pub(super) to_modes: StageMatrix,
    pub(super) from_modes: StageMatrix,
    /// From increments to the derivative of their polynomial at either end of a unit step.
    pub(super) first_slope: [f64; 4],
    pub(super) last_slope: [f64; 4],
    /// From increments to the leading coefficient of that derivative.
    pub(super) leading: [f64; 4],
    /// And to its coefficients in Legendre polynomials.
    pub(super) to_legendre: StageMatrix,
}

pub(super) static RADAU: LazyLock<Radau> = LazyLock::new(|| {
    let powers = Matrix4::from_fn(|i, j| NODES[i].powi(j as i32 + 1));
    let derivatives = Matrix4::from_fn(|i, j| (j + 1) as f64 * NODES[i].powi(j as i32));
    let invert = |matrix: Matrix4<f64>| matrix.lu().try_inverse().expect("the nodes differ");
    let (coefficients, a) = (invert(powers), powers * invert(derivatives));
    let (eigenvalues, basis) =
        eigenbasis(&a.resize(4, 4, 0.0)).expect("A has two distinct complex pairs");
    let basis = basis.fixed_resize::<4, 4>(0.0);
    let rows = |matrix: Matrix4<f64>| from_fn(|i| from_fn(|j| matrix[(i, j)]));
    let of_powers = |weights: [f64; 4]| (RowVector4::from(weights) * coefficients).into();
    Radau {
        eigenvalues: [eigenvalues[0], eigenvalues[1]],
        to_modes: rows(invert(basis)),
        from_modes: rows(basis),
        butcher: rows(a),
        to_legendre: rows(invert(Matrix4::from_fn(|i, j| {
            legendre::integral(j, NODES[i])
        }))),
        first_slope: of_powers([1.0, 0.0, 0.0, 0.0]),
        last_slope: of_powers([1.0, 2.0, 3.0, 4.0]),
        leading: of_powers([0.0, 0.0, 0.0, 4.0]),
    }
});

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadrature_has_order_seven() {
        for power in 0..8 {
            let terms = NODES.iter().zip(RADAU.butcher[3]);
            let sum: f64 = terms.map(|(node, weight)| weight * node.powi(power)).sum();
            let miss = (sum * f64::from(power + 1) - 1.0).abs();
            assert_eq!(miss < 1e-14, power < 7, "{power}: {miss:e}");
        }
    }

    #[test]
    fn the_eigenvalues_are_the_reciprocal_poles_of_the_pade_approximant() {
        for z in RADAU.eigenvalues.map(|value| value.inv()) {
            let denominator = 840.0 - z * (480.0 - z * (120.0 - z * (16.0 - z)));
            assert!(denominator.norm_sqr() < 1e-18, "{z}");
        }
    }
}
