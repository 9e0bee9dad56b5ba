//! Many small problems. A contender's answer is the final states of the sampled members.

use imex_core::{Keep, Structure};

use super::{NEWTON_AGREEMENT, NEWTON_TOLERANCES, our_ark436, uniform_ark436};
use crate::Result;
use crate::diffsol::{self, Dense, DenseLu, Unsplit};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target, Timing};
use crate::ours;
use crate::sundials::LinearSolver;
use crate::sundials::arkode::{self, Integrator, Options};
use crate::workloads::VanDerPol;

const MEMBERS: usize = 100_000;
const STEPS: usize = 200;
/// ARKODE would take over half a minute a run on all the members.
const SAMPLE_STRIDE: usize = 50;

/// With all terms implicit, the error of the steps is another.
const UNSPLIT_AGREEMENT: f64 = 1e-5;

fn sample() -> impl Iterator<Item = usize> {
    (SAMPLE_STRIDE / 2..MEMBERS).step_by(SAMPLE_STRIDE)
}

fn sampled_members() -> impl Iterator<Item = VanDerPol> {
    sample().map(|index| VanDerPol::ensemble_member(index, MEMBERS))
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

fn diffsol_on_sample(systems: &[Unsplit<VanDerPol, Dense>]) -> Result<Vec<f64>> {
    let solve = |system| diffsol::solve_uniform::<Dense, DenseLu>(system, STEPS, NEWTON_TOLERANCES);
    Ok(systems
        .iter()
        .map(solve)
        .collect::<Result<Vec<_>>>()?
        .concat())
}

pub fn run() -> Result<Vec<Standings>> {
    // Predictors below the cubic, and more or less frequent Jacobians, measure slower.
    let options = Options {
        fused_vector_operations: true,
        ..uniform_ark436(STEPS, LinearSolver::Dense)
    };
    let members = (0..MEMBERS).map(|index| VanDerPol::ensemble_member(index, MEMBERS));
    let problems: Vec<_> = members
        .map(|member| ours::problem(&member, ours::pair(&member), Structure::Dense))
        .collect();
    let solver = our_ark436(STEPS).keep(Keep::End);
    let packed = |threads: usize| {
        let ensemble = ours::on_threads(threads, || solver.solve_ensemble(&problems))?;
        let state = |index: usize| Some(*ensemble.get(index)?.as_ref().ok()?.final_state());
        Ok(sample()
            .flat_map(|index| state(index).unwrap_or([f64::NAN; 2]))
            .collect())
    };
    let scalar = || {
        let states: Vec<_> = problems
            .iter()
            .map(|problem| ours::solve(solver.clone(), problem))
            .collect::<Result<_>>()?;
        Ok(sample().flat_map(|index| states[index].clone()).collect())
    };
    let unsplit = sampled_members()
        .map(Unsplit::new)
        .collect::<Result<Vec<_>>>()?;
    let contenders = [
        Contender::new("ARKODE, scaled up from every 50th member", || {
            arkode_on_sample(options)
        })
        .doing_only(1.0 / SAMPLE_STRIDE as f64),
        Contender::new("a loop over our `solve`", scalar),
        Contender::new("ours", || packed(1)),
        Contender::new("ours, two threads", || packed(2)),
        Contender::new("diffsol, the implicit half, scaled up likewise", || {
            diffsol_on_sample(&unsplit)
        })
        .doing_only(1.0 / SAMPLE_STRIDE as f64)
        .agreeing_to(UNSPLIT_AGREEMENT),
    ];

    let mut expected = Vec::new();
    for member in sampled_members() {
        expected.extend(arkode::solve(&member, options.untuned())?);
    }
    let timings = race(&contenders, &expected, NEWTON_AGREEMENT)?;
    let one_thread = Timing {
        contender: "the same on one thread",
        ..timings[2]
    };
    let rows = [
        (
            vec![&timings[0], &timings[4], &timings[2]],
            [40.0, 80.0].map(Target::Speed),
        ),
        (
            vec![&timings[1], &timings[2]],
            [Target::Speed(2.0), Target::None],
        ),
        (
            vec![&one_thread, &timings[3]],
            [Target::Speed(1.8), Target::None],
        ),
    ];
    let standings = rows.map(|(timings, targets)| Standings {
        workload: "ensemble".into(),
        timings: timings.into_iter().cloned().collect(),
        work: Some((MEMBERS * STEPS, "step")),
        targets,
    });
    Ok(standings.into())
}
