//! The number of reductions, which limits how far a run scales. `docs/mpi.md` quotes what this
//! prints.

use imex_core::mpi::traits::Communicator;
use imex_core::schemes::{Ark324L2Sa, Ars222};
use imex_core::{Solver, Stats};

use crate::launch::on_ranks;
use crate::setup::{Setup, Solve, Variant};

const STEPS: usize = 40;

fn per_step(work: Stats, steps: usize) -> f64 {
    work.reductions() as f64 / steps as f64
}

#[test]
fn steps_keep_to_their_budgets() {
    on_ranks(2, |world| {
        let setup = Setup::distributed(world, &[8, 8]);
        let blocks = Variant::nonlinear(Solve::Blocks);
        let gmres = Variant::nonlinear(Solve::GmresWithJacobian);
        for (variant, budgets) in [
            (blocks.linear(), [1.4, 1.6, 2.4, 15.0]),
            (blocks, [10.0, 5.5, 7.0, 27.0]),
            (gmres, [75.0, 23.0, 32.0, 110.0]),
            (gmres.differenced(), [105.0, 30.0, 40.0, 170.0]),
        ] {
            let problem = setup.problem(variant);
            let fixed = Solver::new(Ark324L2Sa).steps(STEPS);
            let fixed = fixed.solve(&problem).unwrap();
            let embedded = Solver::new(Ark324L2Sa).solve(&problem).unwrap().stats();
            let doubling = Solver::new(Ars222).solve(&problem).unwrap().stats();
            let estimate = fixed.estimate(&setup.final_predators()).unwrap().stats();
            let found = [
                per_step(fixed.stats(), STEPS),
                per_step(embedded, embedded.steps()),
                per_step(doubling, doubling.steps()),
                per_step(estimate, STEPS),
            ];
            if world.rank() == 0 {
                println!("{variant:?}: fixed, embedded, doubling, estimate: {found:.1?}");
            }
            let within = found
                .iter()
                .zip(budgets)
                .all(|(&found, most)| found <= most);
            assert!(within, "{variant:?}: {found:?} exceeds {budgets:?}");
        }
    });
}

#[test]
fn a_linear_step_takes_one_and_all_its_events_one_more() {
    on_ranks(2, |world| {
        let setup = Setup::distributed(world, &[2, 3]);
        let plain = || setup.problem(Variant::nonlinear(Solve::Blocks).linear());
        let never = || setup.prey_passes(2.0);
        let watched = plain().with_event(never()).with_event(never());
        for (problem, each) in [(plain(), 1), (watched, 2)] {
            let [few, many] = [STEPS, 2 * STEPS].map(|steps| {
                let solution = Solver::new(Ark324L2Sa).steps(steps).solve(&problem);
                solution.unwrap().stats().reductions()
            });
            assert_eq!(many - few, each * STEPS);
        }
    });
}
