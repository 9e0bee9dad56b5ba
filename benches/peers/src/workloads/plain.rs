//! Ordinary problems as a user would first write them: closures, and no Jacobians.

use std::f64::consts::TAU;

use imex_core::{Linearity, Problem, Structure, System};

use super::{Brusselator, Workload};

const TRIDIAGONAL: Structure = Structure::Banded { lower: 1, upper: 1 };

/// Van der Pol's oscillator with `epsilon = 1e-2`, through two jumps.
pub fn two_unknowns() -> impl System<State = [f64; 2]> {
    Problem::new([2.0, -0.66], (0.0, 2.0))
        .explicit(|_t, y, out| out[0] = y[1])
        .implicit(|_t, y, out| out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 1e-2)
}

/// Robertson's kinetics, to `t = 1e5`.
pub fn three_unknowns() -> impl System<State = [f64; 3]> {
    Problem::new([1.0, 0.0, 0.0], (0.0, 1e5)).implicit(|_t, y, out| {
        let (exchange, loss) = (1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] * y[1]);
        *out = [exchange, -exchange - loss, loss];
    })
}

/// The second difference times `rate`. The two ends never change.
fn diffusion(rate: f64) -> impl Fn(f64, &Vec<f64>, &mut Vec<f64>) {
    move |_t, u, out| {
        for (out, near) in out[1..].iter_mut().zip(u.windows(3)) {
            *out = rate * (near[0] - 2.0 * near[1] + near[2]);
        }
    }
}

/// A Fisher-KPP front on 1,000 points, with the diffusion declared linear.
pub fn front() -> impl System<State = Vec<f64>> {
    let initial = (0..1000).map(|i| (1.0 + (0.05 * f64::from(i - 150)).exp()).powi(-2));
    Problem::new(Vec::from_iter(initial), (0.0, 10.0))
        .explicit(|_t, u, out| {
            out.iter_mut()
                .zip(u)
                .for_each(|(out, u)| *out = u * (1.0 - u))
        })
        .explicit_structure(Structure::BlockDiagonal { size: 1 })
        .implicit(diffusion(400.0))
        .implicit_structure(TRIDIAGONAL)
        .implicit_linearity(Linearity::Linear)
}

/// The Brusselator on 500 points, with the reaction and the diffusion implicit.
pub fn system() -> impl System<State = Vec<f64>> {
    let workload = Brusselator { points: 500 };
    let (lower, upper) = (Brusselator::HALF_BANDWIDTH, Brusselator::HALF_BANDWIDTH);
    Problem::new(workload.initial_state(), (0.0, workload.end_time()))
        .explicit(move |_t, y, out| workload.explicit(y, out))
        .explicit_structure(Structure::Banded { lower, upper })
        .implicit(move |_t, y, out| workload.implicit(y, out))
        .implicit_structure(Structure::Banded { lower, upper })
}

/// Burgers's equation on 500 points. Nothing is declared of the advection, which is banded.
pub fn undeclared() -> impl System<State = Vec<f64>> {
    let initial = (0..500).map(|i| 0.5 + (TAU * f64::from(i) / 499.0).sin());
    Problem::new(Vec::from_iter(initial), (0.0, 0.5))
        .explicit(|_t, u, out| {
            for (out, near) in out[1..].iter_mut().zip(u.windows(3)) {
                *out = 250.0 * near[1] * (near[0] - near[2]);
            }
        })
        .implicit(diffusion(2500.0))
        .implicit_structure(TRIDIAGONAL)
        .implicit_linearity(Linearity::Linear)
}
