//! Mass matrices of any rank, and complex ones.

use imex_core::nalgebra::{Complex, DMatrix, DVector};
use imex_core::schemes::Ark436L2Sa;
use imex_core::{Problem, Solver};
use imex_models::Rhs;

use crate::support::{assert_finds, dense, diagonal};

#[test]
fn a_product_of_random_matrices_has_its_rank_found() {
    let mut rng = fastrand::Rng::with_seed(16);
    for _ in 0..40 {
        let n = rng.usize(1..25);
        let rank = rng.usize(0..n);
        let [left, right] =
            [(); 2].map(|()| DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5).qr().q());
        let weights = DVector::from_fn(n, |index, _| f64::from(index < rank) * (0.5 + rng.f64()));
        // In the unknowns `right * y`, each decays at the reciprocal of its weight, or is zero.
        let mass = &left * DMatrix::from_diagonal(&weights) * &right;
        let stiffness = -&left * &right;
        let g = Rhs::new(move |_, y, out| {
            out.copy_from_slice((&stiffness * DVector::from_column_slice(y)).as_slice())
        });
        let problem = Problem::new(right.transpose() * DVector::repeat(n, 1.0), (0.0, 1.0))
            .explicit_term(Rhs::absent())
            .implicit_term(g)
            .with_mass_matrix(dense(&mass));
        let solved = Solver::new(Ark436L2Sa)
            .tolerances(1e-8, 1e-8)
            .solve(&problem);
        let solution = solved.unwrap_or_else(|error| panic!("{rank} of {n}: {error}"));
        let truth = weights.map(|weight| (-weight.recip()).exp());
        assert!(
            (&right * solution.final_state() - truth).amax() < 1e-6,
            "{rank} of {n}"
        );
    }
}

#[test]
fn capacitors_of_unlike_sizes_may_float_in_series() {
    for [a, b] in [[1e-6_f64, 4.7e-12], [4.7e-12, 1e-6], [1e-5, 1e-12]] {
        let g = Rhs::new(|_, v, out| out.copy_from_slice(&[(1.0 - v[0]) / 1e3, 0.0, -v[2] / 1e3]));
        let problem = Problem::new(DVector::zeros(3), (0.0, 2e3 * a * b / (a + b)))
            .explicit_term(Rhs::absent())
            .implicit_term(g)
            .with_mass_matrix(dense(&DMatrix::from_row_slice(
                3,
                3,
                &[a, -a, 0.0, -a, a + b, -b, 0.0, -b, b],
            )));
        let end = Solver::new(Ark436L2Sa)
            .solve(&problem)
            .unwrap()
            .final_state()[2];
        assert!((end - 0.5 * (-1.0_f64).exp()).abs() < 1e-6, "{end}");
    }
}

#[test]
fn a_complex_state_may_have_constraints() {
    let problem = Problem::new([Complex::ONE, Complex::ZERO], (0.0, 1.0))
        .explicit(|_, y, out| out[0] = y[1])
        .implicit(|_, y, out| *out = [-y[0], y[1] - 3.0 * Complex::I * y[0]])
        .with_mass_matrix(diagonal(&[1.0, 0.0]));
    let solution = Solver::new(Ark436L2Sa).steps(20).solve(&problem).unwrap();
    let y = Complex::new(-1.0_f64, 3.0).exp();
    let truth = [y.re, y.im, -3.0 * y.im, 3.0 * y.re];
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &truth,
        "complex",
    );
}
