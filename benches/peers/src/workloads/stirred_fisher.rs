use std::f64::consts::PI;

use super::{ExplicitJacobian, Workload, wide};

const DIFFUSIVITY: f64 = 0.02;
const GROWTH: f64 = 5.0;

/// A Fisher-KPP front, stirred by one vortex in the unit square and zero on its boundary.
///
/// ```text
/// u_t = -a . grad u + 5 u (1 - u) + 0.02 laplace u
/// a   = (sin(pi x) cos(pi y), -cos(pi x) sin(pi y))
/// ```
///
/// The reaction is slow, so it joins the advection in the explicit part. That leaves the
/// implicit part linear and symmetric. On 256 x 256 points its spectral radius is 1e4,
/// 40 times that of the advection. The state holds the interior points, `x` running fastest.
#[derive(Clone)]
pub struct StirredFisher {
    side: usize,
    /// `sin(pi x)` and `cos(pi x)` at the points of either axis.
    sines: Vec<f64>,
    cosines: Vec<f64>,
    boundary_row: Vec<f64>,
}

/// One value for each arm of the five-point stencil.
struct Stencil {
    centre: f64,
    west: f64,
    east: f64,
    south: f64,
    north: f64,
}

impl StirredFisher {
    pub fn new(side: usize) -> Self {
        let (sines, cosines) = (1..=side)
            .map(|i| (PI * i as f64 / (side + 1) as f64).sin_cos())
            .unzip();
        Self {
            side,
            sines,
            cosines,
            boundary_row: vec![0.0; side],
        }
    }

    fn intervals(&self) -> f64 {
        (self.side + 1) as f64
    }

    fn coupling(&self) -> f64 {
        DIFFUSIVITY * self.intervals() * self.intervals()
    }

    /// The velocity over twice the spacing along grid row `j`, given `sin(pi x)` and `cos(pi x)`.
    #[inline(always)]
    fn drift_in_row(&self, j: usize) -> impl Fn(f64, f64) -> (f64, f64) + use<> {
        let scale = 0.5 * self.intervals();
        let (along, across) = (scale * self.cosines[j], -scale * self.sines[j]);
        move |sine, cosine| (along * sine, across * cosine)
    }

    /// Sets each point of `out` to `rate(values of y around it, drift there)`.
    fn map_stencil(&self, y: &[f64], out: &mut [f64], rate: impl Fn(Stencil, (f64, f64)) -> f64) {
        wide(
            y,
            out,
            #[inline(always)]
            move |y, out| self.map_rows(y, out, rate),
        );
    }

    #[inline(always)]
    fn map_rows(&self, y: &[f64], out: &mut [f64], rate: impl Fn(Stencil, (f64, f64)) -> f64) {
        let n = self.side;
        // Slices of one known length let the compiler drop the inner loop's bounds checks.
        let (sines, cosines) = (&self.sines[..n], &self.cosines[..n]);
        let row = |j: Option<usize>| match j {
            Some(j) if j < n => &y[j * n..],
            _ => &self.boundary_row[..],
        };
        for (j, out) in out.chunks_exact_mut(n).enumerate() {
            let below = &row(j.checked_sub(1))[..n];
            let here = &row(Some(j))[..n];
            let above = &row(Some(j + 1))[..n];
            let drift = self.drift_in_row(j);
            let rate_at = |i: usize, west, east| {
                let values = Stencil {
                    centre: here[i],
                    west,
                    east,
                    south: below[i],
                    north: above[i],
                };
                rate(values, drift(sines[i], cosines[i]))
            };
            out[0] = rate_at(0, 0.0, here[1]);
            out[n - 1] = rate_at(n - 1, here[n - 2], 0.0);
            for i in 1..n - 1 {
                out[i] = rate_at(i, here[i - 1], here[i + 1]);
            }
        }
    }

    /// Emits the matrix whose row for point `(i, j)` holds `weights(i, j)`.
    #[inline(always)]
    fn emit_stencil(
        &self,
        weights: impl Fn(usize, usize) -> Stencil,
        mut entry: impl FnMut(usize, usize, f64),
    ) {
        let n = self.side;
        for j in 0..n {
            for i in 0..n {
                let (row, weights) = (j * n + i, weights(i, j));
                if j > 0 {
                    entry(row, row - n, weights.south);
                }
                if i > 0 {
                    entry(row, row - 1, weights.west);
                }
                entry(row, row, weights.centre);
                if i + 1 < n {
                    entry(row, row + 1, weights.east);
                }
                if j + 1 < n {
                    entry(row, row + n, weights.north);
                }
            }
        }
    }
}

impl Workload for StirredFisher {
    const IMPLICIT_IS_LINEAR: bool = true;

    fn unknowns(&self) -> usize {
        self.side * self.side
    }

    fn end_time(&self) -> f64 {
        1.0
    }

    /// A Gaussian off the vortex's centre, tapered to meet the boundary condition.
    fn initial_state(&self) -> Vec<f64> {
        let profile = |peak: f64| -> Vec<f64> {
            let offsets = (1..=self.side).map(|i| i as f64 / self.intervals() - peak);
            offsets
                .zip(&self.sines)
                .map(|(offset, taper)| taper * (-50.0 * offset * offset).exp())
                .collect()
        };
        let (along_x, along_y) = (profile(0.5), profile(0.7));
        along_y
            .iter()
            .flat_map(|height| along_x.iter().map(move |u| u * height))
            .collect()
    }

    #[inline]
    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        self.map_stencil(y, out, |u, (along, across)| {
            along * (u.west - u.east)
                + across * (u.south - u.north)
                + GROWTH * u.centre * (1.0 - u.centre)
        });
    }

    #[inline]
    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let coupling = self.coupling();
        self.map_stencil(y, out, move |u, _| {
            coupling * ((u.west + u.east) + (u.south + u.north) - 4.0 * u.centre)
        });
    }

    #[inline]
    fn implicit_jacobian(&self, _y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        let coupling = self.coupling();
        let weights = |_, _| Stencil {
            centre: -4.0 * coupling,
            west: coupling,
            east: coupling,
            south: coupling,
            north: coupling,
        };
        self.emit_stencil(weights, entry);
    }
}

impl ExplicitJacobian for StirredFisher {
    #[inline]
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        let weights = |i: usize, j: usize| {
            let (along, across) = self.drift_in_row(j)(self.sines[i], self.cosines[i]);
            Stencil {
                centre: GROWTH * (1.0 - 2.0 * y[j * self.side + i]),
                west: along,
                east: -along,
                south: across,
                north: -across,
            }
        };
        self.emit_stencil(weights, entry);
    }
}
