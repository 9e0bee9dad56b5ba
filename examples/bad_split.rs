//! The report finds a bad choice of `f` and `g`: the paper's advection and diffusion, first with
//! the diffusion explicit and then with it implicit.

use imex_core::{Error, Qoi, Solver, schemes::Ars122};
use imex_models::paper;

const DIFFUSIVITY: f64 = 0.075;
const POINTS: usize = 20;

fn main() -> Result<(), Error> {
    let qoi = Qoi::at_end(paper::first_half(POINTS));
    let solver = Solver::new(Ars122).steps(40);

    let bad = paper::linear_swapped(DIFFUSIVITY, POINTS, 1.0);
    println!("f = diffusion, g = advection\n");
    println!("{}", solver.solve(&bad)?.estimate(&qoi)?);

    let good = paper::linear(DIFFUSIVITY, POINTS, 1.0);
    println!("\nf = advection, g = diffusion\n");
    println!("{}", solver.solve(&good)?.estimate(&qoi)?);
    Ok(())
}
