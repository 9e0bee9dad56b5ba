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
use crate::harness::report::{Standings, Target};
use crate::sundials::LinearSolver;
use crate::sundials::arkode::{Options, Pair, Stepping};

type Benchmark = fn() -> Result<Vec<Standings>>;

pub const BENCHMARKS: [(&str, Benchmark); 15] = [
    ("small", small::run),
    ("band", band::run),
    ("stiff-band", band::run_stiff),
    ("wide-band", adaptive::run_wide),
    ("adaptive", adaptive::run),
    ("output", adaptive::run_with_output),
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
const NEWTON_TOLERANCES: (f64, f64) = (NEWTON_RTOL, NEWTON_ATOL);
/// Answers from the same steps differ by what Newton's method leaves in each stage.
const NEWTON_AGREEMENT: f64 = 100.0 * NEWTON_RTOL;

/// Takes our times with the global error out of a race, and sets them beside ARKODE's for the answer alone.
fn and_with_its_error(mut race: Standings) -> [Standings; 2] {
    let has_error = |name: &str| name.starts_with("ours with its error");
    let mut timings = race.timings.clone();
    timings.retain(|own| has_error(own.contender) || own.contender.starts_with("ARKODE"));
    race.timings.retain(|own| !has_error(own.contender));
    let with_error = Standings {
        workload: format!("{}, with its error", race.workload),
        timings,
        work: race.work,
        targets: [Target::Speed(1.0), Target::Speed(2.0)],
    };
    [race, with_error]
}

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
