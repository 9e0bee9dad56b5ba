//! A `g` that only multiplies each component.

use imex_core::schemes::{Ark436L2Sa, Ars111, Ssp3433};
use imex_core::{ErrorKind, LinearSolver, Matrix, Problem, Qoi, Scheme, Solver, Structure};

use crate::support::{C, Modes, assert_close, assert_finds};

const EXPLICIT: f64 = -0.4;

fn symbol(len: usize) -> Modes {
    Vec::from_iter((0..len).map(|k| C::new(0.5 - (k * k) as f64, 3.0 - k as f64)))
}

fn check_steps<S: Scheme>() {
    let solver = Solver::<S>::default().steps(4);
    let growth = |entry: C| S::stability((0.25 * EXPLICIT).into(), 0.25 * entry).powi(4);
    // These lengths end in each width of block.
    for len in 1..=7 {
        let complex = Problem::new(vec![C::I; len], (0.0, 1.0))
            .explicit(|_t, y, out| (0..len).for_each(|k| out[k] = EXPLICIT * y[k]))
            .implicit_diagonal(symbol(len));
        let solution = solver.solve(&complex).unwrap();
        assert_close(
            solution.final_state(),
            &symbol(len)
                .into_iter()
                .map(|entry| C::I * growth(entry))
                .collect(),
            1e-14,
        );
        let stats = solution.stats();
        assert_eq!(
            stats.jacobian_evaluations() + stats.factorizations() + stats.newton_iterations(),
            0
        );

        let real = Problem::new(vec![1.0; len], (0.0, 1.0))
            .explicit(|_t, y, out| (0..len).for_each(|k| out[k] = EXPLICIT * y[k]))
            .implicit_diagonal(symbol(len).iter().map(|entry| entry.re).collect());
        let expected = symbol(len)
            .into_iter()
            .map(|entry| growth(entry.re.into()).re)
            .collect();
        assert_close(solver.solve(&real).unwrap().final_state(), &expected, 1e-14);
    }
}

#[test]
fn a_step_multiplies_by_the_stability_function_with_no_matrix() {
    check_steps::<Ark436L2Sa>();
    check_steps::<Ssp3433>();
}

#[test]
fn small_states_take_the_same_steps() {
    let solver = Solver::new(Ars111).steps(1);
    let real = Problem::new([1.0, 2.0, 3.0], (0.0, 1.0)).implicit_diagonal([-1.0, -3.0, 0.5]);
    assert_eq!(solver.solve(&real).unwrap().final_state(), &[0.5, 0.5, 6.0]);
    let complex = Problem::new([C::ONE, C::I], (0.0, 1.0)).implicit_diagonal([C::I, -C::ONE]);
    assert_eq!(
        solver.solve(&complex).unwrap().final_state(),
        &[C::new(0.5, 0.5), C::new(0.0, 0.5)]
    );
}

#[test]
fn errors_and_adjoints_are_right_forward_and_backward() {
    for end in [0.5, -0.1] {
        let (solver, symbol) = (Solver::new(Ark436L2Sa).steps(6), symbol(5));
        let complex = Problem::new(vec![C::ONE; 5], (0.0, end)).implicit_diagonal(symbol.clone());
        let exact = Vec::from_iter(symbol.iter().map(|entry| (end * entry).exp()));
        let solution = solver.solve(&complex).unwrap();
        assert_finds(
            &solution.global_error().unwrap(),
            solution.final_state(),
            &exact,
        );
        let estimate = solution.estimate(&Qoi::at_end(vec![C::ONE; 5])).unwrap();
        assert!(estimate.is_reliable(), "{estimate}");
        assert_close(
            estimate.gradient(),
            &exact.iter().map(C::conj).collect(),
            1e-5,
        );

        let real = Problem::new(vec![1.0; 5], (0.0, end))
            .implicit_diagonal(symbol.iter().map(|entry| entry.re).collect());
        let exact = Vec::from_iter(symbol.iter().map(|entry| (end * entry.re).exp()));
        let solution = solver.solve(&real).unwrap();
        assert_finds(
            &solution.global_error().unwrap(),
            solution.final_state(),
            &exact,
        );
        assert_close(
            solution
                .estimate(&Qoi::at_end(vec![1.0; 5]))
                .unwrap()
                .gradient(),
            &exact,
            1e-5,
        );
    }
}

#[test]
fn a_mass_matrix_and_another_solver_are_heeded() {
    let problem = Problem::new(vec![C::ONE; 3], (0.0, 1.0)).implicit_diagonal(symbol(3));
    let mut mass = Matrix::zeros(3, &Structure::BlockDiagonal { size: 1 }).unwrap();
    mass.set_diagonal(0, |_| 2.0);
    let halved = Vec::from_iter(symbol(3).iter().map(|entry| (0.5 * entry).exp()));
    let (heavy, iterated) = (
        problem.clone().with_mass_matrix(mass),
        problem.with_linear_solver(LinearSolver::gmres()),
    );
    let solver = Solver::new(Ark436L2Sa).steps(100);
    assert_close(solver.solve(&heavy).unwrap().final_state(), &halved, 1e-8);
    let solution = solver.solve(&iterated).unwrap();
    assert!(solution.stats().krylov_iterations() > 0);
    assert_close(
        solution.final_state(),
        &halved.iter().map(|y| y * y).collect(),
        1e-7,
    );
}

#[test]
fn a_bad_symbol_is_named() {
    let failure = |symbol: Modes| {
        let problem = Problem::new(vec![C::ONE; 2], (0.0, 1.0)).implicit_diagonal(symbol);
        Solver::new(Ars111)
            .steps(2)
            .solve(&problem)
            .unwrap_err()
            .error()
            .kind()
            .clone()
    };
    assert!(matches!(
        failure(symbol(3)),
        ErrorKind::Dimension {
            expected: 2,
            found: 3,
            ..
        }
    ));
    assert!(matches!(
        failure(vec![C::ONE, C::new(0.0, f64::NAN)]),
        ErrorKind::InvalidInput { .. }
    ));
    assert!(matches!(
        failure(vec![C::ONE, C::from(-1e200)]),
        ErrorKind::InvalidInput { .. }
    ));
    assert_eq!(
        failure(vec![C::ONE, C::from(2.0)]),
        ErrorKind::SingularMatrix
    );
}

#[test]
fn a_small_fast_wave_that_the_run_damps_is_within_the_uncertainty_or_doubted() {
    let mut reliable = 0;
    for frequency in [1e3, 3e3, 1e4] {
        for amplitude in [3e-6, 1e-5, 3e-5, 1e-4] {
            let problem = Problem::new(vec![C::ONE, C::from(amplitude)], (0.0, 1.0))
                .implicit_diagonal(vec![-C::ONE, C::I * frequency]);
            let solver = Solver::new(Ark436L2Sa).tolerances(1e-4, 1e-4);
            let error = solver.solve(&problem).unwrap().global_error().unwrap();
            let miss = (error.corrected()[1] - amplitude * C::cis(frequency)).norm();
            assert!(
                !error.is_reliable() || miss <= error.uncertainty()[1].norm(),
                "{frequency} {amplitude}: {miss:e} {error}"
            );
            reliable += usize::from(error.is_reliable());
        }
    }
    assert!(reliable >= 6, "{reliable}");
}
