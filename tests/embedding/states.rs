//! Matrices and arrays as states, and functions of slices as terms.
//!
//! The problem is `Y' = Y N - Y` with a nilpotent `N`, whose solution is `exp(-t) Y0 (I + t N)`. Neither it nor its
//! start is symmetric, so any mistake of order shows.

use imex_core::nalgebra::{DMatrix, Matrix2, Matrix2x3};
use imex_core::schemes::Ark436L2Sa;
use imex_core::{Error, ErrorKind, Problem, Qoi, Solver, State};

const START: Matrix2x3<f64> = Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);

/// `N` adds the first column to the last.
fn exact(row: usize, column: usize) -> f64 {
    (START[(row, column)] + f64::from(column == 2) * START[(row, 0)]) * (-1.0_f64).exp()
}

fn solver() -> Solver<Ark436L2Sa> {
    Solver::new(Ark436L2Sa).steps(10)
}

fn assert_solved(found: impl Fn(usize, usize) -> f64, tolerance: f64) {
    for (row, column) in (0..6).map(|index| (index % 2, index / 2)) {
        assert!(
            (found(row, column) - exact(row, column)).abs() < tolerance,
            "({row}, {column})"
        );
    }
}

#[test]
fn a_static_matrix_has_its_values_by_columns() {
    fn shear(_: f64, y: &[f64], out: &mut [f64]) {
        out[4..].copy_from_slice(&y[..2]);
    }
    fn decay(_: f64, y: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(y).for_each(|(out, y)| *out -= y);
    }
    let problem = Problem::new(START, (0.0, 1.0))
        .explicit_on_slices(shear)
        .implicit_on_slices(decay);
    let solution = solver().solve(&problem).unwrap();
    assert_solved(|row, column| solution.final_state()[(row, column)], 1e-5);
    assert_eq!(
        solution.states().next().unwrap(),
        [1.0, 4.0, 2.0, 5.0, 3.0, 6.0]
    );

    let turning = Problem::new(Matrix2::identity(), (0.0, 1.0))
        .explicit(|_, y, out| *out = Matrix2::new(0.0, 1.0, -1.0, 0.0) * y);
    assert!((solver().solve(&turning).unwrap().final_state()[(0, 1)] - 1_f64.sin()).abs() < 1e-6);
}

#[test]
fn a_dynamic_matrix_keeps_its_shape() {
    let shear = DMatrix::from_fn(3, 3, |row, column| f64::from((row, column) == (0, 2)));
    let problem = Problem::new(
        DMatrix::from_column_slice(2, 3, START.as_slice()),
        (0.0, 1.0),
    )
    .explicit(|_, y, out| *out = y * &shear)
    .implicit(|_, y, out| *out = -y);
    let solution = solver().solve(&problem).unwrap();
    let corner = Qoi::nonlinear_at_end(|y: &DMatrix<f64>| y[(1, 2)]);
    let estimate = solution.estimate(&corner).unwrap();
    assert_solved(|row, column| solution.final_state()[(row, column)], 1e-5);
    assert!((estimate.corrected() - exact(1, 2)).abs() < 1e-10);
    assert!((estimate.gradient()[(1, 0)] - (-1.0_f64).exp()).abs() < 1e-5);
}

/// `turned` has as many values as `start`, which would be read as other entries.
fn assert_refuses_the_transpose<V: State + Send + Sync + 'static>(start: V, turned: V) {
    let refused = |error: Option<Error>, what: &str| {
        let error = error.expect(what);
        let is_shape = matches!(error.kind(), ErrorKind::Shape { .. });
        assert!(is_shape && error.to_string().contains(what), "{error}");
    };
    let still = || Problem::new(start.clone(), (0.0, 1.0));
    let answer = turned.clone();
    for (problem, what) in [
        (
            still().explicit(|_, _, out| *out = turned.clone()).boxed(),
            "the explicit term",
        ),
        (
            still().implicit(|_, _, out| *out = turned.clone()).boxed(),
            "the implicit term",
        ),
        (
            still().implicit_diagonal(turned.clone()).boxed(),
            "the diagonal",
        ),
        (
            still().with_jump(0.5, move |y| *y = answer.clone()).boxed(),
            "after a jump",
        ),
    ] {
        refused(solver().solve(&problem).err().map(Error::from), what);
    }
    let problem = still().implicit_diagonal(start.clone()).boxed();
    refused(problem.check_jacobians(0.0, &turned).err(), "the state");
    let solution = solver().solve(&problem).unwrap();
    refused(solution.estimate(&Qoi::at_end(turned)).err(), "the weight");
}

