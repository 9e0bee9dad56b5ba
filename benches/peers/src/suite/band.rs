//! Tridiagonal solves and vector operations, from within the cache to far beyond it.

use super::uniform_ark436;
use crate::Result;
use crate::arkode::{self, LinearSolver, Options, Predictor};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::Standings;
use crate::workloads::Burgers;

const SIZES: [Burgers; 3] = [
    Burgers {
        points: 999,
        steps: 2000,
    },
    Burgers {
        points: 99_999,
        steps: 200,
    },
    Burgers {
        points: 999_999,
        steps: 20,
    },
];
/// The stages are linear, so answers differ by rounding alone.
const AGREEMENT: f64 = 1e-11;

pub fn run() -> Result<Vec<Standings>> {
    SIZES.into_iter().map(run_size).collect()
}

fn run_size(workload: Burgers) -> Result<Standings> {
    // A direct solve of a linear stage has no use for a first guess.
    let options = Options {
        predictor: Predictor::Trivial,
        ..uniform_ark436(workload.steps, LinearSolver::Band { half_bandwidth: 1 })
    };
    let contenders = [Contender::new("ARKODE, band", || {
        arkode::solve(&workload, options)
    })];

    let expected = arkode::solve(&workload, options.untuned())?;
    Ok(Standings {
        workload: format!("band {}", workload.points),
        timings: race(&contenders, &expected, AGREEMENT)?,
        work: Some((workload.steps * workload.points, "step and unknown")),
        must_reach: Some(3.5),
        goal: 8.0,
    })
}
