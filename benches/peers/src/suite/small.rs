//! The overhead of a step, on two unknowns.

use imex_core::{Problem, Solver, Structure, schemes::Ark436L2Sa};

use super::{NEWTON_AGREEMENT, NEWTON_TOLERANCES, and_with_its_error, our_ark436, uniform_ark436};
use crate::Result;
use crate::diffsol::{self, DenseLu, Unsplit};
use crate::harness::fixed_work::{Contender, race};
use crate::harness::report::{Standings, Target};
use crate::sundials::LinearSolver;
use crate::sundials::arkode::{self, Options, Predictor};
use crate::workloads::{VanDerPol, Workload};
use crate::{by_hand, ours};

const STEPS: usize = 100_000;

pub fn run() -> Result<Vec<Standings>> {
    let workload = VanDerPol {
        epsilon: std::hint::black_box(1e-3),
    };
    // On steps this short a linear predictor already needs only one iteration a stage.
    // The trivial, cubic and Lagrange predictors measure slower.
    let options = Options {
        predictor: Predictor::Hermite(1),
        fused_vector_operations: true,
        ..uniform_ark436(STEPS, LinearSolver::Dense)
    };
    let with_jacobian = ours::problem(&workload, ours::pair(&workload), Structure::Dense);
    let unsplit = Unsplit::new(workload)?;
    let contenders = [
        Contender::new("ARKODE, dense", || arkode::solve(&workload, options)),
        Contender::new("diffsol, the implicit half", || {
            diffsol::solve_uniform::<diffsol::Dense, DenseLu>(&unsplit, STEPS, NEWTON_TOLERANCES)
        }),
        Contender::new("ours", || ours::solve(our_ark436(STEPS), &with_jacobian)),
        Contender::new("ours with its error", || {
            ours::solve_with_error(our_ark436(STEPS), &with_jacobian)
        }),
    ];

    let epsilon = workload.epsilon;
    let closures = Problem::new(ours::pair(&workload), (0.0, workload.end_time()))
        .explicit(|_t, y, out| out[0] = y[1])
        .implicit(|_t, y, out| out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / epsilon);
    let plain = [
        Contender::new("a hand-unrolled loop", || {
            Ok(
                by_hand::van_der_pol(workload, STEPS, super::NEWTON_RTOL, super::NEWTON_ATOL)
                    .to_vec(),
            )
        }),
        Contender::new("ours, closures and differences", || {
            ours::solve(our_ark436(STEPS), &closures)
        }),
        Contender::new("ours, the same at the default settings", || {
            ours::solve(Solver::new(Ark436L2Sa).steps(STEPS), &closures)
        }),
    ];

    let expected = arkode::solve(&workload, options.untuned())?;
    let standings = |contenders: &[Contender], targets| -> Result<Standings> {
        let timings = race(contenders, &expected, NEWTON_AGREEMENT)?;
        Ok(Standings {
            workload: "small".into(),
            timings,
            work: Some((STEPS, "step")),
            targets,
        })
    };
    let mut rows = Vec::from(and_with_its_error(standings(
        &contenders,
        [7.0, 12.0].map(Target::Speed),
    )?));
    rows.push(standings(&plain, [2.5, 1.5].map(Target::Cost))?);
    Ok(rows)
}
