//! The time to reach an error on a nonlinear, banded problem.

use imex_core::{Solver, schemes};

use crate::arkode::{self, LinearSolver, Options, Pair};
use crate::diffsol::{self, Klu, Method, Unsplit};
use crate::harness::reference;
use crate::harness::report::{Standings, Target};
use crate::harness::work_precision::{Contender, race};
use crate::workloads::{Brusselator, Workload};
use crate::{Result, ours};

const ERRORS: [f64; 3] = [1e-4, 1e-6, 1e-8];
const REFERENCE_AGREEMENT: f64 = 1e-10;
const BAND: LinearSolver = LinearSolver::Band {
    half_bandwidth: Brusselator::HALF_BANDWIDTH,
};

/// At small errors, what the default leaves of Newton's error outweighs that of the steps.
fn with_tight_newton(pair: Pair, tolerance: f64) -> Options<'static> {
    Options {
        newton_tolerance_factor: 0.01,
        ..Options::new(pair, BAND, tolerance)
    }
}

pub fn run() -> Result<Vec<Standings>> {
    let workload = Brusselator { points: 2000 };
    let unsplit = Unsplit::new(workload)?;
    let problem = ours::problem(
        &workload,
        workload.initial_state(),
        ours::banded(Brusselator::HALF_BANDWIDTH),
    );
    // Measured slower, and left out: ARKODE's pairs of orders 3 and 5, its other predictors,
    // calling `g` instead of deducing it, and fresher Jacobians; diffsol's TR-BDF2, and
    // faer's LU. ARKODE's I controller measures level with its default PID.
    let contenders = [
        Contender::new("ARKODE ARK436, band", |tolerance| {
            arkode::solve(&workload, Options::new(Pair::Ark436, BAND, tolerance))
        }),
        Contender::new("ARKODE ARK437, band", |tolerance| {
            arkode::solve(&workload, Options::new(Pair::Ark437, BAND, tolerance))
        }),
        Contender::new("ARKODE ARK437, band, tight Newton", |tolerance| {
            arkode::solve(&workload, with_tight_newton(Pair::Ark437, tolerance))
        }),
        Contender::new("diffsol BDF, KLU", |tolerance| {
            diffsol::solve::<Klu>(&unsplit, Method::Bdf, tolerance)
        }),
        Contender::new("diffsol ESDIRK34, KLU", |tolerance| {
            diffsol::solve::<Klu>(&unsplit, Method::Esdirk34, tolerance)
        }),
        Contender::new("ours, Ark437L2Sa", |tolerance| {
            ours::solve(
                Solver::new(schemes::Ark437L2Sa).tolerances(tolerance, tolerance),
                &problem,
            )
        }),
        Contender::new("ours, Ark436L2Sa", |tolerance| {
            ours::solve(
                Solver::new(schemes::Ark436L2Sa).tolerances(tolerance, tolerance),
                &problem,
            )
        }),
        Contender::new("ours, Ark548L2Sab", |tolerance| {
            ours::solve(
                Solver::new(schemes::Ark548L2Sab).tolerances(tolerance, tolerance),
                &problem,
            )
        }),
    ];

    let reference = reference::cross_checked(
        "adaptive",
        &workload,
        REFERENCE_AGREEMENT,
        || arkode::solve(&workload, with_tight_newton(Pair::Ark548b, 1e-12)),
        || diffsol::solve::<Klu>(&unsplit, Method::Bdf, 1e-13),
    )?;
    let timings = race("adaptive", &contenders, &reference, &ERRORS)?;
    let standings = ERRORS
        .iter()
        .zip(timings)
        .map(|(error, timings)| Standings {
            workload: format!("adaptive to {error:.0e}"),
            timings,
            work: None,
            targets: [Target::Speed(2.0), Target::Speed(5.0)],
        });
    Ok(standings.collect())
}
