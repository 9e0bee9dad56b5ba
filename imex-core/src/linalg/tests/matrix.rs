use super::*;
use crate::ErrorKind;

fn holds(structure: &Structure, n: usize, row: usize, column: usize) -> bool {
    match *structure {
        Structure::Dense => true,
        Structure::Banded { lower, upper } => {
            row.saturating_sub(column) <= lower && column.saturating_sub(row) <= upper
        }
        Structure::PeriodicBanded { lower, upper } => {
            (row + n - column) % n <= lower || (column + n - row) % n <= upper
        }
        Structure::BlockDiagonal { size } => row / size == column / size,
        Structure::Sparse(ref pattern) => pattern.contains(row, column),
    }
}

#[test]
fn exactly_the_structure_is_stored() {
    let rng = &mut Rng::with_seed(1);
    for (n, structure) in shapes(rng) {
        let mut matrix = Matrix::zeros(n, &structure).unwrap();
        let (mut expected, mut first_stray) = (DMatrix::zeros(n, n), None);
        matrix.set(usize::MAX, n, 0.0);
        for (row, column) in (0..=n).flat_map(|row| (0..=n).map(move |column| (row, column))) {
            let value = 1.0 + rng.f64();
            matrix.set(row, column, value);
            matrix.add(row, column, value);
            if row.max(column) < n && holds(&structure, n, row, column) {
                expected[(row, column)] = 2.0 * value;
            } else {
                first_stray.get_or_insert((row, column));
            }
        }
        let mut visited = DMatrix::zeros(n, n);
        matrix.for_each_entry(|row, column, value| visited[(row, column)] += value);
        assert_eq!(
            (dense(&matrix), matrix.stray()),
            (expected.clone(), first_stray)
        );
        assert_eq!(visited, expected);
        assert!(matrix.is_finite());
        matrix.set(0, 0, f64::NAN);
        assert_eq!(
            (matrix.is_finite(), matrix.max_row_sum().is_nan()),
            (n == 0, n > 0)
        );
        matrix.clear();
        assert_eq!((matrix.max_row_sum(), matrix.stray()), (0.0, None));
    }
}

#[test]
fn diagonals_fill_as_single_entries_do() {
    for (n, structure) in shapes(&mut Rng::with_seed(2)) {
        for offset in (-7..=7).chain([isize::MIN, isize::MAX]) {
            let mut matrix = Matrix::zeros(n, &structure).unwrap();
            let mut expected = matrix.clone();
            matrix.set_diagonal(offset, |row| 1.0 + row as f64);
            for row in 0..n {
                let mut column = row as i128 + offset as i128;
                if matches!(structure, Structure::PeriodicBanded { .. }) {
                    column = column.rem_euclid(n as i128);
                }
                if (0..n as i128).contains(&column) {
                    expected.set(row, column as usize, 1.0 + row as f64);
                }
            }
            assert_eq!(
                (&matrix.values, matrix.stray()),
                (&expected.values, expected.stray())
            );
        }
    }
}

#[test]
fn products_and_norms_match_dense_ones() {
    let rng = &mut Rng::with_seed(3);
    for (n, structure) in shapes(rng) {
        let matrix = filled(n, &structure, |_, _| signed(rng));
        let (full, x, mut out) = (dense(&matrix), random_vector(n, rng), random_vector(n, rng));
        matrix.mul(x.as_slice(), out.as_mut_slice());
        assert!((&out - &full * &x).norm() < 1e-12, "{n}, {structure:?}");
        matrix.mul_transposed(x.as_slice(), out.as_mut_slice());
        assert!(
            (&out - full.transpose() * &x).norm() < 1e-12,
            "{n}, {structure:?}"
        );
        let norm = full
            .row_iter()
            .map(|row| row.abs().sum())
            .fold(0.0, f64::max);
        assert!((matrix.max_row_sum() - norm).abs() < 1e-12);
    }
}

#[test]
fn colours_partition_the_columns_and_share_no_row() {
    for (n, structure) in shapes(&mut Rng::with_seed(4)) {
        let mut matrix = Matrix::zeros(n, &structure).unwrap();
        let mut columns = Vec::new();
        for colour in 0..matrix.colours() {
            let mut owner = vec![None; n];
            matrix.set_colour(colour, |row, column| {
                assert_eq!(owner[row].replace(column), None, "{n}, {structure:?}");
                1.0
            });
            matrix.for_each_column(colour, |column| {
                assert_eq!(owner[column], Some(column));
                columns.push(column);
            });
        }
        columns.sort_unstable();
        assert!(columns.into_iter().eq(0..n), "{n}, {structure:?}");
        matrix.for_each_entry(|_, _, value| assert_eq!(value, 1.0));
    }
}

#[test]
fn colours_are_few() {
    let colours = |n, structure| Matrix::zeros(n, &structure).unwrap().colours();
    assert_eq!(colours(100, Structure::Banded { lower: 2, upper: 1 }), 4);
    assert_eq!(
        colours(99, Structure::PeriodicBanded { lower: 1, upper: 1 }),
        3
    );
    assert_eq!(
        colours(101, Structure::PeriodicBanded { lower: 1, upper: 1 }),
        4
    );
    assert_eq!(colours(0, Structure::BlockDiagonal { size: 3 }), 3);
    assert!(colours(900, Structure::Sparse(grid(30))) <= 7);
}

#[test]
fn the_cheapest_structure_is_fitted() {
    for structure in [
        Structure::Dense,
        Structure::Banded { lower: 2, upper: 1 },
        Structure::PeriodicBanded { lower: 1, upper: 2 },
        Structure::BlockDiagonal { size: 1 },
        Structure::BlockDiagonal { size: 4 },
        Structure::Sparse(grid(20)),
    ] {
        let mut entries = Vec::new();
        Matrix::zeros(400, &structure)
            .unwrap()
            .for_each_entry(|i, j, _| entries.push((i, j)));
        assert_eq!(
            Structure::fit(Pattern::new(400, entries).unwrap()),
            structure
        );
    }
    for (n, structure) in shapes(&mut Rng::with_seed(5)) {
        if let Structure::Sparse(pattern) = structure {
            let fitted = Structure::fit(pattern.clone());
            assert!(pattern.entries().all(|(i, j)| holds(&fitted, n, i, j)));
        }
    }
}

#[test]
fn bad_shapes_are_refused() {
    let refusal = |n, structure| Matrix::zeros(n, &structure).unwrap_err().kind().clone();
    for size in [0, 4] {
        let kind = refusal(6, Structure::BlockDiagonal { size });
        assert!(matches!(kind, ErrorKind::InvalidInput { .. }));
    }
    assert!(matches!(
        refusal(5, Structure::Sparse(grid(2))),
        ErrorKind::Dimension { .. }
    ));
    for (n, structure) in [
        (10_001, Structure::Dense),
        (usize::MAX, Structure::BlockDiagonal { size: 3 }),
        (
            usize::MAX,
            Structure::Banded {
                lower: usize::MAX,
                upper: usize::MAX,
            },
        ),
        (
            usize::MAX / 64,
            Structure::PeriodicBanded { lower: 1, upper: 1 },
        ),
    ] {
        assert!(matches!(refusal(n, structure), ErrorKind::TooLarge { .. }));
    }
    assert!(Pattern::new(2, [(0, 2)]).is_err() && Pattern::new(usize::MAX, []).is_err());
}
