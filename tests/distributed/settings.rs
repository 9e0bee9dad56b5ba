//! Ranks that ask for different things are told so, and none is left waiting.

use std::ops::ControlFlow;

use imex_core::mpi::traits::Communicator;
use imex_core::schemes::{Ark324L2Sa, Ars222};
use imex_core::{
    AnyScheme, Distributed, Error, ErrorKind, EstimateOptions, Event, Keep, Linearity,
    LocalBoxedProblem, Parameters, Problem, Qoi, Solver, State, Structure, local,
};

use crate::launch::on_ranks;

fn decay<'a, V: State + 'a>(initial: V, end: f64) -> LocalBoxedProblem<'a, V> {
    Problem::new(initial, (0.0, end))
        .implicit_on_slices(|_, y, out| out[0] = -y[0])
        .implicit_structure(Structure::BlockDiagonal { size: 1 })
        .boxed_local()
}

#[test]
fn every_rank_hears_what_differs() {
    on_ranks(3, |world| {
        let is_odd = world.rank() == 1;
        let own = |usual: f64, odd: f64| if is_odd { odd } else { usual };
        let state = || Distributed::new(vec![1.0], world);
        let (solver, problem) = (
            || Solver::new(AnyScheme::from(Ark324L2Sa)),
            || decay(state(), 1.0),
        );
        let differs = |error: Option<Error>, words: &str| {
            let error = error.expect(words);
            assert!(
                matches!(error.kind(), ErrorKind::PartsDiffer { .. })
                    && error.to_string().contains(words),
                "{error}"
            );
        };
        for (odd_solver, odd_problem, words) in [
            (Solver::new(Ars222.into()), problem(), "the scheme"),
            (solver().steps(10), problem(), "the steps or tolerances"),
            (
                solver().tolerances(1e-3, 1e-9),
                problem(),
                "the steps or tolerances",
            ),
            (solver().max_step(0.1), problem(), "largest step"),
            (solver().max_steps(3), problem(), "the most steps"),
            (solver().stop_times([0.5]), problem(), "the times of stops"),
            (
                solver().keep(Keep::Times(vec![0.5])),
                problem(),
                "the times to keep",
            ),
            (solver(), decay(state(), 2.0), "the span"),
            (
                solver(),
                problem()
                    .implicit_linearity(Linearity::Linear)
                    .boxed_local(),
                "linearity",
            ),
            (
                solver(),
                problem().with_event(Event::new(|t, _| t - 0.5)),
                "the events",
            ),
            (
                solver(),
                problem().with_step_limit(|_, _| 0.1).boxed_local(),
                "step limits",
            ),
        ] {
            let (solver, problem) = if is_odd {
                (odd_solver, odd_problem)
            } else {
                (solver(), problem())
            };
            differs(solver.solve(&problem).err().map(Error::from), words);
        }

        let (problem, total) = (problem(), Qoi::at_end(state()));
        let watched = match is_odd {
            true => solver().solve_observed(&problem, |_| ControlFlow::Continue(())),
            false => solver().solve(&problem),
        };
        differs(watched.err().map(Error::from), "an observer");
        differs(
            solver()
                .solve_within(&problem, own(1e-4, 1e-6), 0.0)
                .err()
                .map(Error::from),
            "the tolerances",
        );
        differs(
            solver()
                .solve_to(&problem, &total, own(1e-4, 1e-6))
                .err()
                .map(Error::from),
            "the tolerance",
        );

        let mut run = solver().start(&problem).unwrap();
        differs(
            run.advance_to(own(0.1, 0.9)).err(),
            "the time to advance to",
        );
        differs(run.step_by(own(0.1, 0.2)).err(), "the length of the step");

        let solution = solver().solve(&problem).unwrap();
        differs(
            solution.at(own(0.0, 0.3)).err(),
            "the times that are asked for",
        );
        differs(
            match is_odd {
                true => solution.stage_values(0).err(),
                false => solution.at(0.0).err(),
            },
            "the call",
        );
        differs(
            solution.estimate(&Qoi::at(own(0.2, 0.7), state())).err(),
            "the quantities",
        );
        differs(
            solution
                .estimate_with(&total, &EstimateOptions::new().refine(is_odd))
                .err(),
            "the options",
        );
        let defaults = EstimateOptions::new;
        for odd_options in [defaults().keep_adjoint(true), defaults().degree(0)] {
            let options = if is_odd { odd_options } else { defaults() };
            differs(
                solution.estimate_with(&total, &options).err(),
                "the options",
            );
        }
        let parameters = Parameters::from_product(1 + usize::from(is_odd), |_, _, _, _| ());
        differs(
            solution
                .estimate(&total.clone().with_parameters(parameters))
                .err(),
            "the parameters",
        );
        differs(
            solution.galerkin(1 + usize::from(is_odd)).err(),
            "the degree",
        );
        differs(
            solution.galerkin(2).unwrap().at(own(0.3, 1.0)).err(),
            "the time of the Galerkin",
        );

        let solved = || solver().solve(&problem).err().map(Error::from);
        let within = || {
            solver()
                .solve_within(&problem, 1e-4, 0.0)
                .err()
                .map(Error::from)
        };
        let started = || solver().start(&problem).err();
        let judged = || solution.global_error().err();
        for odd_call in [&within as &dyn Fn() -> _, &started, &judged] {
            differs(if is_odd { odd_call() } else { solved() }, "the call");
        }

        // These may differ for the run, but not for its error.
        let keep = if is_odd { Keep::All } else { Keep::End };
        let solution = solver()
            .tolerances(1e-6, own(1e-9, 1e-7))
            .keep(keep)
            .solve(&problem)
            .unwrap();
        assert!((solution.final_state()[0] - (-1.0_f64).exp()).abs() < 1e-5);
        differs(solution.global_error().err(), "what is kept");
    });
}

