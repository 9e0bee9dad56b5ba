//! A resumed run is the one that took the checkpoint, to the bit.

use imex_core::nalgebra::Complex;
use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{
    AnyScheme, BoxedProblem, Checkpoint, DenseOutput, ErrorKind, Event, Integrator, Keep,
    LinearSolver, Matrix, Problem, Qoi, Solver, Structure,
};

type Model = BoxedProblem<'static, Vec<f64>>;

/// Its solution is `(cos t, 1 / (1 + t))`.
pub fn smooth() -> Model {
    Problem::new(vec![1.0, 1.0], (0.0, 3.0))
        .explicit(|t, _, out| out[0] = -t.sin())
        .implicit(|t, y, out| {
            out[0] = -50.0 * (y[0].powi(3) - t.cos().powi(3));
            out[1] = -y[1] * y[1];
        })
        .boxed()
}

fn ball() -> Model {
    Problem::new(vec![1.0, 0.0], (0.0, 3.0))
        .explicit(|_, y, out| out.copy_from_slice(&[y[1], -9.81]))
        .implicit(|_, y, out| out[1] = -0.1 * y[1] * y[1].abs())
        .with_event(Event::new(|_, y: &Vec<f64>| y[0]).reset(|_, y| y[1] *= -0.95))
        .with_event(Event::new(|_, y: &Vec<f64>| y[1]))
        .with_event(Event::new(|t, _: &Vec<f64>| t - 2.8).terminal())
        .with_jump(0.0, |y| y[1] += 0.5)
        .with_jump(1.5, |y| y[1] += 1.0)
        .boxed()
}

fn constrained() -> Model {
    let mut mass = Matrix::zeros(2, &Structure::Dense).unwrap();
    mass.set(0, 0, 1.0);
    Problem::new(vec![1.0, 0.3], (0.0, 3.0))
        .implicit(|t, y, out| {
            out.copy_from_slice(&[-y[0] * y[1], y[1] + y[1].powi(3) - 2.0 - (4.0 * t).sin()])
        })
        .with_mass_matrix(mass)
        .boxed()
}

/// Through JSON, where that is built.
fn reloaded(checkpoint: Checkpoint) -> Checkpoint {
    #[cfg(feature = "serde")]
    let checkpoint = serde_json::from_str(&serde_json::to_string(&checkpoint).unwrap()).unwrap();
    checkpoint
}

/// Goes to the end, with a checkpoint after every `period` steps. Returns those, and all that the run found.
fn finish(mut run: Integrator<'_, Model>, period: usize) -> (Vec<Checkpoint>, String) {
    let mut checkpoints = Vec::new();
    while !run.is_finished() {
        run.step().unwrap();
        if run.stats().steps().is_multiple_of(period) || run.is_finished() {
            checkpoints.push(run.checkpoint().unwrap());
        }
    }
    let solution = run.into_solution();
    let states = Vec::from_iter(solution.states());
    let history = (
        solution.crossings(),
        solution.discontinuities(),
        solution.corrected_initial_state(),
    );
    let found = (
        solution.times(),
        states,
        solution.final_state(),
        history,
        solution.stats(),
    );
    (checkpoints, format!("{found:?}"))
}

