//! Flow in a square cavity whose lid starts to move, on a staggered grid. The pressure has no equation of its
//! own: its zero rows of the mass matrix say that the velocity has no divergence.

use imex_core::{Linearity, Matrix, Problem, Solver, Structure, schemes::Ars443};

const CELLS: isize = 16;
const WIDTH: f64 = 1.0 / CELLS as f64;
const VISCOSITY: f64 = 0.01;
/// A cell holds the velocities through its right and its top face, and then its pressure.
const UNKNOWNS: usize = 3 * (CELLS * CELLS) as usize;
const PRESSURE: usize = 2;

type Cell = [isize; 2];

fn cells() -> impl Iterator<Item = Cell> {
    (0..CELLS * CELLS).map(|number| [number % CELLS, number / CELLS])
}

fn index([i, j]: Cell, field: usize) -> usize {
    3 * (j * CELLS + i) as usize + field
}

fn shifted(mut cell: Cell, axis: usize, by: isize) -> Cell {
    cell[axis] += by;
    cell
}

/// The faces between two cells, each by the cell before it and its direction.
fn faces() -> impl Iterator<Item = (Cell, usize)> {
    let all = cells().flat_map(|cell| [(cell, 0), (cell, 1)]);
    all.filter(|&(cell, axis)| cell[axis] < CELLS - 1)
}

/// Beyond a wall it is mirrored, so that the fluid sticks.
fn velocity(t: f64, y: &[f64], cell: Cell, axis: usize) -> f64 {
    let across = 1 - axis;
    match cell[across] {
        _ if !(0..CELLS - 1).contains(&cell[axis]) => 0.0,
        -1 => -velocity(t, y, shifted(cell, across, 1), axis),
        CELLS => {
            let wall = if axis == 0 { (4.0 * t).tanh() } else { 0.0 };
            2.0 * wall - velocity(t, y, shifted(cell, across, -1), axis)
        }
        _ => y[index(cell, axis)],
    }
}

fn divergence(y: &[f64], cell: Cell) -> f64 {
    let outflow =
        |axis| velocity(0.0, y, cell, axis) - velocity(0.0, y, shifted(cell, axis, -1), axis);
    (outflow(0) + outflow(1)) / WIDTH
}

fn advection(t: f64, y: &[f64], out: &mut [f64]) {
    let mean = |cell, axis, along| {
        0.5 * (velocity(t, y, cell, axis) + velocity(t, y, shifted(cell, along, 1), axis))
    };
    for (cell, axis) in faces() {
        let flux = |cell, along| mean(cell, axis, along) * mean(cell, along, axis);
        let net = |along| flux(shifted(cell, along, -1), along) - flux(cell, along);
        out[index(cell, axis)] = (net(0) + net(1)) / WIDTH;
    }
}

fn stokes(t: f64, y: &[f64], out: &mut [f64]) {
    for (cell, axis) in faces() {
        let near = [(0, -1), (0, 1), (1, -1), (1, 1)]
            .map(|(along, by)| velocity(t, y, shifted(cell, along, by), axis));
        let laplacian = (near.iter().sum::<f64>() - 4.0 * y[index(cell, axis)]) / (WIDTH * WIDTH);
        let drop = y[index(cell, PRESSURE)] - y[index(shifted(cell, axis, 1), PRESSURE)];
        out[index(cell, axis)] = VISCOSITY * laplacian + drop / WIDTH;
    }
    cells().for_each(|cell| out[index(cell, PRESSURE)] = divergence(y, cell));
    // One cell's divergence follows from the others', so its row fixes the pressure's constant.
    out[PRESSURE] = y[PRESSURE];
}

fn kinetic_energy(y: &[f64]) -> f64 {
    faces()
        .map(|(cell, axis)| 0.5 * (WIDTH * y[index(cell, axis)]).powi(2))
        .sum()
}

fn main() -> Result<(), imex_core::Error> {
    let mut mass = Matrix::zeros(UNKNOWNS, &Structure::BlockDiagonal { size: 1 })?;
    mass.set_diagonal(0, |row| f64::from(row % 3 != PRESSURE));
    let reach = 3 * CELLS as usize + 2;
    let problem = Problem::new(vec![0.0; UNKNOWNS], (0.0, 2.0))
        .explicit(|t, y, out| advection(t, y, out))
        .implicit(|t, y, out| stokes(t, y, out))
        .implicit_structure(Structure::Banded {
            lower: reach,
            upper: reach,
        })
        .implicit_linearity(Linearity::Linear)
        .with_mass_matrix(mass);

    let solution = Solver::new(Ars443).steps(50).solve(&problem)?;
    let divergences = solution
        .states()
        .flat_map(|y| cells().map(|cell| divergence(y, cell).abs()));
    println!("The index is {}.", solution.dae_index());
    println!(
        "The largest divergence in any step is {:.1e}.",
        divergences.fold(0.0, f64::max)
    );

    let (error, energy) = (
        solution.global_error()?,
        kinetic_energy(solution.final_state()),
    );
    println!(
        "The kinetic energy is {energy:.9}, and its error {:.3e}.",
        kinetic_energy(error.corrected()) - energy
    );
    println!("The largest error of any unknown:\n{error}");
    Ok(())
}
