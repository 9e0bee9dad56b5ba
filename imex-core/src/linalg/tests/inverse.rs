use super::*;
use crate::ErrorKind;
use crate::linalg::invert_small;

#[test]
fn it_is_that_of_dense_arithmetic_whatever_the_scales_of_the_rows() {
    let mut rng = Rng::with_seed(7);
    for (n, structure) in shapes(&mut rng).into_iter().filter(|(n, _)| *n <= 8) {
        let scales = Vec::from_iter((0..n).map(|_| 10_f64.powf(12.0 * signed(&mut rng))));
        let [mass, jacobian] = [(); 2].map(|()| filled(n, &structure, |_, _| signed(&mut rng)));
        let scaled = |matrix: &Matrix| filled(n, &structure, |i, j| scales[i] * matrix.get(i, j));
        let (mut plain, mut with_mass) = ([0.0; 64], [0.0; 64]);
        invert_small(None, 3.0, &jacobian, &mut plain).unwrap();
        invert_small(
            Some(&scaled(&mass)),
            3.0,
            &scaled(&jacobian),
            &mut with_mass,
        )
        .unwrap();
        (0..n * n).for_each(|at| with_mass[at] *= scales[at / n]);
        for (found, mass) in [(plain, DMatrix::identity(n, n)), (with_mass, dense(&mass))] {
            let exact = (mass - 3.0 * dense(&jacobian)).try_inverse().unwrap();
            let miss = (DMatrix::from_column_slice(n, n, &found[..n * n]) - &exact).norm();
            assert!(miss <= 1e-9 * exact.norm(), "{n} {structure:?}: {miss}");
        }
    }
}

#[test]
fn a_singular_matrix_has_none() {
    for n in 2..=8 {
        let ones = filled(n, &Structure::Dense, |_, _| 1.0);
        let outcome = invert_small(Some(&ones), 0.5, &ones, &mut [0.0; 64]);
        assert!(matches!(outcome, Err(ErrorKind::SingularMatrix)));
    }
}
