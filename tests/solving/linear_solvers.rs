//! Every linear solver against the dense one, on seeded random problems.

use fastrand::Rng;
use imex_core::nalgebra::{DMatrix, Dyn, LU};
use imex_core::{CallbackError, LinearSolver, Pattern, StageSolver, Structure};
use imex_models::{Rhs, Vector, model, plane};

use crate::support::*;

/// A user's own solver: nalgebra's LU of `mass - gamma jacobian`.
struct Own {
    matrices: [DMatrix<f64>; 2],
    factors: Option<LU<f64, Dyn, Dyn>>,
}

impl StageSolver<Vector> for Own {
    fn factor(&mut self, _t: f64, _y: &Vector, gamma: f64) -> Result<(), CallbackError> {
        self.factors = Some((&self.matrices[0] - gamma * &self.matrices[1]).lu());
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        let solved = self.factors.as_ref().is_some_and(|lu| lu.solve_mut(b));
        solved
            .then_some(())
            .ok_or_else(|| CallbackError::recoverable("singular"))
    }
}

/// Each kind of solver, for a Jacobian that is about `jacobian`.
pub fn every_solver(mass: &DMatrix<f64>, jacobian: &DMatrix<f64>) -> [LinearSolver<Vector>; 5] {
    let own = |share: f64| {
        let matrices = [mass.clone(), share * jacobian];
        move || Own {
            matrices: matrices.clone(),
            factors: None,
        }
    };
    let diagonal = jacobian.diagonal();
    [
        LinearSolver::direct(),
        LinearSolver::custom(own(1.0)),
        LinearSolver::gmres(),
        LinearSolver::gmres_with_solver(own(0.5)).restart_after(5),
        LinearSolver::gmres_with_jacobian(
            Structure::BlockDiagonal { size: 1 },
            move |_, _, matrix| {
                matrix.set_diagonal(0, |row| diagonal[row]);
            },
        ),
    ]
}

/// A structure, and a matrix in it whose eigenvalues have negative real parts.
fn random_matrix(rng: &mut Rng) -> (Structure, DMatrix<f64>) {
    let (size, lower, upper) = (rng.usize(1..6), rng.usize(0..4), rng.usize(0..4));
    let n = size * rng.usize(1..7);
    let scattered: Vec<_> = (0..2 * n)
        .map(|_| (rng.usize(0..n), rng.usize(0..n)))
        .collect();
    let structure = match rng.usize(0..3 + usize::from(cfg!(feature = "sparse"))) {
        0 => Structure::BlockDiagonal { size },
        1 => Structure::Banded { lower, upper },
        2 => Structure::PeriodicBanded { lower, upper },
        _ => Structure::Sparse(Pattern::new(n, scattered).unwrap()),
    };
    let stiffness = 10_f64.powi(rng.i32(0..4));
    let mut matrix = DMatrix::from_fn(n, n, |i, j| {
        let inside = match &structure {
            Structure::BlockDiagonal { .. } => i / size == j / size,
            Structure::Banded { .. } => j + lower >= i && j <= i + upper,
            Structure::Sparse(pattern) => pattern.contains(i, j),
            _ => (i + n - j) % n <= lower || (j + n - i) % n <= upper,
        };
        if inside {
            stiffness * (rng.f64() - 0.5)
        } else {
            0.0
        }
    });
    (0..n).for_each(|i| matrix[(i, i)] = -1.0 - matrix.row(i).abs().sum());
    (structure, matrix)
}

#[test]
fn each_agrees_with_dense_lu() {
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (structure, matrix) = random_matrix(rng);
        let (n, linear) = (matrix.nrows(), rng.bool());
        let solvers = every_solver(&DMatrix::identity(n, n), &matrix);
        let g = Rhs::new(move |t, y, out| {
            for (i, out) in out.iter_mut().enumerate() {
                let row = matrix.row(i);
                let extra = if linear { t } else { -y[i].powi(3) };
                *out = row.iter().zip(y).map(|(a, y)| a * y).sum::<f64>() + extra;
            }
        });
        let f = Rhs::new(|t, y, out| (0..y.len()).for_each(|i| out[i] = (t + y[i]).cos()));
        let dense = model((0..n).map(|_| rng.f64()), 0.5, f, g.clone());
        let expected = ark().steps(6).solve(&dense).unwrap();
        let g = if linear { g.linear() } else { g }.with_structure(structure);
        for (index, solver) in solvers.into_iter().enumerate() {
            println!("seed {seed}, solver {index}");
            let problem = dense
                .clone()
                .implicit_term(g.clone())
                .with_linear_solver(solver);
            let solution = ark().steps(6).solve(&problem).unwrap();
            assert_near(
                solution.final_state().as_slice(),
                expected.final_state().as_slice(),
                1e-10,
            );
        }
    }
}

