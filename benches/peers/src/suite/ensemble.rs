//! Many small problems. A contender's answer is the final states of the sampled members.

use super::{NEWTON_AGREEMENT, uniform_ark436};
use crate::Result;
use crate::arkode::{self, Integrator, LinearSolver, Options};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::Standings;
use crate::workloads::VanDerPol;

const MEMBERS: usize = 100_000;
const STEPS: usize = 200;
/// ARKODE would take over half a minute a run on all the members.
const SAMPLE_STRIDE: usize = 50;

fn sampled_members() -> impl Iterator<Item = VanDerPol> {
    (SAMPLE_STRIDE / 2..MEMBERS)
        .step_by(SAMPLE_STRIDE)
        .map(|index| VanDerPol::ensemble_member(index, MEMBERS))
}

fn arkode_on_sample(options: Options) -> Result<Vec<f64>> {
    let mut integrator = Integrator::new(VanDerPol::ensemble_member(0, MEMBERS), options)?;
    let mut states = Vec::new();
    for member in sampled_members() {
        integrator.restart(member)?;
        states.extend(integrator.run()?);
    }
    Ok(states)
}

pub fn run() -> Result<Vec<Standings>> {
    // Predictors below the cubic, and more or less frequent Jacobians, measure slower.
    let options = Options {
        fused_vector_operations: true,
        ..uniform_ark436(STEPS, LinearSolver::Dense)
    };
    let contenders = [
        Contender::new("ARKODE, scaled up from every 50th member", || {
            arkode_on_sample(options)
        })
        .doing_only(1.0 / SAMPLE_STRIDE as f64),
    ];

    let mut expected = Vec::new();
    for member in sampled_members() {
        expected.extend(arkode::solve(&member, options.untuned())?);
    }
    Ok(vec![Standings {
        workload: "ensemble".into(),
        timings: race(&contenders, &expected, NEWTON_AGREEMENT)?,
        work: Some((MEMBERS * STEPS, "step")),
        must_reach: None,
        goal: 30.0,
    }])
}
