//! Prey `u` and predators `v` that drift and spread in the unit square, and vanish on its edge:
//!
//! ```text
//! u' = -wind . grad u + diffusion laplace u + growth u   - predation u v
//! v' = -wind . grad v + diffusion laplace v - growth v/2 + predation u v
//! ```

use std::array::from_fn;
use std::f64::consts::PI;

use imex_core::mpi::topology::SimpleCommunicator;
use imex_core::{CallbackError, LinearSolver, Linearity, Matrix, State, Structure, Term};

use crate::strip::{SPECIES, Strip};

/// The strength of each process in a term.
#[derive(Clone, Copy, Default)]
pub struct Rates {
    pub wind: [f64; 2],
    pub diffusion: f64,
    pub growth: f64,
    pub predation: f64,
}

impl Rates {
    pub const ALL: Self = Self {
        wind: [1.0, 0.5],
        diffusion: 0.05,
        growth: 2.0,
        predation: 3.0,
    };

    /// The processes that these rates leave to the other term.
    pub fn rest(self) -> Self {
        Self {
            wind: from_fn(|axis| Self::ALL.wind[axis] - self.wind[axis]),
            diffusion: Self::ALL.diffusion - self.diffusion,
            growth: Self::ALL.growth - self.growth,
            predation: Self::ALL.predation - self.predation,
        }
    }

    fn is_pointwise(self) -> bool {
        self.wind == [0.0; 2] && self.diffusion == 0.0
    }

    /// The weight of a point itself, and of those before and after it along each axis.
    fn stencil(self, spacing: f64) -> (f64, [[f64; 2]; 2]) {
        let spread = self.diffusion / (spacing * spacing);
        let drifts = self.wind.map(|wind| 0.5 * wind / spacing);
        let sides = drifts.map(|drift| [spread + drift, spread - drift]);
        (-4.0 * spread, sides)
    }

    fn reaction(self, [u, v]: [f64; SPECIES]) -> [f64; SPECIES] {
        let eaten = self.predation * u * v;
        [self.growth * u - eaten, eaten - 0.5 * self.growth * v]
    }

    fn reaction_jacobian(self, [u, v]: [f64; SPECIES]) -> [[f64; SPECIES]; SPECIES] {
        let (by_u, by_v) = (self.predation * v, self.predation * u);
        [
            [self.growth - by_u, -by_v],
            [by_u, by_v - 0.5 * self.growth],
        ]
    }

    /// Writes the entries of the Jacobian that lie within a row of the grid.
    pub fn jacobian_within_rows(self, strip: &Strip, y: &[f64], out: &mut Matrix) {
        let (centre, [[west, east], _]) = self.stencil(strip.spacing());
        for (index, &point) in points(y).iter().enumerate() {
            let first = SPECIES * index;
            for (row, entries) in (first..).zip(self.reaction_jacobian(point)) {
                (first..)
                    .zip(entries)
                    .for_each(|(column, entry)| out.set(row, column, entry));
                out.add(row, row, centre);
                if !first.is_multiple_of(strip.width()) {
                    out.set(row, row - SPECIES, west);
                    out.set(row - SPECIES, row, east);
                }
            }
        }
    }
}

fn points(values: &[f64]) -> &[[f64; SPECIES]] {
    values.as_chunks().0
}

pub fn initial_values(x: f64, y: f64) -> [f64; SPECIES] {
    let bump = (PI * x).sin() * (PI * y).sin();
    [bump, x * bump * bump]
}

/// GMRES, preconditioned by solving along each row of the grid. That needs no other rank.
pub fn gmres_by_rows<V>(
    jacobian: impl Fn(f64, &V, &mut Matrix) + Send + Sync + 'static,
) -> LinearSolver<V> {
    let (lower, upper) = (SPECIES, SPECIES);
    LinearSolver::gmres_with_jacobian(Structure::Banded { lower, upper }, jacobian)
}

/// Some of the processes, on one rank's strip.
pub struct Processes<'c> {
    pub rates: Rates,
    pub strip: Strip,
    pub world: &'c SimpleCommunicator,
}

impl Processes<'_> {
    /// Writes the advection and diffusion of `values`, or the transpose of that.
    fn transport(&self, values: &[f64], out: &mut [f64], transposed: bool) {
        if self.rates.is_pointwise() {
            return out.fill(0.0);
        }
        let (centre, mut sides) = self.rates.stencil(self.strip.spacing());
        if transposed {
            sides.iter_mut().for_each(|pair| pair.reverse());
        }
        let [[west, east], [south, north]] = sides;
        let [bottom, top] = self.strip.halo(self.world, values);
        let width = self.strip.width();
        let row = |index: usize| values.get(index * width..(index + 1) * width);
        for (index, (out, here)) in out.chunks_mut(width).zip(values.chunks(width)).enumerate() {
            let below = index.checked_sub(1).and_then(row).unwrap_or(&bottom);
            let above = row(index + 1).unwrap_or(&top);
            for (((out, here), below), above) in out.iter_mut().zip(here).zip(below).zip(above) {
                *out = centre * here + south * below + north * above;
            }
            for (out, before) in out[SPECIES..].iter_mut().zip(here) {
                *out += west * before;
            }
            for (out, after) in out.iter_mut().zip(&here[SPECIES..]) {
                *out += east * after;
            }
        }
    }

    fn multiply(&self, y: &[f64], v: &[f64], out: &mut [f64], transposed: bool) {
        self.transport(v, out, transposed);
        for ((out, &y), v) in out.chunks_exact_mut(SPECIES).zip(points(y)).zip(points(v)) {
            let [[a, b], [c, d]] = self.rates.reaction_jacobian(y);
            let (b, c) = if transposed { (c, b) } else { (b, c) };
            out[0] += a * v[0] + b * v[1];
            out[1] += c * v[0] + d * v[1];
        }
    }
}

type Answer = Option<Result<(), CallbackError>>;

impl<V: State> Term<V> for Processes<'_> {
    fn eval(&self, _t: f64, y: &V, out: &mut V) -> Result<(), CallbackError> {
        let (y, out) = (y.values(), out.values_mut());
        self.transport(y, out, false);
        for (out, &y) in out.chunks_exact_mut(SPECIES).zip(points(y)) {
            let [prey, predators] = self.rates.reaction(y);
            out[0] += prey;
            out[1] += predators;
        }
        Ok(())
    }

    fn structure(&self) -> Structure {
        if self.rates.is_pointwise() {
            Structure::BlockDiagonal { size: SPECIES }
        } else {
            Structure::Dense
        }
    }

    fn linearity(&self) -> Linearity {
        if self.rates.predation == 0.0 {
            Linearity::Linear
        } else {
            Linearity::Nonlinear
        }
    }

    fn jacobian(&self, _t: f64, y: &V, out: &mut Matrix) -> Answer {
        self.rates.is_pointwise().then(|| {
            self.rates
                .jacobian_within_rows(&self.strip, y.values(), out);
            Ok(())
        })
    }

    fn product(&self, _t: f64, y: &V, v: &V, out: &mut V) -> Answer {
        self.multiply(y.values(), v.values(), out.values_mut(), false);
        Some(Ok(()))
    }

    fn transposed_product(&self, _t: f64, y: &V, v: &V, out: &mut V) -> Answer {
        self.multiply(y.values(), v.values(), out.values_mut(), true);
        Some(Ok(()))
    }
}
