//! Tridiagonal solves and vector operations, from within the cache to far beyond it.

use imex_core::Keep;

use super::{NEWTON_TOLERANCES, and_with_its_error, our_ark436, uniform_ark436};
use crate::diffsol::{self, Klu, Unsplit};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::sundials::LinearSolver;
use crate::sundials::arkode::{self, Options, Predictor};
use crate::workloads::{Burgers, ExplicitJacobian, StiffBurgers};
use crate::{Result, ours};

/// Points and steps.
const SIZES: [(usize, usize); 3] = [(999, 2000), (99_999, 200), (999_999, 50)];
/// The stages are linear, so answers differ by rounding alone, which the stiffness multiplies.
const AGREEMENT: f64 = 1e-11;
const STIFF_AGREEMENT: f64 = 1e-9;
/// With the advection implicit too, the error of the steps is another.
const UNSPLIT_AGREEMENT: f64 = 1e-6;

pub fn run() -> Result<Vec<Standings>> {
    let mut rows = Vec::new();
    for (points, steps) in SIZES {
        let workload = Burgers { points, steps };
        rows.extend(compare("band", &workload, steps, AGREEMENT, [5.0, 10.0])?);
    }
    Ok(rows)
}

pub fn run_stiff() -> Result<Vec<Standings>> {
    let (points, steps) = SIZES[1];
    let workload = StiffBurgers::new(points, steps);
    Ok(compare("stiff-band", &workload, steps, STIFF_AGREEMENT, [4.0, 8.0])?.into())
}

fn compare(
    name: &str,
    workload: &(impl ExplicitJacobian + Clone + Send + Sync + 'static),
    steps: usize,
    agreement: f64,
    speeds: [f64; 2],
) -> Result<[Standings; 2]> {
    // A direct solve of a linear stage has no use for a first guess.
    let options = Options {
        predictor: Predictor::Trivial,
        ..uniform_ark436(steps, LinearSolver::Band { half_bandwidth: 1 })
    };
    let (unsplit, problem) = (Unsplit::new(workload.clone())?, || {
        ours::long_problem(workload, ours::banded(1))
    });
    let contenders = [
        Contender::new("ARKODE, band", || arkode::solve(workload, options)),
        Contender::new("diffsol, the implicit half, KLU", || {
            diffsol::solve_uniform::<_, Klu>(&unsplit, steps, NEWTON_TOLERANCES)
        })
        .agreeing_to(UNSPLIT_AGREEMENT),
        Contender::new("ours", || ours::solve(our_ark436(steps), &problem())),
        Contender::new("ours with its error, keeping all states", || {
            ours::solve_with_error(our_ark436(steps), &problem())
        }),
        Contender::new("ours with its error, keeping the end", || {
            ours::solve_with_error(our_ark436(steps).keep(Keep::End), &problem())
        }),
    ];

    let expected = arkode::solve(workload, options.untuned())?;
    Ok(and_with_its_error(Standings {
        workload: format!("{name} {}", workload.unknowns()),
        timings: race(&contenders, &expected, agreement)?,
        work: Some((steps * workload.unknowns(), "step and unknown")),
        targets: speeds.map(Target::Speed),
    }))
}
