//! Every linear solver, on grids of both indices.

use std::f64::consts::PI;

use imex_core::nalgebra::{DMatrix, Dyn, LU};
use imex_core::schemes::Ars443;
use imex_core::{
    CallbackError, LinearSolver, Matrix, Problem, Qoi, Solver, StageSolver, Structure, System, Term,
};
use imex_models::{Model, Rhs, Vector};

use crate::adjoint::assert_estimates;
use crate::support::{assert_finds, diagonal, distance};

const INTERVALS: usize = 24;
const WIDTH: f64 = 1.0 / INTERVALS as f64;
const END: f64 = 0.2;

fn wave(node: usize) -> f64 {
    (PI * node as f64 * WIDTH).sin()
}

/// The heat equation in finite elements, whose first and last rows hold boundary values that rise.
fn elements() -> (Rhs, Matrix, impl Fn(f64) -> Vector) {
    let g = Rhs::new(|t, u, out| {
        (1..INTERVALS).for_each(|i| out[i] = (u[i - 1] - 2.0 * u[i] + u[i + 1]) / WIDTH);
        (out[0], out[INTERVALS]) = (u[0] - 2.0 * t, u[INTERVALS] - 1.0 - 2.0 * t);
    });
    let mut mass = Matrix::zeros(INTERVALS + 1, &Structure::Banded { lower: 1, upper: 1 }).unwrap();
    for (offset, weight) in [(-1, 1.0), (0, 4.0), (1, 1.0)] {
        mass.set_diagonal(offset, |row| {
            f64::from(row % INTERVALS != 0) * weight * WIDTH / 6.0
        });
    }
    let rate = 6.0 / (WIDTH * WIDTH) * (1.0 - (PI * WIDTH).cos()) / (2.0 + (PI * WIDTH).cos());
    let exact = move |t: f64| {
        Vector::from_fn(INTERVALS + 1, |i, _| {
            (i as f64 * WIDTH).powi(2) + 2.0 * t + (-rate * t).exp() * wave(i)
        })
    };
    (g, mass, exact)
}

/// Two fields diffuse, and a force on both keeps their sum to `cos(5 t)` times a wave.
fn pair() -> (Rhs, Matrix, impl Fn(f64) -> Vector) {
    const LEN: usize = 3 * (INTERVALS - 1);
    let g = Rhs::new(|t, y, out| {
        let at =
            |index: Option<usize>| index.and_then(|index| y.get(index)).map_or(0.0, |&own| own);
        for (index, out) in out.iter_mut().enumerate() {
            *out = match index % 3 {
                2 => y[index - 2] + y[index - 1] - (5.0 * t).cos() * wave(index / 3 + 1),
                field => {
                    (at(index.checked_sub(3)) - 2.0 * y[index] + at(Some(index + 3)))
                        / (WIDTH * WIDTH)
                        - y[index + 2 - field]
                }
            };
        }
    });
    let rate = 2.0 * (1.0 - (PI * WIDTH).cos()) / (WIDTH * WIDTH);
    let exact = move |t: f64| {
        let (sum, gap) = ((5.0 * t).cos(), (-rate * t).exp());
        let fields = [sum + gap, sum - gap, 5.0 * (5.0 * t).sin() - rate * sum];
        Vector::from_fn(LEN, |index, _| {
            0.5 * fields[index % 3] * wave(index / 3 + 1)
        })
    };
    (g, diagonal(&[1.0, 1.0, 0.0].repeat(INTERVALS - 1)), exact)
}

/// Dense factors by nalgebra.
#[derive(Clone)]
struct Exact {
    matrices: [DMatrix<f64>; 2],
    factors: Vec<LU<f64, Dyn, Dyn>>,
}

impl StageSolver<Vector> for Exact {
    fn factor(&mut self, _: f64, _: &Vector, gamma: f64) -> Result<(), CallbackError> {
        let matrix = &self.matrices[0] - gamma * &self.matrices[1];
        self.factors = vec![matrix.clone().lu(), matrix.transpose().lu()];
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        assert!(self.factors[0].solve_mut(b));
        Ok(())
    }

    fn solve_transposed(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        assert!(self.factors[1].solve_mut(b));
        Ok(())
    }
}

