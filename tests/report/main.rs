//! Tables and pictures, read back by independent parsers.

mod global;
#[cfg(feature = "plot")]
mod plot;
mod tables;

use imex_core::{Problem, System};

/// `y' = t^2` from zero, explicit. A forward Euler step of length `k` from `t` misses
/// `t k^2 + k^3 / 3` of the integral, and the adjoint of `y` at the end is one throughout.
fn parabola(span: (f64, f64)) -> impl System<State = [f64; 1]> {
    Problem::new([0.0], span).explicit(|t, _y, out| out[0] = t * t)
}

fn missed_by_euler(start: f64, end: f64) -> f64 {
    let k = end - start;
    start * k * k + k.powi(3) / 3.0
}
