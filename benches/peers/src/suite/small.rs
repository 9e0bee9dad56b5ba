//! The overhead of a step, on two unknowns.

use super::{NEWTON_AGREEMENT, uniform_ark436};
use crate::Result;
use crate::arkode::{self, LinearSolver, Options, Predictor};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::Standings;
use crate::workloads::VanDerPol;

const STEPS: usize = 100_000;

pub fn run() -> Result<Vec<Standings>> {
    let workload = VanDerPol { epsilon: 1e-3 };
    // On steps this short a linear predictor already needs only one iteration a stage.
    // The trivial, cubic and Lagrange predictors measure slower.
    let options = Options {
        predictor: Predictor::Hermite(1),
        fused_vector_operations: true,
        ..uniform_ark436(STEPS, LinearSolver::Dense)
    };
    let contenders = [Contender::new("ARKODE, dense", || {
        arkode::solve(&workload, options)
    })];

    let expected = arkode::solve(&workload, options.untuned())?;
    Ok(vec![Standings {
        workload: "small".into(),
        timings: race(&contenders, &expected, NEWTON_AGREEMENT)?,
        work: Some((STEPS, "step")),
        must_reach: Some(6.0),
        goal: 10.0,
    }])
}