fn variants(g: Rhs, mass: Matrix, start: Vector) -> Vec<(&'static str, Model)> {
    let (n, band) = (start.len(), Structure::Banded { lower: 3, upper: 3 });
    let value = |column: usize| {
        let mut out = Vector::zeros(n);
        g.eval(
            0.0,
            &Vector::from_fn(n, |row, _| f64::from(row == column)),
            &mut out,
        )
        .unwrap();
        out
    };
    let jacobian = DMatrix::from_columns(&Vec::from_iter(
        (0..n).map(|column| value(column) - value(n)),
    ));
    let exact = Exact {
        matrices: [
            DMatrix::from_fn(n, n, |row, column| mass.get(row, column)),
            jacobian.clone(),
        ],
        factors: Vec::new(),
    };
    let problem = |g: Rhs| {
        let bare = Problem::new(start.clone(), (0.0, END)).explicit_term(Rhs::absent());
        bare.implicit_term(g).with_mass_matrix(mass.clone())
    };
    let banded = g.clone().with_structure(band.clone());
    let rough = LinearSolver::gmres_with_jacobian(band, move |_, _, matrix| {
        (0..n * n).for_each(|at| matrix.set(at % n, at / n, 0.9 * jacobian[at]));
    });
    let mut all = vec![
        ("dense", problem(g.clone())),
        ("banded", problem(banded.clone())),
        ("linear", problem(banded.clone().linear())),
        (
            "custom",
            problem(g.clone()).with_linear_solver(LinearSolver::custom(move || exact.clone())),
        ),
        (
            "preconditioned",
            problem(g.clone()).with_linear_solver(rough),
        ),
        (
            "bare GMRES",
            problem(banded).with_linear_solver(LinearSolver::gmres().restart_after(100)),
        ),
    ];
    if cfg!(feature = "sparse") {
        let near = (0..n * n)
            .map(|at| (at % n, at / n))
            .filter(|(row, column)| row.abs_diff(*column) <= 3);
        let pattern = imex_core::Pattern::new(n, near).unwrap();
        all.push((
            "sparse",
            problem(g.with_structure(Structure::Sparse(pattern))),
        ));
    }
    all
}

fn check((g, mass, exact): (Rhs, Matrix, impl Fn(f64) -> Vector), index: usize) {
    let (truth, mut start) = (exact(END), exact(0.0));
    let last = start.len() - 1;
    // Both last unknowns are algebraic, but the elements share theirs with its neighbours.
    start[last] *= f64::from(index == 1);
    let mut ends = Vec::new();
    for (name, problem) in variants(g, mass, start) {
        for solver in [
            Solver::new(Ars443).steps(10),
            Solver::new(Ars443).tolerances(1e-4, 1e-4),
        ] {
            let solution = solver
                .solve(&problem)
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            assert_eq!(solution.dae_index(), index, "{name}");
            assert!(
                distance(
                    solution.states().next().unwrap(),
                    exact(problem.span().0).as_slice()
                ) < 1e-4,
                "{name}"
            );
            assert_finds(
                &solution.global_error().unwrap(),
                solution.final_state(),
                truth.as_slice(),
                name,
            );
            if index == 1 {
                let estimate = solution
                    .estimate(&Qoi::at_end(Vector::repeat(last + 1, 1.0)))
                    .unwrap();
                assert_estimates(&estimate, truth.sum(), name);
            }
            ends.push(solution.final_state().clone());
        }
        assert!((&ends[ends.len() - 2] - &ends[0]).amax() < 1e-8, "{name}");
    }
}

#[test]
fn boundary_rows_of_finite_elements() {
    check(elements(), 1);
}

#[test]
fn a_field_of_forces() {
    check(pair(), 2);
}

/// A ring of pipes with a pump in each. The pumps' waves add up to nothing, so the common flow decays.
#[test]
fn plain_gmres_gives_the_error_of_more_unknowns_than_a_cycle_spans() {
    const PIPES: usize = 24;
    let g = Rhs::new(|t, y, out| {
        let (flows, pressures) = y.split_at(PIPES);
        for pipe in 0..PIPES {
            let pump = t.cos() * (2.0 * PI * pipe as f64 / PIPES as f64).sin();
            out[pipe] = pressures[pipe] - pressures[(pipe + 1) % PIPES] + pump - flows[pipe];
            out[PIPES + pipe] = if pipe == 0 {
                pressures[0]
            } else {
                flows[pipe] - flows[pipe - 1]
            };
        }
    });
    let ones = Vec::from_iter((0..2 * PIPES).map(|index| f64::from(index < PIPES)));
    let problem = Problem::new(Vector::from_column_slice(&ones), (0.0, 1.0))
        .explicit_term(Rhs::absent())
        .implicit_term(g)
        .with_mass_matrix(diagonal(&ones))
        .with_linear_solver(LinearSolver::gmres());
    let solution = Solver::new(Ars443).steps(5).solve(&problem).unwrap();
    let (error, true_error) = (
        solution.global_error().unwrap(),
        (-1.0_f64).exp() - solution.final_state()[0],
    );
    assert!(
        error.is_reliable() && (error.at_end()[0] / true_error - 1.0).abs() < 0.05,
        "{error}"
    );
}
