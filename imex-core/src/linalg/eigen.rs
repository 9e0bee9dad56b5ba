//! Diagonalising the small matrix of a method in time.

use nalgebra::{Complex, DMatrix, DVector};

/// The eigenvalues on or above the real axis, and a real basis in which `matrix` multiplies each
/// coordinate, or pair of coordinates read as a complex number, by its eigenvalue.
pub(crate) fn eigenbasis(matrix: &DMatrix<f64>) -> Option<(Vec<Complex<f64>>, DMatrix<f64>)> {
    let size = matrix.nrows();
    let eigenvalues: Vec<_> = matrix
        .complex_eigenvalues()
        .iter()
        .copied()
        .filter(|value| value.im >= 0.0)
        .collect();
    let mut columns = Vec::new();
    for value in &eigenvalues {
        // Inverse iteration on the real form of the complex system, shifted just off the root.
        let shift = value * (1.0 + 1e-9);
        let shifted = DMatrix::from_fn(2 * size, 2 * size, |i, j| {
            match (i / size == j / size, i % size == j % size) {
                (true, diagonal) => {
                    matrix[(i % size, j % size)] - if diagonal { shift.re } else { 0.0 }
                }
                (false, true) => shift.im * if i < size { 1.0 } else { -1.0 },
                (false, false) => 0.0,
            }
        });
        let inverse = shifted.lu().try_inverse()?;
        let guess = DVector::from_fn(2 * size, |i, _| f64::from(i == 0));
        let vector = (0..4).fold(guess, |vector, _| (&inverse * vector).normalize());
        columns.extend(vector.iter().take(size));
        columns.extend(
            vector
                .iter()
                .skip(size)
                .filter(|_| value.im > 0.0)
                .map(|im| -im),
        );
    }
    Some((eigenvalues, DMatrix::from_vec(size, size, columns)))
}
