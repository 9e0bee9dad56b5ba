//! Estimates with every linear solver, with mass matrices, and with no matrices at all.

use imex_core::nalgebra::DMatrix;
use imex_core::{
    CallbackError, Estimate, LinearSolver, Matrix, Problem, Qoi, StageSolver, Structure, System,
};
use imex_models::{Model, Rhs, Vector, model};

use crate::checks::{assert_near, assert_sharp, component, solver};

/// Both sides of the size from which GMRES restarts.
const SIZES: [usize; 2] = [12, 36];
const BAND: Structure = Structure::Banded { lower: 1, upper: 1 };

/// A matrix of three diagonals in blocks of four, given by its stencil.
#[derive(Clone, Copy)]
struct Stencil([f64; 3]);

const IDENTITY: Stencil = Stencil([0.0, 1.0, 0.0]);
const STIFF: Stencil = Stencil([60.0, -80.0, 15.0]);

impl Stencil {
    fn entries(self, len: usize) -> impl Iterator<Item = (usize, usize, f64)> {
        let band = (0..len).flat_map(move |i| (0..3).map(move |j| (i, (i + j).wrapping_sub(1), j)));
        band.filter(|&(row, column, _)| row / 4 == column / 4)
            .map(move |(row, column, j)| (row, column, self.0[j]))
    }

    fn times(self, y: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; y.len()];
        self.entries(y.len())
            .for_each(|(row, column, entry)| out[row] += entry * y[column]);
        out
    }

    fn transposed(self) -> Self {
        Self([self.0[2], self.0[1], self.0[0]])
    }

    fn write(self, matrix: &mut Matrix) {
        self.entries(matrix.dimension())
            .for_each(|(row, column, entry)| matrix.set(row, column, entry));
    }
}

/// The solution of [`chain`], or its derivative of this order.
fn wave(len: usize, t: f64, derivative: u8) -> Vec<f64> {
    let phase = t + f64::from(derivative) * std::f64::consts::FRAC_PI_2;
    let period = [0.0, 1.0, 2.0, 3.0, 4.0].map(|shift| (phase + shift).cos());
    (0..len).map(|i| period[i % 5]).collect()
}

/// `mass y' = f + STIFF y`, with a quadratic `f` that makes [`wave`] the solution.
fn chain(len: usize, mass: Stencil, structure: Structure) -> Model {
    let f = Rhs::new(move |t, y, out| {
        let exact = wave(len, t, 0);
        let (slope, stiff) = (mass.times(&wave(len, t, 1)), STIFF.times(&exact));
        (0..len)
            .for_each(|i| out[i] = slope[i] - stiff[i] + 0.3 * (exact[i].powi(2) - y[i] * y[i]));
    });
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&STIFF.times(y)));
    let f = f.with_structure(Structure::BlockDiagonal { size: 1 });
    model(wave(len, 0.0, 0), 0.5, f, g.with_structure(structure))
}

fn exact() -> f64 {
    wave(3, 0.5, 0)[2]
}

fn estimate(problem: &Model, len: usize) -> Estimate<Vector> {
    let solution = solver().steps(16).solve(problem).unwrap();
    solution.estimate(&component(len, 2)).unwrap()
}

/// Inverts one block of `mass - gamma STIFF`.
struct Blocks(Stencil, DMatrix<f64>);

impl Blocks {
    fn apply(inverse: &DMatrix<f64>, b: &mut Vector) -> Result<(), CallbackError> {
        for block in b.as_mut_slice().chunks_mut(4) {
            block.copy_from_slice((inverse * Vector::from_column_slice(block)).as_slice());
        }
        Ok(())
    }
}

impl StageSolver<Vector> for Blocks {
    fn factor(&mut self, _: f64, _: &Vector, gamma: f64) -> Result<(), CallbackError> {
        let mut matrix = DMatrix::zeros(4, 4);
        for ((row, column, mass), stiff) in self.0.entries(4).zip(STIFF.entries(4)) {
            matrix[(row, column)] = mass - gamma * stiff.2;
        }
        self.1 = matrix.try_inverse().unwrap();
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        Self::apply(&self.1, b)
    }

    fn solve_transposed(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        Self::apply(&self.1.transpose(), b)
    }
}

/// The same, wrongly taken to be symmetric.
struct Untransposed(Blocks);

impl StageSolver<Vector> for Untransposed {
    fn factor(&mut self, t: f64, y: &Vector, gamma: f64) -> Result<(), CallbackError> {
        self.0.factor(t, y, gamma)
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        self.0.solve(b)
    }
}

