//! A reaction front on a square, by matrix-free GMRES and, with `--features sparse`, by sparse LU.

use std::ops::ControlFlow;

use imex_core::schemes::Ark436L2Sa;
use imex_core::{Error, Keep, LinearSolver, Solver, Structure};
use imex_models::{Model, Vector, plane};
use indicatif::ProgressBar;

/// Cells along one side.
const N: usize = 96;

fn solve(name: &str, problem: &Model) -> Result<Vector, Error> {
    let bar = ProgressBar::new(100);
    let solver = Solver::new(Ark436L2Sa)
        .tolerances(1e-5, 1e-7)
        .keep(Keep::End);
    let solution = solver.solve_observed(problem, |progress| {
        bar.set_position((100.0 * progress.fraction()) as u64);
        ControlFlow::Continue(())
    })?;
    bar.finish_and_clear();
    let end = solution.final_state();
    println!("{name}: mean {:.6}\n  {}", end.mean(), solution.stats());
    Ok(end.clone())
}

/// Keeping only the coupling along rows leaves a tridiagonal matrix, which is cheap to factor.
fn along_rows() -> LinearSolver<Vector> {
    let tridiagonal = Structure::Banded { lower: 1, upper: 1 };
    LinearSolver::gmres_with_jacobian(tridiagonal, |_t, _u, matrix| {
        let coupling = |joined: bool| if joined { plane::rate(N) } else { 0.0 };
        matrix.set_diagonal(-1, |cell| coupling(cell % N > 0));
        matrix.set_diagonal(0, |_| -4.0 * plane::rate(N));
        matrix.set_diagonal(1, |cell| coupling(cell % N < N - 1));
    })
}

fn main() -> Result<(), Error> {
    println!("{N} by {N} cells");
    let problem = plane::front(N, plane::diffusion(N));
    let matrix_free = solve("GMRES", &problem.with_linear_solver(along_rows()))?;
    if cfg!(feature = "sparse") {
        let diffusion = plane::diffusion(N).with_structure(plane::five_points(N)?);
        let direct = solve("sparse LU", &plane::front(N, diffusion))?;
        println!("largest difference: {:.1e}", (direct - matrix_free).amax());
    } else {
        println!("add `--features sparse` to compare with sparse LU");
    }
    Ok(())
}
