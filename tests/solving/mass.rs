//! Mass matrices, on linear finite elements for `u_t = u + u_xx`.

use std::f64::consts::PI;

use imex_core::nalgebra::DMatrix;
use imex_core::{Matrix, Structure};
use imex_models::{Rhs, model};

use crate::linear_solvers::every_solver;
use crate::support::*;

const N: usize = 9;
const H: f64 = 1.0 / (N + 1) as f64;
const BAND: Structure = Structure::Banded { lower: 1, upper: 1 };

fn tridiagonal(side: f64, middle: f64) -> DMatrix<f64> {
    DMatrix::from_fn(N, N, |i, j| [middle, side, 0.0][i.abs_diff(j).min(2)])
}

fn stored(dense: &DMatrix<f64>, structure: &Structure) -> Matrix {
    let n = dense.nrows();
    let mut matrix = Matrix::zeros(n, structure).unwrap();
    (0..n * n).for_each(|at| matrix.set(at / n, at % n, dense[(at / n, at % n)]));
    matrix
}

fn times(matrix: DMatrix<f64>) -> Rhs {
    Rhs::new(move |_, y, out| {
        (0..N).for_each(|i| out[i] = (0..N).map(|j| matrix[(i, j)] * y[j]).sum())
    })
}

#[test]
fn every_solver_keeps_the_order() {
    let (mass, stiffness) = (
        tridiagonal(H / 6.0, 4.0 * H / 6.0),
        tridiagonal(1.0 / H, -2.0 / H),
    );
    // The sine is an eigenvector of both matrices.
    let sine = |size: f64| (1..=N).map(move |i| size * (PI * H * i as f64).sin());
    let rate = 1.0 - 6.0 / (H * H) * (1.0 - (PI * H).cos()) / (2.0 + (PI * H).cos());
    let exact: Vec<_> = sine((0.2 * rate).exp()).collect();
    let g = times(stiffness.clone()).with_structure(BAND);
    for g in [g.clone(), g.linear()] {
        for solver in every_solver(&mass, &stiffness) {
            let problem = model(sine(1.0), 0.2, times(mass.clone()), g.clone())
                .with_mass_matrix(stored(&mass, &BAND))
                .with_linear_solver(solver);
            let order = observed_order(20, |steps| {
                distance(
                    ark()
                        .steps(steps)
                        .solve(&problem)
                        .unwrap()
                        .final_state()
                        .as_slice(),
                    &exact,
                )
            });
            assert!((order - 4.0).abs() < 0.15, "{order}");
            assert_near(
                ark().solve(&problem).unwrap().final_state().as_slice(),
                &exact,
                1e-6,
            );
        }
    }
}

#[test]
fn an_unsymmetric_mass_matrix_is_not_transposed() {
    // M = [1 1; 0 1] times the slope (y_1, -y_0) of the circle.
    let mass = stored(
        &DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 0.0, 1.0]),
        &Structure::Dense,
    );
    let g = Rhs::new(|_, y, out| out.fill(-y[0]));
    let problem = circle((0.0, 1.0)).implicit_term(g).with_mass_matrix(mass);
    let solution = ark().steps(50).solve(&problem).unwrap();
    assert_near(
        solution.final_state().as_slice(),
        &[1_f64.cos(), -1_f64.sin()],
        1e-8,
    );
}

#[test]
fn unusable_mass_matrices_are_refused_by_name() {
    let solve = |entries: &[f64], structure: Structure| {
        let n = entries.len().isqrt();
        let mass = stored(&DMatrix::from_row_slice(n, n, entries), &Structure::Dense);
        let problem = circle((0.0, 1.0)).implicit_term(nothing().with_structure(structure));
        ark().solve(&problem.with_mass_matrix(mass)).map(drop)
    };
    // These state a constraint, for which the implicit term has no equation.
    for singular in [[1.0, 0.0, 0.0, 0.0], [0.1, 0.3, 0.7, 2.1]] {
        assert_fails!(solve(&singular, BAND), Unsupported { .. });
    }
    assert_fails!(solve(&[1.0, 0.0, 0.0, f64::NAN], BAND), NotFinite { .. });
    assert_fails!(solve(&[1.0], BAND), Dimension { .. });
    assert_fails!(
        solve(&[2.0, 1.0, 1.0, 2.0], Structure::BlockDiagonal { size: 1 }),
        OutsideStructure { .. }
    );
    solve(&[1.0, 0.0, 0.0, 1e-20], BAND).unwrap();
}
