//! The time to reach an error on a two-dimensional grid.

use imex_core::{Pattern, Solver, Structure, schemes};

use crate::diffsol::{self, FaerLu, Method, Unsplit};
use crate::harness::reference;
use crate::harness::report::{Standings, Target};
use crate::harness::work_precision::{Contender, race};
use crate::sparsity::Sparsity;
use crate::sundials::arkode::{self, Options, Pair, Predictor, Stepping};
use crate::sundials::{LinearSolver, cvode};
use crate::workloads::{StirredFisher, Workload};
use crate::{Result, ours};

const ERROR: f64 = 1e-6;
const REFERENCE_AGREEMENT: f64 = 1e-8;

fn conjugate_gradient(pair: Pair, tolerance_factor: f64, tolerance: f64) -> Options<'static> {
    Options::new(
        pair,
        LinearSolver::ConjugateGradient { tolerance_factor },
        tolerance,
    )
}

/// Uniform steps need one factorisation, where adaptive ones need one at each change of size.
/// Their number follows the tolerance as the error of a fifth-order method does.
fn uniform_steps(tolerance: f64) -> usize {
    (2.0 * tolerance.powf(-0.2)).ceil() as usize
}

fn uniform_klu(sparsity: &Sparsity, tolerance: f64) -> Options<'_> {
    Options {
        stepping: Stepping::Uniform(uniform_steps(tolerance)),
        predictor: Predictor::Trivial,
        ..Options::new(Pair::Ark548b, LinearSolver::Klu(sparsity), tolerance)
    }
}

pub fn run() -> Result<Vec<Standings>> {
    let workload = StirredFisher::new(256);
    let sparsity = Sparsity::record(workload.unknowns(), |entry| {
        workload.implicit_jacobian(&workload.initial_state(), entry);
    });
    let (unsplit, end) = (Unsplit::new(workload.clone())?, [workload.end_time()]);
    // Measured slower, and left out: ARKODE's KLU with adaptive steps, its other pairs, and its
    // default Krylov tolerance; diffsol's ESDIRK34, and its BDF with KLU. The diagonal is
    // constant, so Jacobi preconditioning could change nothing.
    let contenders = [
        Contender::new("ARKODE ARK436, conjugate gradient", |tolerance| {
            arkode::solve(&workload, conjugate_gradient(Pair::Ark436, 10.0, tolerance))
        }),
        Contender::new("ARKODE ARK548b, KLU, uniform steps", |tolerance| {
            arkode::solve(&workload, uniform_klu(&sparsity, tolerance))
        }),
        Contender::new("diffsol BDF, faer LU", |tolerance| {
            diffsol::solve_at::<FaerLu>(&unsplit, Method::Bdf, tolerance, &end)
        }),
        Contender::new("CVODE BDF, BiCGStab", |tolerance| {
            cvode::solve_at(&workload, LinearSolver::BiCgStab, tolerance, &end)
        }),
        Contender::new("ours, Ark548L2Sab, sparse LU, uniform steps", |tolerance| {
            // A new pattern for each run, which then pays for its analysis as the peers do.
            let structure =
                Structure::Sparse(Pattern::new(workload.unknowns(), sparsity.positions())?);
            ours::solve(
                Solver::new(schemes::Ark548L2Sab).steps(uniform_steps(tolerance)),
                &ours::long_problem(&workload, structure),
            )
        }),
        Contender::new("ours, Ark436L2Sa, conjugate gradient", |tolerance| {
            let problem = ours::long_problem(&workload, Structure::Dense)
                .with_linear_solver(imex_core::LinearSolver::conjugate_gradient());
            ours::solve(
                Solver::new(schemes::Ark436L2Sa).tolerances(tolerance, tolerance),
                &problem,
            )
        }),
    ];

    let reference = reference::cross_checked(
        "sparse",
        (&workload, 1),
        REFERENCE_AGREEMENT,
        || arkode::solve(&workload, conjugate_gradient(Pair::Ark548b, 0.05, 1e-10)),
        || diffsol::solve_at::<FaerLu>(&unsplit, Method::Bdf, 1e-10, &end),
    )?;
    let timings = race("sparse", &contenders, &reference, &[ERROR])?;
    let standings = timings.into_iter().map(|timings| Standings {
        workload: format!("sparse to {ERROR:.0e}"),
        timings,
        work: None,
        targets: [Target::Speed(3.0), Target::Speed(5.0)],
    });
    Ok(standings.collect())
}
