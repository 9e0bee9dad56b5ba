//! The paper's periodic problems, by second-order central differences.

use std::f64::consts::PI;

use imex_core::Structure;

use crate::table::Row;
use crate::{Model, Rhs, Vector, model};

const RING: Structure = Structure::PeriodicBanded { lower: 1, upper: 1 };

/// A term that is `rule(i, [u[i - 1], u[i], u[i + 1]])` at each point of a ring, and the
/// derivatives of that rule.
fn on_ring(
    rule: impl Fn(usize, [f64; 3]) -> f64 + Send + Sync + 'static,
    derivatives: impl Fn(usize, [f64; 3]) -> [f64; 3] + Send + Sync + 'static,
) -> Rhs {
    let around = |u: &[f64], i: usize| {
        [
            u[if i == 0 { u.len() } else { i } - 1],
            u[i],
            u[if i + 1 == u.len() { 0 } else { i + 1 }],
        ]
    };
    Rhs::new(move |_, u, out| {
        out.iter_mut()
            .enumerate()
            .for_each(|(i, out)| *out = rule(i, around(u, i)))
    })
    .with_structure(RING)
    .with_jacobian(move |u, matrix| {
        for (entry, offset) in [-1, 0, 1].into_iter().enumerate() {
            matrix.set_diagonal(offset, |i| derivatives(i, around(u, i))[entry]);
        }
    })
}

/// `gamma u_xx` on a ring with spacing `h`.
pub fn diffusion(gamma: f64, h: f64) -> Rhs {
    let rate = gamma / (h * h);
    on_ring(
        move |_, [west, u, east]| rate * (west - 2.0 * u + east),
        move |_, _| [rate, -2.0 * rate, rate],
    )
    .linear()
}

/// `sin(2 pi x)` at `x = i / m`, with the same last bit on every platform: the unstable runs of
/// [`linear_swapped`] amplify that bit 1e11 times.
fn sine(m: usize) -> Vec<f64> {
    (0..m)
        .map(|i| libm::sin(2.0 * PI * (i as f64 / m as f64)))
        .collect()
}

/// `-sin(2 pi x) u_x` on `[0, 1]`.
fn advection(m: usize) -> Rhs {
    let speed: Vec<f64> = sine(m).iter().map(|speed| 0.5 * m as f64 * speed).collect();
    let same = speed.clone();
    on_ring(
        move |i, [west, _, east]| speed[i] * (west - east),
        move |i, _| [same[i], 0.0, -same[i]],
    )
    .linear()
}

/// `u_t + sin(2 pi x) u_x = gamma u_xx` on `m` points, with the advection explicit.
pub fn linear(gamma: f64, m: usize, end: f64) -> Model {
    model(sine(m), end, advection(m), diffusion(gamma, 1.0 / m as f64))
}

/// The same with the diffusion explicit: the paper's bad choice of `f` and `g`.
pub fn linear_swapped(gamma: f64, m: usize, end: f64) -> Model {
    model(sine(m), end, diffusion(gamma, 1.0 / m as f64), advection(m))
}

/// `u_t + u u_x = gamma u_xx` on `[-1, 1]`, from `sin(pi x)`.
pub fn burgers(gamma: f64, m: usize, end: f64) -> Model {
    let h = 2.0 / m as f64;
    let rate = 0.5 / h;
    let f = on_ring(
        move |_, [west, u, east]| rate * u * (west - east),
        move |_, [west, u, east]| [rate * u, rate * (west - east), -rate * u],
    );
    model(
        (0..m).map(|i| (PI * (i as f64 * h - 1.0)).sin()),
        end,
        f,
        diffusion(gamma, h),
    )
}

/// The paper's weight `psi`: one on the first `m / 2 + 1` points.
pub fn first_half(m: usize) -> Vector {
    Vector::from_fn(m, |i, _| f64::from(i <= m / 2))
}

/// The problem of a row of `paper.csv` or `integral.csv`, and its weight.
pub fn of_row(row: &Row) -> (Model, Vector) {
    let make = match row.text("problem") {
        "linear" => linear,
        "linear_swapped" => linear_swapped,
        _ => burgers,
    };
    (
        make(row.number("gamma"), row.count("m"), row.number("T")),
        first_half(row.count("m")),
    )
}
