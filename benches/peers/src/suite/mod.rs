//! One file to a benchmark: its workload, its contenders and its targets.

mod adaptive;
mod band;
mod compile;
mod constraints;
mod ensemble;
mod estimate;
mod global;
pub mod memory;
mod small;
mod sparse;
mod spectral;
mod threads;

use imex_core::{Solver, schemes::Ark436L2Sa};

use crate::Result;
use crate::arkode::{LinearSolver, Options, Pair, Stepping};
use crate::harness::report::Standings;

type Benchmark = fn() -> Result<Vec<Standings>>;

pub const BENCHMARKS: [(&str, Benchmark); 12] = [
    ("small", small::run),
    ("band", band::run),
    ("adaptive", adaptive::run),
    ("sparse", sparse::run),
    ("spectral", spectral::run),
    ("constraints", constraints::run),
    ("ensemble", ensemble::run),
    ("threads", threads::run),
    ("global", global::run),
    ("estimate", estimate::run),
    ("memory", memory::run),
    ("compile", compile::run),
];

const NEWTON_RTOL: f64 = 1e-10;
const NEWTON_ATOL: f64 = 1e-12;
/// Answers from the same steps differ by what Newton's method leaves in each stage.
const NEWTON_AGREEMENT: f64 = 100.0 * NEWTON_RTOL;

/// Our side of [`uniform_ark436`].
fn our_ark436(steps: usize) -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa)
        .steps(steps)
        .newton_tolerances(NEWTON_RTOL, NEWTON_ATOL)
}

/// The method of every fixed-step benchmark: `ARK4(3)6L[2]SA`.
fn uniform_ark436(steps: usize, linear_solver: LinearSolver) -> Options {
    Options {
        stepping: Stepping::Uniform(steps),
        atol: NEWTON_ATOL,
        ..Options::new(Pair::Ark436, linear_solver, NEWTON_RTOL)
    }
}
