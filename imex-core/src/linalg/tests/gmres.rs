use super::*;
use crate::linalg::gmres::KrylovReport;
use crate::linalg::{Gmres, Operator};

/// A dense matrix that records its sums.
struct Recorder {
    matrix: DMatrix<f64>,
    /// Divide by the diagonal, and by a factor that changes with each call.
    is_preconditioned: bool,
    sums: Vec<Vec<f64>>,
}

impl Operator for Recorder {
    type Error = ();

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), ()> {
        out.copy_from_slice((&self.matrix * DVector::from_column_slice(x)).as_slice());
        Ok(())
    }

    fn precondition(&mut self, x: &mut [f64]) -> Result<(), ()> {
        if self.is_preconditioned {
            for (i, x) in x.iter_mut().enumerate() {
                *x /= self.matrix[(i, i)] * (1 + self.sums.len() % 3) as f64;
            }
        }
        Ok(())
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<(), ()> {
        self.sums.push(partial.to_vec());
        Ok(())
    }
}

/// A rank with no unknowns, which receives the sums of another.
struct Bystander(std::vec::IntoIter<Vec<f64>>);

impl Operator for Bystander {
    type Error = ();

    fn apply(&mut self, _: &[f64], _: &mut [f64]) -> Result<(), ()> {
        Ok(())
    }

    fn precondition(&mut self, _: &mut [f64]) -> Result<(), ()> {
        Ok(())
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<(), ()> {
        partial.copy_from_slice(&self.0.next().ok_or(())?);
        Ok(())
    }
}

/// Solves to 1e-10, and checks that an empty rank keeps in step.
fn solve(
    matrix: &DMatrix<f64>,
    x: &mut [f64],
    restart: usize,
    is_preconditioned: bool,
) -> KrylovReport {
    let mut op = Recorder {
        matrix: matrix.clone(),
        is_preconditioned,
        sums: Vec::new(),
    };
    let outcome = Gmres::new(x.len(), restart)
        .solve(&mut op, x, 1e-10, 0.0, 200)
        .unwrap();
    let mut empty = Bystander(op.sums.into_iter());
    let echo = Gmres::new(0, restart)
        .solve(&mut empty, &mut [], 1e-10, 0.0, 200)
        .unwrap();
    assert_eq!(
        (echo.iterations, echo.converged, empty.0.len()),
        (outcome.iterations, outcome.converged, 0)
    );
    outcome
}

#[test]
fn solutions_match_dense_lu_at_any_scale() {
    let rng = &mut Rng::with_seed(1);
    for n in [1, 2, 7, 40] {
        let entry = |i, j| signed(rng) / n as f64 + f64::from(i == j) * (2.0 + i as f64 / 9.0);
        let (matrix, rhs) = (DMatrix::from_fn(n, n, entry), random_vector(n, rng));
        let expected = matrix.clone().lu().solve(&rhs).unwrap();
        for scale in [1.0, 1e-200, 1e200] {
            for (restart, is_preconditioned) in [(0, true), (4, false), (50, false), (50, true)] {
                let mut x = &rhs * scale;
                assert!(solve(&matrix, x.as_mut_slice(), restart, is_preconditioned).converged);
                assert!((x / scale - &expected).norm() < 1e-9 * expected.norm());
            }
        }
    }
}

#[test]
fn the_reported_residual_is_the_true_one() {
    let rng = &mut Rng::with_seed(2);
    let spread = DVector::from_fn(60, |i, _| 1.2_f64.powi(i as i32));
    let clustered = DVector::from_fn(1100, |_, _| 1.0 + 0.3 * signed(rng));
    for diagonal in [spread, clustered] {
        let (matrix, rhs) = (
            DMatrix::from_diagonal(&diagonal),
            random_vector(diagonal.len(), rng),
        );
        let mut x = rhs.clone();
        let outcome = solve(&matrix, x.as_mut_slice(), 70, false);
        assert!(outcome.converged && outcome.iterations <= 62, "{outcome:?}");
        let residual = (matrix * x - &rhs).norm() / rhs.norm();
        assert!((residual - outcome.relative_residual).abs() < 1e-11);
    }
}

#[test]
fn hopeless_systems_end_unconverged() {
    let diagonal = |last: f64| DMatrix::from_diagonal(&DVector::from_vec(vec![1.0, last]));
    let iterations = |matrix: DMatrix<f64>, mut rhs: [f64; 2], restart| {
        let outcome = solve(&matrix, &mut rhs, restart, false);
        assert!(!outcome.converged);
        outcome.iterations
    };
    assert_eq!(iterations(diagonal(1.0), [1.0, f64::NAN], 5), 0);
    assert_eq!(iterations(diagonal(1.0), [1.0, f64::INFINITY], 5), 0);
    assert_eq!(iterations(diagonal(f64::NAN), [1.0, 1.0], 5), 1);
    assert_eq!(iterations(diagonal(0.0), [1.0, 1.0], 5), 2);
    let rotation = DMatrix::from_row_slice(2, 2, &[0.0, 1.0, -1.0, 0.0]);
    assert_eq!(iterations(rotation, [1.0, 0.0], 1), 200);
}

#[test]
fn a_zero_right_hand_side_takes_no_iteration() {
    let outcome = solve(&DMatrix::identity(3, 3), &mut [0.0; 3], 5, false);
    assert_eq!(
        outcome,
        KrylovReport {
            iterations: 0,
            converged: true,
            relative_residual: 0.0
        }
    );
}
