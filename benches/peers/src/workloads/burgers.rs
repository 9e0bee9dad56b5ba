use std::f64::consts::PI;

use super::{ExplicitJacobian, Workload, map_three_points};

const VISCOSITY: f64 = 0.05;
const SPACING: f64 = 1.0 / 40.0;
pub(super) const STEP: f64 = 1.0 / 200.0;
const COUPLING: f64 = VISCOSITY / (SPACING * SPACING);

/// `u_t = -u u_x + 0.05 u_xx` from `sin(pi x)`, zero at both ends, with the diffusion implicit.
///
/// The spacing is fixed: more points make the domain longer and leave the stiffness alone.
#[derive(Clone, Copy)]
pub struct Burgers {
    pub points: usize,
    pub steps: usize,
}

pub(super) fn advect(spacing: f64, y: &[f64], out: &mut [f64]) {
    let scale = 0.5 / spacing;
    map_three_points(y, out, move |left, u, right| u * (left - right) * scale);
}

pub(super) fn advection_jacobian(
    spacing: f64,
    y: &[f64],
    mut entry: impl FnMut(usize, usize, f64),
) {
    let scale = 0.5 / spacing;
    for (i, u) in y.iter().enumerate() {
        let near = |j: usize| y.get(j).copied().unwrap_or(0.0);
        entry(i, i, (near(i.wrapping_sub(1)) - near(i + 1)) * scale);
        if i > 0 {
            entry(i, i - 1, u * scale);
        }
        if i + 1 < y.len() {
            entry(i, i + 1, -u * scale);
        }
    }
}

impl Burgers {
    /// Overwrites `out` with `f'(y)^T v`.
    #[inline]
    pub fn explicit_transposed_product(y: &[f64], v: &[f64], out: &mut [f64]) {
        let rule = |y: &[f64], v: &[f64]| {
            (v[1] * (y[0] - y[2]) + v[2] * y[2] - v[0] * y[0]) * (0.5 / SPACING)
        };
        let last = y.len() - 1;
        out[0] = rule(&[0.0, y[0], y[1]], &[0.0, v[0], v[1]]);
        for ((out, y), v) in out[1..last].iter_mut().zip(y.windows(3)).zip(v.windows(3)) {
            *out = rule(y, v);
        }
        out[last] = rule(&[y[last - 1], y[last], 0.0], &[v[last - 1], v[last], 0.0]);
    }
}

impl Workload for Burgers {
    const IMPLICIT_IS_LINEAR: bool = true;

    fn unknowns(&self) -> usize {
        self.points
    }

    fn end_time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    fn initial_state(&self) -> Vec<f64> {
        (1..=self.points)
            .map(|i| (PI * (-1.0 + i as f64 * SPACING)).sin())
            .collect()
    }

    #[inline]
    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        advect(SPACING, y, out);
    }

    #[inline]
    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        map_three_points(y, out, |left, u, right| COUPLING * (left - 2.0 * u + right));
    }

    #[inline]
    fn implicit_jacobian(&self, _y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 0, -2.0 * COUPLING);
        for i in 1..self.points {
            entry(i - 1, i, COUPLING);
            entry(i, i - 1, COUPLING);
            entry(i, i, -2.0 * COUPLING);
        }
    }
}

impl ExplicitJacobian for Burgers {
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        advection_jacobian(SPACING, y, entry);
    }
}
