//! A reaction front on the unit square: `u_t = 10 u^2 (1 - u) + 0.05 (u_xx + u_yy)`, with no flux
//! through the walls, on `n` by `n` cells.

use imex_core::{Error, Pattern, Structure};

use crate::{Model, Rhs, model};

const DIFFUSIVITY: f64 = 0.05;

fn neighbours(n: usize, cell: usize) -> impl Iterator<Item = usize> {
    let (row, column) = (cell / n, cell % n);
    let sides = [
        (row > 0, cell.wrapping_sub(n)),
        (column > 0, cell.wrapping_sub(1)),
        (column + 1 < n, cell + 1),
        (row + 1 < n, cell + n),
    ];
    sides
        .into_iter()
        .filter_map(|(inside, neighbour)| inside.then_some(neighbour))
}

/// The coupling of neighbouring cells.
pub fn rate(n: usize) -> f64 {
    DIFFUSIVITY * (n * n) as f64
}

pub fn five_points(n: usize) -> Result<Structure, Error> {
    let entries =
        (0..n * n).flat_map(|cell| neighbours(n, cell).map(move |neighbour| (cell, neighbour)));
    Pattern::new(n * n, entries).map(Structure::Sparse)
}

/// With no structure declared.
pub fn diffusion(n: usize) -> Rhs {
    let laplacian = move |u: &[f64], cell: usize| {
        neighbours(n, cell)
            .map(|neighbour| u[neighbour] - u[cell])
            .sum::<f64>()
    };
    Rhs::new(move |_, u, out| {
        out.iter_mut()
            .enumerate()
            .for_each(|(cell, out)| *out = rate(n) * laplacian(u, cell))
    })
    .linear()
}

/// The problem with this form of the [`diffusion`].
pub fn front(n: usize, diffusion: Rhs) -> Model {
    let reaction = Rhs::new(|_, u, out| {
        out.iter_mut()
            .zip(u)
            .for_each(|(out, u)| *out = 10.0 * u * u * (1.0 - u))
    })
    .with_structure(Structure::BlockDiagonal { size: 1 });
    let centre = |index: usize| (index as f64 + 0.5) / n as f64;
    let bump =
        |cell: usize| (-8.0 * (centre(cell / n).powi(2) + (centre(cell % n) - 0.3).powi(2))).exp();
    model((0..n * n).map(bump), 1.0, reaction, diffusion)
}
