use nalgebra::Complex;

use super::*;
use crate::ErrorKind;
use crate::linalg::{ComplexLu, Lu};

const GAMMA: Complex<f64> = Complex::new(0.7, 0.4);
const TRIDIAGONAL: Structure = Structure::Banded { lower: 1, upper: 1 };

fn factorable_shapes(rng: &mut Rng) -> Vec<(usize, Structure)> {
    let mut shapes = shapes(rng);
    shapes.retain(|(_, shape)| cfg!(feature = "sparse") || !matches!(shape, Structure::Sparse(_)));
    shapes
}

/// Checks each kind of solve: row by row for its residual and, if small, against dense LU.
fn check_solves(mass: Option<&Matrix>, jacobian: &Matrix, rng: &mut Rng) {
    let n = jacobian.dimension();
    let (mut real, mut complex) = (
        Lu::new(jacobian).unwrap(),
        ComplexLu::new(jacobian).unwrap(),
    );
    // Earlier factors must leave no trace.
    let earlier = filled(n, jacobian.structure(), |_, _| signed(rng));
    real.factor(None, 30.0, &earlier).unwrap();
    real.factor(mass, GAMMA.re, jacobian).unwrap();
    complex.factor(mass, GAMMA, jacobian).unwrap();
    for (gamma, transposed) in [
        (GAMMA.re.into(), false),
        (GAMMA.re.into(), true),
        (GAMMA, false),
        (GAMMA, true),
    ] {
        let mut entries = Vec::new();
        let mut sizes = vec![0.0; n];
        jacobian.for_each_entry(|i, j, value| {
            let entry = mass.map_or(f64::from(i == j), |mass| mass.get(i, j)) - gamma * value;
            sizes[i] += entry.l1_norm();
            entries.push((i, j, entry));
        });
        // The system is judged with its rows scaled to size one.
        for (i, j, entry) in &mut entries {
            *entry /= sizes[*i];
            if transposed {
                std::mem::swap(i, j);
            }
        }
        let rhs = DVector::from_fn(n, |_, _| Complex::new(signed(rng), gamma.im * signed(rng)));
        let scale = |i: usize, applies: bool| if applies { sizes[i] } else { 1.0 };
        let mut re: Vec<_> = (0..n).map(|i| rhs[i].re * scale(i, !transposed)).collect();
        let mut im: Vec<_> = (0..n).map(|i| rhs[i].im * scale(i, !transposed)).collect();
        match (gamma == GAMMA, transposed) {
            (true, false) => complex.solve(&mut re, &mut im),
            (true, true) => complex.solve_transposed(&mut re, &mut im),
            (false, true) => real.solve_transposed(&mut re),
            (false, false) => real.solve(&mut re),
        }
        let x = DVector::from_fn(n, |i, _| Complex::new(re[i], im[i]) * scale(i, transposed));
        let context = format!(
            "n = {n}, {:?}, gamma = {gamma}, transposed: {transposed}",
            jacobian.structure()
        );
        let mut residual = rhs.clone();
        entries
            .iter()
            .for_each(|&(i, j, entry)| residual[i] -= entry * x[j]);
        let size = x.iter().fold(0.0, |size, value| value.l1_norm().max(size));
        assert!(
            residual.iter().all(|value| value.l1_norm() <= 5e-14 * size),
            "{context}"
        );
        if (1..=33).contains(&n) && size < 1e4 {
            let mut matrix = DMatrix::zeros(n, n);
            entries
                .iter()
                .for_each(|&(i, j, entry)| matrix[(i, j)] = entry);
            let expected = matrix.lu().solve(&rhs).unwrap();
            assert!(
                (x - &expected).norm() <= 1e-9 * expected.norm(),
                "{context}"
            );
        }
    }
}

#[test]
fn solves_match_dense_lu() {
    let rng = &mut Rng::with_seed(1);
    let long = [2, 3, 4, 5, 8, 9, 12, 13]
        .map(|upper| (250 + upper, Structure::Banded { lower: 2, upper }));
    let long = long.into_iter().chain([128, 301].map(|n| (n, TRIDIAGONAL)));
    for (n, structure) in factorable_shapes(rng).into_iter().chain(long) {
        // From dominant diagonals to ones that need pivoting.
        for size in [0.01, 0.5, 50.0] {
            let jacobian = filled(n, &structure, |_, _| size * signed(rng));
            check_solves(None, &jacobian, rng);
            let mass = filled(n, &structure, |i, j| f64::from(i == j) + 0.1 * signed(rng));
            check_solves(Some(&mass), &jacobian, rng);
        }
    }
}

