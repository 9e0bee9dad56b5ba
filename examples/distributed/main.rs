//! Advection, diffusion and reaction on a square grid that is spread over MPI ranks.
//!
//! ```text
//! cargo build --release --features mpi --example distributed
//! mpirun -n 2 target/release/examples/distributed [points along a side]
//! ```

mod model;
mod strip;

use std::error::Error;
use std::num::NonZeroUsize;
use std::time::Instant;

use imex_core::mpi::traits::{Communicator, CommunicatorCollectives};
use imex_core::{Distributed, Problem, Qoi, Solver, mpi, schemes::Ark324L2Sa};

use model::{Processes, Rates, gmres_by_rows, initial_values};
use strip::Strip;

const DEFAULT_SIDE: usize = 32;

fn main() -> Result<(), Box<dyn Error>> {
    let side = match std::env::args().nth(1) {
        Some(argument) => argument
            .parse::<NonZeroUsize>()
            .map_err(|_| format!("the side must be a positive whole number, not `{argument}`"))?
            .get(),
        None => DEFAULT_SIDE,
    };
    let universe = mpi::initialize().ok_or("MPI is already initialised")?;
    let world = &universe.world();
    let ranks = world.size() as usize;
    let rows: Vec<usize> = (0..ranks).map(|rank| (side + rank) / ranks).collect();
    let strip = Strip::new(&rows, world.rank() as usize);

    let implicit = Rates {
        wind: [0.0; 2],
        ..Rates::ALL
    };
    let term = |rates| Processes {
        rates,
        strip,
        world,
    };
    let initial = Distributed::new(strip.sample(initial_values), world);
    let problem = Problem::new(initial, (0.0, 0.1))
        .explicit_term(term(implicit.rest()))
        .implicit_term(term(implicit))
        .with_linear_solver(gmres_by_rows(move |_t, y: &Distributed, out| {
            implicit.jacobian_within_rows(&strip, y, out)
        }));
    let area = strip.spacing().powi(2);
    let predators = Qoi::at_end(Distributed::new(strip.sample(|_, _| [0.0, area]), world));

    world.barrier();
    let start = Instant::now();
    let solver = Solver::new(Ark324L2Sa).tolerances(1e-6, 1e-9);
    let solution = solver.solve(&problem).map_err(imex_core::Error::from)?;
    let solved = Instant::now();
    let estimate = solution.estimate(&predators)?;
    let (solve_time, estimate_time) = (solved - start, solved.elapsed());

    if world.rank() == 0 {
        println!("grid: {side} x {side}, ranks: {ranks}");
        println!("predators: {:.12}", estimate.value());
        println!("estimated error: {:.6e}", estimate.error());
        println!("solve time: {:.3} s", solve_time.as_secs_f64());
        println!("  {}", solution.stats());
        println!("estimate time: {:.3} s", estimate_time.as_secs_f64());
        println!("  {}", estimate.stats());
    }
    Ok(())
}
