//! Tridiagonal solves and vector operations, from within the cache to far beyond it.

use super::{our_ark436, uniform_ark436};
use crate::Result;
use crate::arkode::{self, LinearSolver, Options, Predictor};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::ours;
use crate::workloads::{Burgers, Workload};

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
        steps: 50,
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
    let contenders = [
        Contender::new("ARKODE, band", || arkode::solve(&workload, options)),
        Contender::new("ours", || {
            ours::solve(
                our_ark436(workload.steps),
                &ours::problem(&workload, workload.initial_state(), ours::banded(1)),
            )
        }),
    ];

    let expected = arkode::solve(&workload, options.untuned())?;
    Ok(Standings {
        workload: format!("band {}", workload.points),
        timings: race(&contenders, &expected, AGREEMENT)?,
        work: Some((workload.steps * workload.points, "step and unknown")),
        targets: [Target::Speed(3.5), Target::Speed(8.0)],
    })
}