#[test]
fn gmres_needs_no_matrix() {
    let dense = plane::front(8, plane::diffusion(8));
    let expected = ark().steps(10).solve(&dense).unwrap();
    for g in [plane::diffusion(8), plane::diffusion(8).plain()] {
        let problem = plane::front(8, g).with_linear_solver(LinearSolver::gmres());
        let solution = ark().steps(10).solve(&problem).unwrap();
        assert_near(
            solution.final_state().as_slice(),
            expected.final_state().as_slice(),
            1e-10,
        );
        assert_eq!(
            solution.stats().jacobian_evaluations() + solution.stats().factorizations(),
            0
        );
    }
}

/// Divides by a diagonal that is uneven, so that it matters whether it is applied consistently.
struct Uneven;

impl StageSolver<Vector> for Uneven {
    fn factor(&mut self, _t: f64, _y: &Vector, _gamma: f64) -> Result<(), CallbackError> {
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        b.iter_mut()
            .enumerate()
            .for_each(|(i, b)| *b /= (1 + i % 3) as f64);
        Ok(())
    }
}

#[test]
fn conjugate_gradients_agree_with_dense_lu() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let (n, stiffness) = (rng.usize(1..30), 10_f64.powi(rng.i32(0..3)));
        let root = DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5);
        let matrix = -stiffness * root.transpose() * root;
        let g = Rhs::new(move |_, y, out| {
            out.copy_from_slice((&matrix * Vector::from_column_slice(y)).as_slice())
        });
        let f = Rhs::new(|t, y, out| (0..y.len()).for_each(|i| out[i] = (t + y[i]).cos()));
        let g = if rng.bool() { g.linear() } else { g };
        let dense = model((0..n).map(|_| rng.f64()), 0.5, f, g);
        let expected = ark().steps(6).solve(&dense).unwrap();
        for solver in [
            LinearSolver::conjugate_gradient(),
            LinearSolver::conjugate_gradient_with_solver(|| Uneven),
        ] {
            let problem = dense.clone().with_linear_solver(solver);
            let solution = ark().steps(6).solve(&problem).unwrap();
            assert!(solution.stats().krylov_iterations() > 0);
            assert_near(
                solution.final_state().as_slice(),
                expected.final_state().as_slice(),
                1e-10,
            );
        }
    }
}

#[test]
fn conjugate_gradients_fail_by_name_on_a_matrix_that_is_not_positive_definite() {
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| 100.0 * y).linear())
        .with_linear_solver(LinearSolver::conjugate_gradient());
    assert_fails!(ark().steps(1).solve(&problem), KrylovFailed { .. });
}

#[test]
fn conjugate_gradients_do_not_mind_the_scale() {
    for scale in [1e-170, 1e170] {
        let problem = model([scale], 1.0, nothing(), scalar(|_, y| -y).linear())
            .with_linear_solver(LinearSolver::conjugate_gradient());
        let solution = ark()
            .steps(20)
            .newton_tolerances(1e-10, 0.0)
            .solve(&problem)
            .unwrap();
        assert_near(
            &[solution.final_state()[0] / scale],
            &[(-1.0_f64).exp()],
            1e-7,
        );
    }
}

#[test]
fn most_adaptive_linear_stages_take_one_iterative_solve() {
    let problem = plane::front(16, plane::diffusion(16))
        .with_linear_solver(LinearSolver::conjugate_gradient());
    let stats = ark().solve(&problem).unwrap().stats();
    let stages = 5 * (stats.steps() + stats.rejected_steps());
    assert!(2 * stats.linear_solves() < 3 * stages, "{stats}");
}

#[test]
fn a_starved_gmres_fails_by_name() {
    let starved = LinearSolver::gmres().max_iterations(1);
    let problem = circle((0.0, 100.0))
        .implicit_term(Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -y[0]])));
    assert_fails!(
        ark().steps(1).solve(&problem.with_linear_solver(starved)),
        KrylovFailed { .. }
    );
}

