use std::f64::consts::PI;

use super::{ExplicitJacobian, Workload, drift, drift_jacobian, hold_ends, wide};

const SPECIES: usize = 3;
const SPEED: f64 = 1e-3;
const DIFFUSIVITY: f64 = 1e-2;
const A: f64 = 0.6;
const B: f64 = 2.0;
/// The reciprocal of the stiffness parameter `epsilon`.
const RELAXATION: f64 = 100.0;

/// The Brusselator on `[0, 1]`, with the parameters of ARKODE's example
/// `ark_advection_diffusion_reaction`. Advection is explicit, the rest implicit.
///
/// ```text
/// u_t = -c u_x + d u_xx + A - (w + 1) u + u^2 v
/// v_t = -c v_x + d v_xx + w u - u^2 v
/// w_t = -c w_x + d w_xx + (B - w) / epsilon - w u
/// ```
///
/// The state interleaves `u, v, w`, and includes the two end points, which never change.
#[derive(Clone, Copy)]
pub struct Brusselator {
    pub points: usize,
}

impl Brusselator {
    pub const HALF_BANDWIDTH: usize = SPECIES;

    fn intervals(&self) -> f64 {
        (self.points - 1) as f64
    }

    fn drift(&self) -> f64 {
        0.5 * SPEED * self.intervals()
    }

    fn coupling(&self) -> f64 {
        DIFFUSIVITY * self.intervals() * self.intervals()
    }
}

impl Workload for Brusselator {
    const IMPLICIT_IS_LINEAR: bool = false;

    fn unknowns(&self) -> usize {
        SPECIES * self.points
    }

    fn end_time(&self) -> f64 {
        3.0
    }

    fn initial_state(&self) -> Vec<f64> {
        (0..self.points)
            .map(|i| 0.1 * (PI * i as f64 / self.intervals()).sin())
            .flat_map(|bump| [A + bump, B / A + bump, B + bump])
            .collect()
    }

    #[inline]
    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        drift::<SPECIES>(self.drift(), y, out);
    }

    #[inline]
    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let coupling = self.coupling();
        wide(
            y,
            hold_ends::<SPECIES>(out),
            #[inline(always)]
            move |y, out| {
                let (points, _) = y.as_chunks::<SPECIES>();
                let (rates, _) = out.as_chunks_mut::<SPECIES>();
                for (rate, near) in rates.iter_mut().zip(points.windows(3)) {
                    let diffusion =
                        |s: usize| coupling * (near[0][s] - 2.0 * near[1][s] + near[2][s]);
                    let [u, v, w] = near[1];
                    let exchange = u * u * v - w * u;
                    *rate = [
                        diffusion(0) + A - u + exchange,
                        diffusion(1) - exchange,
                        diffusion(2) + (B - w) * RELAXATION - w * u,
                    ];
                }
            },
        );
    }

    #[inline]
    fn implicit_jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let coupling = self.coupling();
        let centre = -2.0 * coupling;
        let (points, _) = y.as_chunks::<SPECIES>();
        for (point, &[u, v, w]) in (1..).zip(&points[1..self.points - 1]) {
            let i = SPECIES * point;
            entry(i, i, centre + 2.0 * u * v - w - 1.0);
            entry(i, i + 1, u * u);
            entry(i, i + 2, -u);
            entry(i + 1, i, w - 2.0 * u * v);
            entry(i + 1, i + 1, centre - u * u);
            entry(i + 1, i + 2, u);
            entry(i + 2, i, -w);
            entry(i + 2, i + 2, centre - RELAXATION - u);
            for row in i..i + SPECIES {
                entry(row, row - SPECIES, coupling);
                entry(row, row + SPECIES, coupling);
            }
        }
    }
}

impl ExplicitJacobian for Brusselator {
    #[inline]
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        drift_jacobian::<SPECIES>(self.drift(), y.len(), entry);
    }
}
