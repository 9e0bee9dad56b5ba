//! Jin and Xin's relaxation system on a ring:
//!
//! ```text
//! u_t + v_x = 0,    v_t + u_x = (u^2 / 2 - v) / e.
//! ```
//!
//! As `e` falls, `u` tends to the solution of Burgers' equation, and the steps need not shrink.

use std::f64::consts::TAU;

use imex_core::{Error, Keep, Problem, Solver, Structure, schemes::Ssp3433};

const CELLS: usize = 200;
/// Before the shock forms.
const END: f64 = 0.2;

fn initial(x: f64) -> f64 {
    0.3 + 0.4 * (TAU * x).sin()
}

/// Burgers' solution, which is constant along characteristics.
fn limit(x: f64) -> f64 {
    (0..100).fold(0.0, |u, _| initial(x - u * END))
}

fn position(cell: usize) -> f64 {
    cell as f64 / CELLS as f64
}

/// Fourth-order central differences. The state holds `u` and `v` of each cell side by side.
fn transport(y: &[f64], out: &mut [f64]) {
    for (index, out) in out.iter_mut().enumerate() {
        let other = |ahead: usize| y[((index ^ 1) + 2 * ahead) % y.len()];
        let across = |distance: usize| other(distance) - other(CELLS - distance);
        *out = -(8.0 * across(1) - across(2)) * CELLS as f64 / 12.0;
    }
}

fn main() -> Result<(), Error> {
    let equilibrium: Vec<f64> = (0..CELLS)
        .map(|cell| initial(position(cell)))
        .flat_map(|u| [u, 0.5 * u * u])
        .collect();
    let solver = Solver::new(Ssp3433)
        .step_size(0.5 / CELLS as f64)
        .keep(Keep::End);

    println!("    e  steps  distance from Burgers");
    for e in [1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-10] {
        let problem = Problem::new(equilibrium.clone(), (0.0, END))
            .explicit(|_t, y, out| transport(y, out))
            .implicit(|_t, y, out| {
                for (y, out) in y.chunks(2).zip(out.chunks_mut(2)) {
                    out[1] = (0.5 * y[0] * y[0] - y[1]) / e;
                }
            })
            .implicit_structure(Structure::BlockDiagonal { size: 2 });
        let solution = solver.solve(&problem)?;
        let u = solution.final_state().iter().step_by(2);
        let gaps = u
            .enumerate()
            .map(|(cell, u)| (u - limit(position(cell))).abs());
        println!(
            "{e:5.0e} {:6} {:22.2e}",
            solution.stats().steps(),
            gaps.fold(0.0, f64::max)
        );
    }
    Ok(())
}