#[test]
fn a_local_family_gives_the_gradient_of_all_ranks() {
    on_ranks(2, |world| {
        let state = || Distributed::new(vec![1.0], world);
        let family = |rates: &[f64]| {
            let rate = rates[0];
            Problem::new(state(), (0.0, 1.0))
                .implicit_on_slices(move |_, y, out| out[0] = -rate * y[0])
                .implicit_structure(Structure::BlockDiagonal { size: 1 })
                .boxed_local()
        };
        let parameters = local::parameters_from_family(&[2.0], family);
        let total = Qoi::at_end(state())
            .into_local()
            .with_parameters(parameters);
        let problem = family(&[2.0]);
        let solution = Solver::new(AnyScheme::from(Ark324L2Sa)).solve(&problem);
        let estimate = solution.unwrap().estimate(&total).unwrap();
        assert!((estimate.parameter_gradient()[0] + 2.0 * (-2.0_f64).exp()).abs() < 1e-5);
    });
}

#[test]
fn ranks_of_a_cartesian_communicator_resume_together() {
    on_ranks(2, |world| {
        let grid = world
            .create_cartesian_communicator(&[2], &[true], true)
            .unwrap();
        let start = f64::from(1 + grid.rank());
        let problem = decay(Distributed::with_communicator(vec![start], &grid), 1.0);
        let solver = Solver::new(Ark324L2Sa);
        let mut run = solver.start(&problem).unwrap();
        assert_eq!(run.state().communicator().num_dimensions(), 1);
        let [early, late] = [0.2, 0.5].map(|time| {
            run.advance_to(time).unwrap();
            run.checkpoint().unwrap()
        });
        let mixed = solver.resume(&problem, if grid.rank() == 0 { &early } else { &late });
        assert!(
            mixed
                .unwrap_err()
                .to_string()
                .contains("differ in the checkpoint")
        );

        let mut resumed = solver.resume(&problem, &late).unwrap();
        let end = resumed.advance_to(1.0).unwrap()[0];
        assert_eq!(end, run.advance_to(1.0).unwrap()[0]);
        assert!((end - start * (-1.0_f64).exp()).abs() < 1e-5);
    });
}

#[test]
fn a_rank_refuses_the_checkpoint_of_another() {
    /// Stands for the part of any rank, so that each can make the other's checkpoint too.
    #[derive(Clone)]
    struct Numbered<'c>(Distributed<'c>, u32);

    impl State for Numbered<'_> {
        const DISTRIBUTED: bool = true;

        fn values(&self) -> &[f64] {
            &self.0
        }
        fn values_mut(&mut self) -> &mut [f64] {
            &mut self.0
        }
        fn sum_over_parts(&self, partial: &mut [f64]) {
            self.0.sum_over_parts(partial);
        }
        fn part(&self) -> u32 {
            self.1
        }
    }

    on_ranks(2, |world| {
        let rank = world.rank().unsigned_abs();
        let [own, swapped] = [rank, 1 - rank]
            .map(|part| decay(Numbered(Distributed::new(vec![1.0], world), part), 1.0));
        let solver = Solver::new(Ark324L2Sa);
        let checkpoint = solver.start(&swapped).unwrap().checkpoint().unwrap();
        let error = solver.resume(&own, &checkpoint).unwrap_err();
        assert!(error.to_string().contains("differs in the rank"), "{error}");
    });
}
