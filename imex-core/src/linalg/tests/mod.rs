//! Seeded property tests against dense arithmetic.

mod gmres;
mod inverse;
mod lu;
mod matrix;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::{Matrix, Pattern, Structure};

fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

fn random_vector(n: usize, rng: &mut Rng) -> DVector<f64> {
    DVector::from_fn(n, |_, _| signed(rng))
}

fn filled(n: usize, structure: &Structure, mut value: impl FnMut(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::zeros(n, structure).unwrap();
    for colour in 0..matrix.colours() {
        matrix.set_colour(colour, &mut value);
    }
    matrix
}

fn dense(matrix: &Matrix) -> DMatrix<f64> {
    let n = matrix.dimension();
    DMatrix::from_fn(n, n, |row, column| matrix.get(row, column))
}

/// The five-point stencil on a square.
fn grid(side: usize) -> Pattern {
    let n = side * side;
    let across = (0..n).filter(|i| i % side > 0).map(|i| (i, i - 1));
    let edges = across.chain((side..n).map(|i| (i, i - side)));
    Pattern::new(n, edges.flat_map(|(i, j)| [(i, j), (j, i)])).unwrap()
}

/// Every structure, at sizes on both sides of each fast path's threshold.
fn shapes(rng: &mut Rng) -> Vec<(usize, Structure)> {
    let mut shapes = Vec::new();
    for n in (0..=10).chain([15, 16, 17, 33, 67]) {
        shapes.push((n, Structure::Dense));
        let narrow = [
            (0, 0),
            (0, 1),
            (1, 0),
            (1, 1),
            (2, 1),
            (2, 2),
            (0, 3),
            (3, 3),
            (4, 4),
        ];
        for (lower, upper) in narrow.into_iter().chain([
            (5, 2),
            (0, 6),
            (7, 8),
            (10, 10),
            (12, 11),
            (18, 17),
            (usize::MAX, usize::MAX),
        ]) {
            shapes.push((n, Structure::Banded { lower, upper }));
            shapes.push((n, Structure::PeriodicBanded { lower, upper }));
        }
        for density in [1, 3] {
            let entries = (0..density * n).map(|_| (rng.usize(..n), rng.usize(..n)));
            shapes.push((n, Structure::Sparse(Pattern::new(n, entries).unwrap())));
        }
    }
    for size in 1..=10 {
        shapes.extend([0, 1, 5].map(|count| (count * size, Structure::BlockDiagonal { size })));
    }
    let arrow = Pattern::new(90, (0..80).flat_map(|i| [(3, i), (i, 3), (i + 9, i)]));
    let full = Pattern::new(100, (0..10_000).map(|i| (i / 100, i % 100)));
    for pattern in [arrow.unwrap(), full.unwrap(), grid(12)] {
        shapes.push((pattern.dimension(), Structure::Sparse(pattern)));
    }
    shapes
}
