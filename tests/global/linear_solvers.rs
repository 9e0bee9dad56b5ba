//! Every linear solver, with and without a mass matrix.

use imex_core::{CallbackError, LinearSolver, Matrix, StageSolver, Structure};
use imex_models::{Model, Rhs, Vector, model};

use crate::checks::{assert_sharp, fourth_order, second_order};

const LEN: usize = 14;
const BAND: Structure = Structure::Banded { lower: 1, upper: 1 };

/// A symmetric matrix that couples neighbours in pairs: its diagonal, and the entry beside it.
#[derive(Clone, Copy)]
struct Pairs(f64, f64);

const IDENTITY: Pairs = Pairs(1.0, 0.0);
const STIFF: Pairs = Pairs(-2001.0, 2000.0);

impl Pairs {
    fn row_times(self, row: usize, y: &[f64]) -> f64 {
        self.0 * y[row] + self.1 * y[row ^ 1]
    }

    fn matrix(self) -> Matrix {
        let mut matrix = Matrix::zeros(LEN, &Structure::BlockDiagonal { size: 2 }).unwrap();
        for row in 0..LEN {
            matrix.set(row, row, self.0);
            matrix.set(row, row ^ 1, self.1);
        }
        matrix
    }
}

fn wave(t: f64) -> Vec<f64> {
    (0..LEN).map(|i| (t + i as f64).cos()).collect()
}

/// `mass y' = f + g`, with the sources that make [`wave`] the solution.
fn cells(mass: Pairs, structure: Structure, is_linear: bool) -> Model {
    let f = Rhs::new(move |t, y, out| {
        let (exact, slope) = (wave(t), wave(t + std::f64::consts::FRAC_PI_2));
        (0..LEN).for_each(|i| out[i] = mass.row_times(i, &slope) + exact[i].sin() - y[i].sin());
    });
    let cubic = f64::from(!is_linear);
    let g = Rhs::new(move |t, y, out| {
        let term = |i: usize, y: &[f64]| STIFF.row_times(i, y) - cubic * y[i].powi(3);
        let exact = wave(t);
        (0..LEN).for_each(|i| out[i] = term(i, y) - term(i, &exact));
    });
    let g = if is_linear { g.linear() } else { g };
    model(wave(0.0), 1.0, f, g.with_structure(structure))
}

/// Inverts `mass - gamma J` for each pair.
struct ByPairs {
    mass: Pairs,
    cubic: f64,
    diagonal: Vec<f64>,
    beside: f64,
}

impl StageSolver<Vector> for ByPairs {
    fn factor(&mut self, _t: f64, y: &Vector, gamma: f64) -> Result<(), CallbackError> {
        let entry = |y: &f64| self.mass.0 - gamma * (STIFF.0 - 3.0 * self.cubic * y * y);
        self.diagonal = y.iter().map(entry).collect();
        self.beside = self.mass.1 - gamma * STIFF.1;
        Ok(())
    }

    fn solve(&mut self, b: &mut Vector) -> Result<(), CallbackError> {
        let (diagonal, beside) = (&self.diagonal, self.beside);
        *b = Vector::from_fn(LEN, |i, _| {
            (diagonal[i ^ 1] * b[i] - beside * b[i ^ 1])
                / (diagonal[i] * diagonal[i ^ 1] - beside * beside)
        });
        Ok(())
    }
}

fn set_ups(mass: Pairs, is_linear: bool) -> Vec<(&'static str, Structure, LinearSolver<Vector>)> {
    let by_pairs = move || ByPairs {
        mass,
        cubic: f64::from(!is_linear),
        diagonal: Vec::new(),
        beside: 0.0,
    };
    let diagonal = |_, _: &Vector, matrix: &mut Matrix| matrix.set_diagonal(0, |_| STIFF.0);
    let direct = [
        ("dense", Structure::Dense),
        ("band", BAND),
        ("ring", Structure::PeriodicBanded { lower: 1, upper: 1 }),
        ("blocks", Structure::BlockDiagonal { size: 2 }),
        #[cfg(feature = "sparse")]
        (
            "sparse",
            Structure::Sparse(imex_core::Pattern::new(LEN, (0..LEN).map(|i| (i, i ^ 1))).unwrap()),
        ),
    ];
    let others = [
        ("custom", LinearSolver::custom(by_pairs)),
        ("GMRES", LinearSolver::gmres()),
        ("GMRES, solver", LinearSolver::gmres_with_solver(by_pairs)),
        (
            "GMRES, LU",
            LinearSolver::gmres_with_jacobian(BAND, diagonal),
        ),
        ("CG", LinearSolver::conjugate_gradient()),
        (
            "CG, solver",
            LinearSolver::conjugate_gradient_with_solver(by_pairs),
        ),
    ];
    let mut set_ups = Vec::from(direct.map(|(name, shape)| (name, shape, LinearSolver::direct())));
    for (name, linear) in others {
        set_ups.extend([BAND, Structure::Dense].map(|shape| (name, shape, linear.clone())));
    }
    set_ups
}

fn assert_every_solver(mass: Option<Pairs>) {
    for is_linear in [true, false] {
        for (name, structure, linear) in set_ups(mass.unwrap_or(IDENTITY), is_linear) {
            let case = &format!("{name}, {structure:?}, linear: {is_linear}");
            let mut problem =
                cells(mass.unwrap_or(IDENTITY), structure, is_linear).with_linear_solver(linear);
            if let Some(mass) = mass {
                problem = problem.with_mass_matrix(mass.matrix());
            }
            for solution in [
                second_order().steps(20).solve(&problem),
                fourth_order().tolerances(1e-5, 1e-7).solve(&problem),
            ] {
                assert_sharp(&solution.expect(case), wave, case);
            }
        }
    }
}

#[test]
fn every_solver() {
    assert_every_solver(None);
}

#[test]
fn every_solver_with_a_mass_matrix() {
    assert_every_solver(Some(Pairs(2.0, 0.5)));
}

#[test]
fn a_mass_matrix_with_no_implicit_term() {
    let mass = Pairs(2.0, 0.5);
    let problem = cells(mass, BAND, true)
        .implicit_term(Rhs::absent())
        .with_mass_matrix(mass.matrix());
    let solution = second_order().steps(20).solve(&problem).unwrap();
    assert_sharp(&solution, wave, "no g");
    let mut weights = 0.0 * solution.final_state();
    weights[4] = 1.0;
    let estimate = solution.estimate(&imex_core::Qoi::at_end(weights)).unwrap();
    let true_error = wave(solution.final_time())[4] - estimate.value();
    assert!(
        estimate.is_reliable() && (estimate.error() / true_error - 1.0).abs() < 0.01,
        "{estimate}"
    );
}