#[test]
fn a_transposed_matrix_is_refused() {
    let start = DMatrix::from_column_slice(2, 3, START.as_slice());
    assert_refuses_the_transpose(start.clone(), start.transpose());
}

#[cfg(feature = "ndarray")]
mod arrays {
    use imex_core::ndarray::{Array2, ShapeBuilder, s};
    use imex_core::schemes::Ars122;
    use imex_core::{Interpolation, Parameters, System, Zero};

    use super::*;

    fn by_columns(entry: impl Fn(usize, usize) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((2, 3).f(), |(row, column)| entry(row, column))
    }

    /// Every closure answers with an array that lies by columns.
    fn sheared(start: Array2<f64>, rate: f64) -> imex_core::BoxedProblem<'static, Array2<f64>> {
        Problem::new(start, (0.0, 1.0))
            .explicit(|_, y, out| {
                *out = by_columns(|row, column| f64::from(column == 2) * y[[row, 0]])
            })
            .implicit(move |_, y, out| *out = by_columns(|row, column| -rate * y[[row, column]]))
            .with_jump(0.5, |y| *y = by_columns(|row, column| y[[row, column]]))
            .boxed()
    }

    #[test]
    fn a_transposed_array_is_refused() {
        let start = by_columns(|row, column| START[(row, column)]);
        assert_refuses_the_transpose(start.clone(), start.reversed_axes());
    }

    #[test]
    fn a_borrowed_array_is_read_in_order() {
        let start = || by_columns(|row, column| START[(row, column)]);
        assert!(
            sheared(start(), 1.0)
                .check_jacobians(0.0, &start())
                .unwrap()
                .is_empty()
        );
        // The nodes are 0 and 1/2.
        let thrice = by_columns(|row, column| 3.0 * START[(row, column)]);
        assert_eq!(
            Ars122::interpolate(0.25, &[start(), thrice]).unwrap(),
            2.0 * start()
        );
    }

    #[test]
    fn a_system_that_lends_its_start_by_columns_is_refused() {
        struct Still(Array2<f64>);

        impl System for Still {
            type State = Array2<f64>;
            type Explicit = Zero;
            type Implicit = Zero;

            fn initial_state(&self) -> &Array2<f64> {
                &self.0
            }
            fn span(&self) -> (f64, f64) {
                (0.0, 1.0)
            }
            fn terms(&self) -> (&Zero, &Zero) {
                (&Zero, &Zero)
            }
        }

        let system = Still(by_columns(|row, column| START[(row, column)]));
        let failure = solver().solve(&system).unwrap_err();
        assert!(failure.to_string().contains("row-major order"), "{failure}");
        assert_eq!(failure.trajectory().final_state(), system.0);
    }

    #[test]
    fn the_order_in_memory_changes_nothing() {
        let spread = Array2::from_shape_fn((2, 6), |(row, column)| START[(1 - row, column / 2)]);
        let start = || by_columns(|row, column| START[(row, column)]);
        for start in [start(), spread.slice_move(s![..;-1, ..;2])] {
            assert!(!start.is_standard_layout());
            let problem = sheared(start.clone(), 1.0);
            let solution = solver().solve(&problem).unwrap();
            assert_eq!(
                solution.states().next().unwrap(),
                [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]
            );
            let error = solution.global_error().unwrap();
            assert_solved(|row, column| error.corrected()[[row, column]], 1e-8);

            let corner = || by_columns(|row, column| f64::from((row, column) == (0, 2)));
            let rate = Parameters::from_family(&[1.0], |rate| sheared(start.clone(), rate[0]));
            for qoi in [
                Qoi::at_end(corner()),
                Qoi::nonlinear_at_end_with_gradient(
                    |y: &Array2<f64>| y[[0, 2]],
                    |_, out| *out = corner(),
                ),
            ] {
                let estimate = solution
                    .estimate(&qoi.with_parameters(rate.clone()))
                    .unwrap();
                assert!((estimate.corrected() - exact(0, 2)).abs() < 1e-10);
                assert!((estimate.parameter_gradient()[0] + exact(0, 2)).abs() < 1e-4);
            }
        }
    }
}
