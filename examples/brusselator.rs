//! Three species that drift, diffuse and react on a line, with a banded Jacobian by differences.

use std::f64::consts::PI;

use imex_core::{Error, Keep, Problem, Solver, Structure, schemes::Ark436L2Sa};

const POINTS: usize = 1000;
const INTERVALS: f64 = (POINTS - 1) as f64;
const DRIFT: f64 = 0.5 * 1e-3 * INTERVALS;
const DIFFUSION: f64 = 1e-2 * INTERVALS * INTERVALS;

fn main() -> Result<(), Error> {
    // The species are interleaved, and both ends are held.
    let bumps = (0..POINTS).map(|point| 0.1 * (PI * point as f64 / INTERVALS).sin());
    let initial = Vec::from_iter(bumps.flat_map(|bump| [0.6 + bump, 2.0 / 0.6 + bump, 2.0 + bump]));
    let problem = Problem::new(initial, (0.0, 10.0))
        .explicit(|_t, y, out| {
            for i in 3..3 * (POINTS - 1) {
                out[i] = DRIFT * (y[i - 3] - y[i + 3]);
            }
        })
        .implicit(|_t, y, out| {
            for point in 1..POINTS - 1 {
                let i = 3 * point;
                let (u, v, w) = (y[i], y[i + 1], y[i + 2]);
                let exchange = u * u * v - w * u;
                out[i] = DIFFUSION * (y[i - 3] - 2.0 * u + y[i + 3]) + 0.6 - u + exchange;
                out[i + 1] = DIFFUSION * (y[i - 2] - 2.0 * v + y[i + 4]) - exchange;
                out[i + 2] =
                    DIFFUSION * (y[i - 1] - 2.0 * w + y[i + 5]) + 100.0 * (2.0 - w) - w * u;
            }
        })
        .implicit_structure(Structure::Banded { lower: 3, upper: 3 });
    let solver = Solver::new(Ark436L2Sa).tolerances(1e-8, 1e-8);
    let solution = solver.keep(Keep::End).solve(&problem)?;
    let middle = &solution.final_state()[3 * (POINTS / 2)..][..3];
    println!("u, v and w in the middle: {middle:.6?}");
    println!("{}", solution.stats());
    Ok(())
}