#[cfg(not(feature = "sparse"))]
#[test]
fn sparse_factors_ask_for_their_feature() {
    let g = plane::diffusion(4).with_structure(plane::five_points(4).unwrap());
    let error = assert_fails!(ark().solve(&plane::front(4, g)), Unsupported { .. });
    assert!(error.to_string().contains("`sparse`"), "{error}");
}

/// Three prey and three predators, 1e4 times as many, on each of 6 by 6 points. It is ARKODE's
/// example of Krylov preconditioning, and comes with the blocks on its Jacobian's diagonal.
fn food_web() -> (imex_models::Model, LinearSolver<Vector>) {
    let totals = |c: &[f64]| [&c[..3], &c[3..6]].map(|kind| kind.iter().sum::<f64>());
    let growth = move |c: &[f64], point: usize, species: usize| {
        let ([prey, predators], own) = (totals(&c[6 * point..]), c[6 * point + species]);
        let fertility = 1.0 + (point % 6 * (point / 6)) as f64 / 25.0;
        match species {
            ..3 => fertility - own - 5e-7 * predators,
            _ => 1e4 * prey - fertility - own,
        }
    };
    let diffusivity = |species: usize| if species < 3 { 25.0 } else { 12.5 };
    let g = Rhs::new(move |_, c, out| {
        for (index, out) in out.iter_mut().enumerate() {
            let (point, species) = (index / 6, index % 6);
            let mirrored = |i: usize| [i.abs_diff(1), 5 - i.abs_diff(4)];
            let across = mirrored(point % 6).map(|i| i + point / 6 * 6);
            let along = mirrored(point / 6).map(|j| point % 6 + 6 * j);
            let around = across
                .iter()
                .chain(&along)
                .map(|at| c[6 * at + species] - c[index]);
            *out =
                diffusivity(species) * around.sum::<f64>() + c[index] * growth(c, point, species);
        }
    });
    let blocks = move |_: f64, c: &Vector, matrix: &mut imex_core::Matrix| {
        for (row, own) in c.iter().enumerate() {
            let (point, species) = (row / 6, row % 6);
            let rate = growth(c.as_slice(), point, species);
            matrix.set(row, row, rate - own - 4.0 * diffusivity(species));
            let (others, effect) = if species < 3 {
                (3..6, -5e-7)
            } else {
                (0..3, 1e4)
            };
            others.for_each(|other| matrix.set(row, 6 * point + other, effect * own));
        }
    };
    let bump = |i: usize| (0.8 * i as f64 * (1.0 - i as f64 / 5.0)).powi(2);
    let initial = (0..216).map(|k| 10.0 + (k % 6 + 1) as f64 * bump(k / 6 % 6) * bump(k / 36));
    let preconditioned =
        LinearSolver::gmres_with_jacobian(Structure::BlockDiagonal { size: 6 }, blocks);
    (model(initial, 10.0, Rhs::absent(), g), preconditioned)
}

#[test]
fn a_preconditioner_saves_iterations_and_costs_no_steps_on_unknowns_of_unlike_size() {
    let (problem, preconditioned) = food_web();
    for tolerance in [1e-4, 1e-6] {
        let [plain, helped] = [LinearSolver::gmres(), preconditioned.clone()].map(|solver| {
            let problem = problem.clone().with_linear_solver(solver);
            ark()
                .tolerances(tolerance, tolerance)
                .solve(&problem)
                .unwrap()
                .stats()
        });
        println!("{plain}\n{helped}");
        assert!(100 * helped.steps() <= 115 * plain.steps());
        assert!(helped.krylov_iterations() < plain.krylov_iterations());
    }
}

#[test]
fn gmres_conserves_a_trace_of_enzyme() {
    let g = Rhs::new(|_, y, out| {
        let (binding, release) = (1e8 * y[0] * y[1] - 1e5 * y[2], 30.0 * y[2]);
        out.copy_from_slice(&[-binding, release - binding, binding - release, release]);
    });
    let problem = model([1.0, 1e-6, 0.0, 0.0], 3e4, Rhs::absent(), g)
        .with_linear_solver(LinearSolver::gmres());
    // SciPy's LSODA, at a relative tolerance of 1e-10.
    let substrate = 0.102279736;
    for (solver, allowed) in [
        (ark().tolerances(1e-8, 1e-12), 1e-7),
        (ark().steps(200), 1e-5),
    ] {
        let solution = solver.solve(&problem).unwrap();
        assert_near(&[solution.final_state()[0]], &[substrate], allowed);
    }
}
