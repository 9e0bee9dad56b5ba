use std::array::from_fn;
use std::f64::consts::PI;

use super::{ExplicitJacobian, Workload, drift, drift_jacobian, hold_ends, wide};

const SPECIES: usize = 10;
const SPEED: f64 = 1e-2;
const DIFFUSIVITY: f64 = 1e-2;
const GROWTH: f64 = 5.0;

/// Ten species that compete in a cycle on `[0, 1]`. Advection is explicit, the rest implicit.
///
/// ```text
/// u_s,t = -0.01 u_s,x + 0.01 u_s,xx + 5 u_s (1 - sum_r a_sr u_r)
/// ```
///
/// `a_ss` is one, and otherwise `a_sr = 0.1 + 0.08 ((r - s) mod 10)`. The state interleaves the species, and
/// includes the two end points, which never change.
#[derive(Clone)]
pub struct Competition {
    points: usize,
    /// `a`, by columns.
    harm: [[f64; SPECIES]; SPECIES],
}

impl Competition {
    pub const HALF_BANDWIDTH: usize = SPECIES;

    pub fn new(points: usize) -> Self {
        let entry = |s: usize, r: usize| match (r + SPECIES - s) % SPECIES {
            0 => 1.0,
            distance => 0.1 + 0.08 * distance as f64,
        };
        Self {
            points,
            harm: from_fn(|r| from_fn(|s| entry(s, r))),
        }
    }

    fn intervals(&self) -> f64 {
        (self.points - 1) as f64
    }

    fn coupling(&self) -> f64 {
        DIFFUSIVITY * self.intervals() * self.intervals()
    }

    /// The rate at which each species grows by itself, over its density.
    #[inline(always)]
    fn growth(&self, densities: &[f64; SPECIES]) -> [f64; SPECIES] {
        let mut room = [1.0; SPECIES];
        for (column, density) in self.harm.iter().zip(densities) {
            for (room, harm) in room.iter_mut().zip(column) {
                *room -= harm * density;
            }
        }
        room.iter_mut().for_each(|room| *room *= GROWTH);
        room
    }
}

impl Workload for Competition {
    const IMPLICIT_IS_LINEAR: bool = false;

    fn unknowns(&self) -> usize {
        SPECIES * self.points
    }

    fn end_time(&self) -> f64 {
        3.0
    }

    fn initial_state(&self) -> Vec<f64> {
        let density = |index: usize| {
            let (x, waves) = (
                (index / SPECIES) as f64 / self.intervals(),
                index % SPECIES / 2 + 1,
            );
            let sign = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
            0.18 + 0.15 * sign * (PI * waves as f64 * x).sin()
        };
        (0..self.unknowns()).map(density).collect()
    }

    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        drift::<SPECIES>(0.5 * SPEED * self.intervals(), y, out);
    }

    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let coupling = self.coupling();
        wide(
            y,
            hold_ends::<SPECIES>(out),
            #[inline(always)]
            |y, out| {
                let (points, rates) =
                    (y.as_chunks::<SPECIES>().0, out.as_chunks_mut::<SPECIES>().0);
                for (rates, near) in rates.iter_mut().zip(points.windows(3)) {
                    let growth = self.growth(&near[1]);
                    for (s, rate) in rates.iter_mut().enumerate() {
                        *rate = coupling * (near[0][s] - 2.0 * near[1][s] + near[2][s])
                            + growth[s] * near[1][s];
                    }
                }
            },
        );
    }

    #[inline]
    fn implicit_jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (coupling, points) = (self.coupling(), y.as_chunks::<SPECIES>().0);
        for (point, densities) in (1..).zip(&points[1..self.points - 1]) {
            let (first, growth) = (SPECIES * point, self.growth(densities));
            for (s, density) in densities.iter().enumerate() {
                for (r, column) in self.harm.iter().enumerate() {
                    let own = if r == s {
                        growth[s] - 2.0 * coupling
                    } else {
                        0.0
                    };
                    entry(first + s, first + r, own - GROWTH * density * column[s]);
                }
                entry(first + s, first + s - SPECIES, coupling);
                entry(first + s, first + s + SPECIES, coupling);
            }
        }
    }
}

impl ExplicitJacobian for Competition {
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        drift_jacobian::<SPECIES>(0.5 * SPEED * self.intervals(), y.len(), entry);
    }
}
