//! The least that solves a stiff problem and estimates its error.

use imex_core::{Error, Problem, Qoi, Solver, schemes::Ark436L2Sa};

fn main() -> Result<(), Error> {
    let problem = Problem::new([2.0, 0.0], (0.0, 0.5))
        .explicit(|_t, y, out| out[0] = y[1])
        .implicit(|_t, y, out| out[1] = 1e3 * ((1.0 - y[0] * y[0]) * y[1] - y[0]));
    let solution = Solver::new(Ark436L2Sa).solve(&problem)?;
    println!("{}", solution.estimate(&Qoi::at_end([1.0, 0.0]))?);
    Ok(())
}
