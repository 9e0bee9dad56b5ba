//! Input that is wrong on one rank, or that no distributed state allows, is refused on all.

use imex_core::mpi::traits::Communicator;
use imex_core::schemes::Ark324L2Sa;
use imex_core::{
    Distributed, Error, EstimateOptions, LinearSolver, Matrix, Qoi, Solver, Structure,
};

use crate::launch::on_ranks;
use crate::ranks::assert_same_everywhere;
use crate::setup::{END, Model, Setup, Solve, Variant};

#[test]
fn every_rank_gets_the_same_refusal() {
    on_ranks(3, |world| {
        let setup = Setup::distributed(world, &[2, 0, 3]);
        let (is_culprit, len) = (world.rank() == 2, setup.len());
        let wrong_len = len + usize::from(is_culprit);
        let nan = if is_culprit { f64::NAN } else { 1.0 };
        let refused = |error: Option<Error>, words: &str| {
            assert_same_everywhere(world, words, &error);
            let message = error.expect(words).to_string();
            assert!(message.contains(words), "`{message}` lacks `{words}`");
        };
        let (solver, state) = (Solver::new(Ark324L2Sa), |len, value| {
            Distributed::new(vec![value; len], world)
        });
        let solve = |problem: Model<_>| solver.solve(&problem).err().map(Error::from);
        let blocks = || setup.problem(Variant::nonlinear(Solve::Blocks));
        let from = |initial| solve(blocks().restart(initial, (0.0, END)));
        refused(from(state(len, nan)), "the initial state is not finite");
        refused(from(state(0, 1.0)), "the number of unknowns is 0");

        let mut singular = setup.lumped_mass();
        singular.set_diagonal(0, |_| f64::from(!is_culprit));
        let with_mass = |mass| solve(blocks().with_mass_matrix(mass));
        refused(
            with_mass(singular),
            "a singular mass matrix for a distributed state",
        );
        let mut large = Matrix::zeros(wrong_len, &Structure::Dense).unwrap();
        large.set_diagonal(0, |_| 1.0);
        refused(with_mass(large), "on part 2: the mass matrix has size");

        let problem = blocks();
        let uneven = solver.clone();
        let uneven = uneven.component_tolerances(1e-3, vec![1e-6; wrong_len]);
        refused(uneven.start(&problem).err(), "on part 2: the vector of");

        let solution = solver.clone().steps(2).solve(&problem).unwrap();
        let weighted = |weights| solution.estimate(&Qoi::at_end(weights)).err();
        refused(weighted(state(wrong_len, 1.0)), "on part 2: the weight");
        refused(weighted(state(len, nan)), "is not finite");
        let outside = EstimateOptions::new().block("all", 0..wrong_len);
        let estimate = solution.estimate_with(&setup.final_predators(), &outside);
        refused(estimate.err(), "on part 2: a block's component");

        let jump = "a jump or a reset of a distributed state";
        refused(solve(blocks().with_jump(0.5 * END, |_| ())), jump);
        let passes = || setup.prey_passes(0.56);
        refused(solve(blocks().with_event(passes().reset(|_, _| ()))), jump);
        for (event, qoi) in [
            (passes(), Qoi::crossing_time(0)),
            (passes().terminal(), setup.final_predators()),
        ] {
            let problem = blocks().with_event(event);
            let solution = solver.clone().steps(8).solve(&problem).unwrap();
            refused(
                solution.estimate(&qoi).err(),
                "the time of an event, for a distributed state",
            );
            assert!(solution.global_error().unwrap().is_reliable());
        }

        let coupled = setup.problem(Variant::nonlinear(Solve::GmresWithJacobian));
        let direct = solve(coupled.with_linear_solver(LinearSolver::direct()));
        refused(direct, "couples the parts");
        refused(blocks().detect_structure().err(), "inspecting the Jacobian");
    });
}