#[test]
fn every_kind_of_run_resumes_to_the_same_bits() {
    let limited = smooth().with_step_limit(|t, _| 0.05 + 0.02 * t).boxed();
    let iterative = smooth().with_linear_solver(LinearSolver::gmres());
    let times = Keep::Times(Vec::from_iter((0..30).map(|index| 0.1 * f64::from(index))));
    let filtered = smooth().with_step_hook(|_, y| y[1] = y[1].max(0.3)).boxed();
    for (index, problem) in [
        constrained(),
        filtered,
        smooth(),
        ball(),
        limited,
        iterative,
    ]
    .iter()
    .enumerate()
    {
        for scheme in [AnyScheme::from(Ark436L2Sa), Ars222.into()] {
            let adaptive = Solver::new(scheme).tolerances(1e-4, 1e-4);
            let mut solvers = vec![
                adaptive.clone().stop_times([1.0]),
                adaptive.clone().keep(times.clone()),
                adaptive.clone().steps(40).keep(Keep::End),
                adaptive.clone().step_size(0.07).keep(times.clone()),
            ];
            // The first two have no interpolant.
            solvers.extend((index >= 2).then(|| adaptive.dense_output(DenseOutput::Interpolant)));
            for solver in solvers {
                let (checkpoints, whole) = finish(solver.start(problem).unwrap(), 5);
                assert!(checkpoints.len() > 1);
                let stride = checkpoints.len().div_ceil(6);
                for checkpoint in checkpoints.into_iter().rev().step_by(stride) {
                    let resumed = solver
                        .resume(problem, &reloaded(checkpoint.clone()))
                        .unwrap();
                    assert!(
                        finish(resumed, 5).1 == whole,
                        "problem {index}, {solver:?}, {checkpoint:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_checkpoint_at_every_step_costs_few_steps() {
    for problem in [smooth(), ball(), constrained()] {
        let solver = Solver::new(Ark436L2Sa).keep(Keep::End);
        let plain = solver.solve(&problem).unwrap();
        let (checkpoints, _) = finish(solver.start(&problem).unwrap(), 1);
        assert!(4 * checkpoints.len() <= 5 * plain.stats().steps());
        assert!(
            (checkpoints.last().unwrap().state_values()[0] - plain.final_state()[0]).abs() < 1e-5
        );
    }
}

#[test]
fn output_within_the_last_step_outlasts_a_checkpoint() {
    for output in [DenseOutput::ShorterStep, DenseOutput::Interpolant] {
        let (problem, solver) = (
            smooth(),
            Solver::new(Ark436L2Sa).steps(30).dense_output(output),
        );
        let mut run = solver.start(&problem).unwrap();
        run.advance_to(1.02).unwrap();
        let mut resumed = solver
            .resume(&problem, &reloaded(run.checkpoint().unwrap()))
            .unwrap();
        let found = resumed.advance_to(1.05).unwrap();
        assert_eq!(found, run.advance_to(1.05).unwrap());
        assert!((found[1] - 1.0 / 2.05).abs() < 1e-5);
    }
}

#[test]
fn the_errors_of_a_resumed_run_cover_all_of_it() {
    for (keep, by_hand) in [(Keep::All, false), (Keep::End, false), (Keep::End, true)] {
        let (problem, solver) = (
            smooth(),
            Solver::new(Ars222).tolerances(1e-4, 1e-4).keep(keep),
        );
        let mut run = solver.start(&problem).unwrap();
        let mut times = vec![0.0];
        while !run.is_finished() {
            match by_hand && times.len() == 3 {
                true => run.step_by(0.01).unwrap(),
                false => run.step().unwrap(),
            }
            times.push(run.time());
            if times.len() % 7 == 0 {
                run = solver
                    .resume(&problem, &reloaded(run.checkpoint().unwrap()))
                    .unwrap();
            }
        }
        let solution = run.into_solution();
        let error = 0.25 - solution.final_state()[1];
        let estimate = solution.estimate(&Qoi::at_end(vec![0.0, 1.0])).unwrap();
        assert_eq!(estimate.mesh(), times);
        for found in [
            solution.global_error().unwrap().at_end()[1],
            estimate.error(),
        ] {
            assert!((found / error - 1.0).abs() < 0.01);
        }
    }
}

#[test]
fn another_run_is_refused_by_what_differs() {
    let (problem, solver) = (smooth(), Solver::new(AnyScheme::from(Ark436L2Sa)));
    let mut run = solver.start(&problem).unwrap();
    run.advance_to(1.0).unwrap();
    let checkpoint = run.checkpoint().unwrap();
    let from = |start: &[f64], end| smooth().restart(start.to_vec(), (0.0, end));
    for (solver, problem, words) in [
        (Solver::new(Ars222.into()), smooth(), "the scheme"),
        (
            solver.clone().steps(10),
            smooth(),
            "the steps or tolerances",
        ),
        (
            solver.clone().tolerances(1e-6, 1e-8),
            smooth(),
            "the absolute tolerances",
        ),
        (solver.clone().keep(Keep::End), smooth(), "what is kept"),
        (solver.clone(), from(&[1.0, 1.0], 4.0), "the span"),
        (
            solver.clone(),
            from(&[1.0, 1.0, 1.0], 3.0),
            "the initial state",
        ),
        (
            solver.clone(),
            smooth().with_event(Event::new(|t, _| t)),
            "the events",
        ),
    ] {
        let error = solver.resume(&problem, &checkpoint).unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::OtherRun { .. }),
            "{error}"
        );
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(
        solver
            .max_steps(500)
            .memory_budget(1 << 20)
            .resume(&problem, &checkpoint)
            .is_ok()
    );
}

#[test]
fn a_problem_with_other_data_is_refused() {
    let decay = |rate: f64, weight: f64, times: [f64; 2]| {
        let mut mass = Matrix::zeros(1, &Structure::Dense).unwrap();
        mass.set(0, 0, weight);
        Problem::new(vec![1.0], (0.0, 3.0))
            .implicit_diagonal(vec![-rate])
            .with_mass_matrix(mass)
            .with_jump(times[0], |y| y[0] += 1.0)
            .with_jump(times[1], |y| y[0] *= 2.0)
            .boxed()
    };
    let (problem, solver) = (decay(1.0, 2.0, [1.0, 2.0]), Solver::new(Ark436L2Sa));
    let mut run = solver.start(&problem).unwrap();
    run.advance_to(1.5).unwrap();
    let checkpoint = reloaded(run.checkpoint().unwrap());
    for (other, words) in [
        (decay(1.5, 2.0, [1.0, 2.0]), "the diagonal"),
        (decay(1.0, 2.5, [1.0, 2.0]), "the mass matrix"),
        (decay(1.0, 2.0, [2.0, 1.0]), "the times of the jumps"),
    ] {
        let error = solver.resume(&other, &checkpoint).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    let mut resumed = solver.resume(&problem, &checkpoint).unwrap();
    let exact = 2.0 * ((-0.5_f64).exp() + 1.0) * (-1.0_f64).exp();
    assert!((resumed.advance_to(3.0).unwrap()[0] - exact).abs() < 1e-5);
}

#[test]
fn another_complex_mass_matrix_is_refused() {
    let decay = |weight: Complex<f64>, mirror: f64| {
        let mut mass = Matrix::zeros(1, &Structure::Dense).unwrap();
        mass.set_complex(0, 0, weight);
        mass.set_conjugate_coefficient(0, 0, mirror.into());
        Problem::new(vec![Complex::ONE], (0.0, 3.0))
            .implicit(|_, y, out| out[0] = -y[0])
            .with_mass_matrix(mass)
            .boxed()
    };
    let (weight, solver) = (Complex::new(2.0, 0.5), Solver::new(Ark436L2Sa));
    let problem = decay(weight, 0.0);
    let checkpoint = solver.start(&problem).unwrap().checkpoint().unwrap();
    assert!(solver.resume(&problem, &checkpoint).is_ok());
    for other in [decay(weight.conj(), 0.0), decay(weight, 0.1)] {
        let error = solver.resume(&other, &checkpoint).unwrap_err();
        assert!(error.to_string().contains("the mass matrix"), "{error}");
    }
}

#[test]
fn a_failed_run_gives_no_checkpoint() {
    let problem = smooth();
    let mut run = Solver::new(Ark436L2Sa)
        .max_steps(3)
        .start(&problem)
        .unwrap();
    let failure = run.advance_to(3.0).unwrap_err();
    assert_eq!(run.checkpoint().unwrap_err(), failure);
}