#[test]
fn determinants_have_the_sign_of_dense_ones() {
    let (rng, mut counts) = (&mut Rng::with_seed(9), [0; 2]);
    for (n, structure) in factorable_shapes(rng)
        .into_iter()
        .filter(|shape| (1..70).contains(&shape.0))
    {
        for dominance in [0.0, 30.0] {
            let signs = Vec::from_iter((0..n).map(|_| signed(rng).signum()));
            let matrix = filled(n, &structure, |i, j| {
                signed(rng) + dominance * signs[i] * f64::from(i == j)
            });
            let mut lu = Lu::new(&matrix).unwrap();
            lu.factor(None, 1.0, &matrix).unwrap();
            let is_negative = DMatrix::from_fn(n, n, |i, j| f64::from(i == j) - matrix.get(i, j))
                .determinant()
                < 0.0;
            let found = lu.has_negative_determinant();
            let may_lack = matches!(structure, Structure::Sparse(_)) && dominance == 0.0;
            assert!(
                found == Some(is_negative) || found.is_none() && may_lack,
                "{n}, {structure:?}"
            );
            counts[usize::from(is_negative)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 10), "{counts:?}");
}

#[test]
fn badly_scaled_rows_solve_accurately() {
    let rng = &mut Rng::with_seed(2);
    for (n, structure) in factorable_shapes(rng) {
        for (stiffness, diagonal) in [(1e11, 0.0), (1e11, -9.0), (1e170, -9.0)] {
            let scales: Vec<_> = (0..n)
                .map(|_| if rng.bool() { stiffness } else { 1.0 })
                .collect();
            let entry = |i: usize, j| scales[i] * (signed(rng) + diagonal * f64::from(i == j));
            check_solves(None, &filled(n, &structure, entry), rng);
        }
    }
}

#[test]
fn zero_diagonals_are_pivoted_away() {
    let rng = &mut Rng::with_seed(3);
    let pairs = Pattern::new(40, (0..40).map(|i| (i, i ^ 1))).unwrap();
    let mut structures = vec![
        Structure::Dense,
        TRIDIAGONAL,
        Structure::BlockDiagonal { size: 2 },
    ];
    structures.extend([1, 2].map(|upper| Structure::PeriodicBanded { lower: 1, upper }));
    structures.extend(cfg!(feature = "sparse").then_some(Structure::Sparse(pairs)));
    for structure in structures {
        let mass = Matrix::zeros(40, &structure).unwrap();
        check_solves(
            Some(&mass),
            &filled(40, &structure, |i, j| f64::from(i ^ 1 == j)),
            rng,
        );
    }
}

#[test]
fn diffusion_solves_at_any_stiffness() {
    let rng = &mut Rng::with_seed(4);
    let ring = Structure::PeriodicBanded { lower: 1, upper: 1 };
    let wide = Structure::Banded { lower: 3, upper: 3 };
    for n in (30..60).chain([127, 128, 129, 300, 1001, 5000]) {
        for stiffness in [1e-50, 0.1, 30.0, 1e11] {
            // Constant, in layers, and different in every row.
            for layer in [n, 70, 1] {
                let rates: Vec<_> = (0..n).map(|_| stiffness * (1.0 + rng.f64())).collect();
                for structure in [&TRIDIAGONAL, &ring, &wide] {
                    let mut jacobian = Matrix::zeros(n, structure).unwrap();
                    for (offset, weight) in [(-1, 1.25), (0, -2.0), (1, 0.75)] {
                        jacobian.set_diagonal(offset, |row| weight * rates[row / layer]);
                    }
                    check_solves(None, &jacobian, rng);
                }
            }
        }
    }
}

#[test]
fn one_odd_entry_ends_a_run_of_repeated_rows() {
    let rng = &mut Rng::with_seed(5);
    let uniform = filled(130, &TRIDIAGONAL, |i, j| if i == j { -0.2 } else { 0.1 });
    let mass = filled(130, &TRIDIAGONAL, |i, j| if i == j { 4.0 } else { 0.5 });
    uniform.for_each_entry(|row, column, _| {
        let (mut odd, mut odd_mass) = (uniform.clone(), mass.clone());
        odd.add(row, column, 0.05);
        odd_mass.add(row, column, 0.05);
        check_solves(None, &odd, rng);
        check_solves(Some(&odd_mass), &uniform, rng);
    });
}

#[test]
fn decaying_tails_reach_zero() {
    for structure in [
        TRIDIAGONAL,
        Structure::Banded { lower: 2, upper: 2 },
        Structure::Banded { lower: 5, upper: 5 },
    ] {
        let mut jacobian = Matrix::zeros(30_000, &structure).unwrap();
        for (offset, value) in [(-1, 1.0), (0, -2.0), (1, 1.0)] {
            jacobian.set_diagonal(offset, |_| value);
        }
        let mut lu = Lu::new(&jacobian).unwrap();
        lu.factor(None, 200.0, &jacobian).unwrap();
        let mut x = vec![0.0; 30_000];
        x[15_000] = 1.0;
        lu.solve(&mut x);
        assert!(
            x[..3000]
                .iter()
                .chain(&x[27_000..])
                .all(|&value| value == 0.0)
        );
    }
}

#[test]
fn singular_and_non_finite_matrices_are_refused() {
    let rng = &mut Rng::with_seed(6);
    for (n, structure) in factorable_shapes(rng).into_iter().filter(|&(n, _)| n > 0) {
        let regular = filled(n, &structure, |i, j| f64::from(i == j) + 0.01 * signed(rng));
        let (zero, line) = (Matrix::zeros(n, &structure).unwrap(), rng.usize(..n));
        let mut entries = Vec::new();
        regular.for_each_entry(|i, j, _| entries.push((i, j)));
        let spot = entries[rng.usize(..entries.len())];
        let spoil = |value: f64, hit: &dyn Fn(usize, usize) -> bool| {
            filled(n, &structure, |i, j| {
                if hit(i, j) { value } else { regular.get(i, j) }
            })
        };
        let (mut real, mut complex) = (Lu::new(&zero).unwrap(), ComplexLu::new(&zero).unwrap());
        for matrix in [
            spoil(0.0, &|i, _| i == line),
            spoil(0.0, &|_, j| j == line),
            spoil(f64::NAN, &|i, j| (i, j) == spot),
            spoil(f64::INFINITY, &|i, j| (i, j) == spot),
        ] {
            let refusal = Err(ErrorKind::SingularMatrix);
            assert_eq!(
                real.factor(Some(&zero), 1.0, &matrix),
                refusal,
                "{n}, {structure:?}"
            );
            assert_eq!(
                complex.factor(Some(&zero), GAMMA, &matrix),
                refusal,
                "{n}, {structure:?}"
            );
            real.solve(&mut vec![1.0; n]);
        }
        assert_eq!(real.factor(Some(&zero), 1.0, &regular), Ok(()));
    }
}

#[cfg(feature = "sparse")]
#[test]
fn large_grids_solve_whether_symmetric_or_not() {
    let rng = &mut Rng::with_seed(7);
    let structure = Structure::Sparse(grid(48));
    for (stiffness, skew) in [
        (1e-9, 0.0),
        (10.0, 0.0),
        (10.0, 0.3),
        (1e11, 0.3),
        (10.0, 30.0),
    ] {
        let entry = |i, j| stiffness * if i == j { -4.0 } else { 1.0 - skew * rng.f64() };
        check_solves(None, &filled(48 * 48, &structure, entry), rng);
    }
}

#[test]
fn mismatched_matrices_are_refused() {
    let jacobian = Matrix::zeros(3, &Structure::Dense).unwrap();
    let mut lu = Lu::new(&jacobian).unwrap();
    let mut factor =
        |n, structure| lu.factor(Some(&Matrix::zeros(n, structure).unwrap()), 1.0, &jacobian);
    assert!(matches!(
        factor(3, &TRIDIAGONAL),
        Err(ErrorKind::Unsupported { .. })
    ));
    assert!(matches!(
        factor(4, &Structure::Dense),
        Err(ErrorKind::Dimension { .. })
    ));
}

#[cfg(not(feature = "sparse"))]
#[test]
fn sparse_factors_name_their_feature() {
    let matrix = Matrix::zeros(9, &Structure::Sparse(grid(3))).unwrap();
    assert!(
        Lu::new(&matrix)
            .err()
            .unwrap()
            .to_string()
            .contains("`sparse` feature")
    );
}

#[test]
fn solvers_and_matrices_cross_threads() {
    let matrix = filled(2, &Structure::Dense, |i, j| f64::from(i == j));
    let (mut lu, mut complex) = (Lu::new(&matrix).unwrap(), ComplexLu::new(&matrix).unwrap());
    let mut x = [4.0, 6.0];
    std::thread::scope(|scope| {
        scope.spawn(|| {
            lu.factor(None, -1.0, &matrix).unwrap();
            complex.factor(None, GAMMA, &matrix).unwrap();
            lu.solve(&mut x);
        });
    });
    assert_eq!(x, [2.0, 3.0]);
}