fn set_ups(len: usize, mass: Stencil) -> Vec<(&'static str, Structure, LinearSolver<Vector>)> {
    let blocks = move || Blocks(mass, DMatrix::zeros(0, 0));
    let rough = |_, _: &Vector, matrix: &mut Matrix| Stencil([50.0, -80.0, 0.0]).write(matrix);
    let pattern = imex_core::Pattern::new(len, STIFF.entries(len).map(|entry| (entry.0, entry.1)));
    let sparse = Structure::Sparse(pattern.unwrap());
    let direct = [
        ("dense", Structure::Dense),
        ("band", BAND),
        ("ring", Structure::PeriodicBanded { lower: 1, upper: 1 }),
        ("blocks", Structure::BlockDiagonal { size: 4 }),
        #[cfg(feature = "sparse")]
        ("sparse", sparse.clone()),
    ];
    let others = [
        ("custom", LinearSolver::custom(blocks)),
        (
            "untransposed",
            LinearSolver::custom(move || Untransposed(blocks())),
        ),
        ("GMRES, solver", LinearSolver::gmres_with_solver(blocks)),
        ("GMRES, LU", LinearSolver::gmres_with_jacobian(BAND, rough)),
    ];
    let direct = direct.map(|(name, structure)| (name, structure, LinearSolver::direct()));
    let mut set_ups = Vec::from(direct);
    set_ups.extend(others.map(|(name, linear)| (name, BAND, linear)));
    set_ups.push(("GMRES, sparse", sparse, LinearSolver::gmres()));
    set_ups.push(("GMRES, free", Structure::Dense, LinearSolver::gmres()));
    set_ups
}

fn assert_every_solver(mass: Option<Stencil>) {
    let stencil = mass.unwrap_or(IDENTITY);
    for len in SIZES {
        for (name, structure, linear) in set_ups(len, stencil) {
            let mut problem = chain(len, stencil, structure).with_linear_solver(linear);
            if let Some(mass) = mass {
                let mut matrix = Matrix::zeros(len, &BAND).unwrap();
                mass.write(&mut matrix);
                problem = problem.with_mass_matrix(matrix);
            }
            assert_sharp(&estimate(&problem, len), exact(), &format!("{name}, {len}"));
        }
    }
}

#[test]
fn every_solver() {
    assert_every_solver(None);
}

#[test]
fn every_solver_with_a_symmetric_mass_matrix() {
    assert_every_solver(Some(Stencil([0.2, 0.8, 0.2])));
}

#[test]
fn every_solver_with_an_unsymmetric_mass_matrix() {
    assert_every_solver(Some(Stencil([0.5, 2.0, -0.3])));
}

#[test]
fn transposed_products_are_enough() {
    for len in SIZES {
        let terms = chain(len, IDENTITY, Structure::Dense);
        let (f, g) = terms.terms();
        let problem = Problem::new(terms.initial_state().clone(), terms.span())
            .explicit_term(f.clone().with_structure(Structure::Dense))
            .explicit_transposed_product(|_, y, v, out| *out = -0.6 * y.component_mul(v))
            .implicit_term(g.clone())
            .implicit_transposed_product(|_, _, v, out| {
                out.copy_from_slice(&STIFF.transposed().times(v.as_slice()))
            })
            .with_linear_solver(LinearSolver::gmres());
        let solution = solver().steps(16).solve(&problem).unwrap();
        let estimate = solution.estimate(&component(len, 2)).unwrap();
        assert_sharp(&estimate, exact(), "products");
        assert_eq!(estimate.stats().jacobian_evaluations(), 0);
    }
}

/// Dense matrices of this size are refused, and their differences would take a call a column.
#[test]
fn a_large_structured_problem_needs_no_dense_matrix() {
    let len = 10_004;
    let problem = chain(len, IDENTITY, BAND);
    let g = problem.terms().1.clone().linear();
    let problem = problem.implicit_term(g);
    let solution = solver().steps(8).solve(&problem).unwrap();
    let large = solution.estimate(&component(len, 2)).unwrap();
    assert_near(
        large.corrected(),
        exact(),
        0.01 * large.error().abs(),
        "large",
    );
    assert!(large.stats().explicit_evaluations() + large.stats().implicit_evaluations() < len);
}

#[test]
fn conjugate_gradients_and_adjoints_of_high_degree_serve_a_linear_term() {
    let (problem, weight) = imex_models::stiff::named("fisher_point");
    let exact = imex_models::stiff::problems()
        .into_iter()
        .find(|problem| problem.0 == "fisher_point")
        .unwrap()
        .1;
    let iterative = problem
        .clone()
        .with_linear_solver(LinearSolver::conjugate_gradient());
    for (problem, degree) in [(&iterative, 3), (&problem, 10)] {
        let options = imex_core::EstimateOptions::new().adjoint_degree(degree);
        let estimate = solver()
            .steps(10)
            .solve(problem)
            .unwrap()
            .estimate_with(&Qoi::at_end(weight.clone()), &options);
        assert_sharp(&estimate.unwrap(), exact, "fisher_point");
    }
}
