//! The paper's Alfvén wave: `v_t = 10 B_z + v_zz` and `B_t = 10 v_z + B_zz` on `[0, 1]`.
//!
//! The paper gives neither the length of the domain nor its treatment of the boundary. Here the
//! boundary values are analytic, and enter the term whose stencil reaches them. The unknowns are
//! interleaved, `v` then `B` at each interior point, which keeps the Jacobians banded.

use imex_core::{EstimateOptions, Structure};
use libm::{erf, erfc};

use crate::{Model, Rhs, Vector, model};

pub const POINTS: usize = 199;
pub const SPACING: f64 = 5e-3;
pub const END: f64 = 0.1;
pub const STEPS: usize = 100;
const SPEED: f64 = 10.0;

/// The analytic `[v, B]`.
pub fn exact(z: f64, t: f64) -> [f64; 2] {
    if t <= 0.0 {
        return [f64::from(z == 0.0), 0.0];
    }
    let [behind, ahead] =
        [z - SPEED * t, z + SPEED * t].map(|distance| distance / (2.0 * t.sqrt()));
    let growth = (SPEED * z).exp();
    let v = erfc(behind) / growth - erf(behind) + growth * erfc(ahead) - erf(ahead) + 2.0;
    let b = (growth.recip() - 1.0) * (erfc(behind) + growth * erfc(ahead));
    [0.25 * v, 0.25 * b]
}

/// Diffusion times `diffusion`, and the wave term of each equation times its `waves`.
fn term(diffusion: f64, waves: [f64; 2]) -> Rhs {
    let (second, first) = (
        diffusion / (SPACING * SPACING),
        waves.map(|wave| wave * SPEED / (2.0 * SPACING)),
    );
    let value = move |t: f64, y: &[f64], out: &mut [f64]| {
        let (points, out) = (y.as_chunks::<2>().0, out.as_chunks_mut::<2>().0);
        for i in 0..POINTS {
            let west = if i == 0 { exact(0.0, t) } else { points[i - 1] };
            let east = if i + 1 == POINTS {
                exact(1.0, t)
            } else {
                points[i + 1]
            };
            out[i] = [0, 1].map(|own| {
                second * (west[own] - 2.0 * points[i][own] + east[own])
                    + first[own] * (east[1 - own] - west[1 - own])
            });
        }
    };
    Rhs::new(value)
        .with_structure(Structure::Banded { lower: 3, upper: 3 })
        .linear()
}

/// The splits `first_order_explicit`, with both wave terms in `f`, and `v_implicit`, with that of
/// the `v` equation in `g`.
pub fn problem(split: &str) -> Model {
    let v_implicit = f64::from(split == "v_implicit");
    model(
        [0.0; 2 * POINTS],
        END,
        term(0.0, [1.0 - v_implicit, 1.0]),
        term(1.0, [v_implicit, 0.0]),
    )
}

/// The weight that integrates `v` over the domain.
pub fn weight() -> Vector {
    Vector::from_fn(2 * POINTS, |i, _| if i % 2 == 0 { SPACING } else { 0.0 })
}

/// `options` with the blocks `v` and `B`.
pub fn with_blocks(options: EstimateOptions) -> EstimateOptions {
    options
        .block("v", (0..2 * POINTS).step_by(2))
        .block("B", (1..2 * POINTS).step_by(2))
}
