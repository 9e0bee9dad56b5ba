use std::f64::consts::PI;
use std::sync::Arc;

use super::burgers::{STEP, advect, advection_jacobian};
use super::{ExplicitJacobian, Workload, wide};

const SPACING: f64 = 1.0 / 2500.0;

/// `u_t = -u u_x + (v u_x)_x` from `sin(pi x)`, zero at both ends, with `v = 0.05 + 0.03 sin(1.3 x)`.
///
/// No two rows of its Jacobian are alike, and a step times its spectral radius is 1e4.
#[derive(Clone)]
pub struct StiffBurgers {
    steps: usize,
    /// `v` over the square of the spacing, before each point and after the last.
    couplings: Arc<[f64]>,
}

impl StiffBurgers {
    pub fn new(points: usize, steps: usize) -> Self {
        let viscosity = |face: usize| 0.05 + 0.03 * (1.3 * (face as f64 + 0.5) * SPACING).sin();
        let couplings = (0..=points).map(|face| viscosity(face) / (SPACING * SPACING));
        Self {
            steps,
            couplings: couplings.collect(),
        }
    }
}

impl Workload for StiffBurgers {
    const IMPLICIT_IS_LINEAR: bool = true;

    fn unknowns(&self) -> usize {
        self.couplings.len() - 1
    }

    fn end_time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    fn initial_state(&self) -> Vec<f64> {
        Vec::from_iter((1..=self.unknowns()).map(|i| (PI * i as f64 * SPACING).sin()))
    }

    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        advect(SPACING, y, out);
    }

    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let rate = |u: &[f64], faces: &[f64]| faces[0] * (u[0] - u[1]) + faces[1] * (u[2] - u[1]);
        let (faces, last) = (&self.couplings[..], y.len() - 1);
        out[0] = rate(&[0.0, y[0], y[1]], faces);
        out[last] = rate(&[y[last - 1], y[last], 0.0], &faces[last..]);
        wide(
            y,
            &mut out[1..last],
            #[inline(always)]
            |y, out| {
                for ((out, u), faces) in out.iter_mut().zip(y.windows(3)).zip(faces[1..].windows(2))
                {
                    *out = rate(u, faces);
                }
            },
        );
    }

    #[inline]
    fn implicit_jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        for (i, faces) in self.couplings.windows(2).enumerate() {
            entry(i, i, -faces[0] - faces[1]);
            if i + 1 < y.len() {
                entry(i, i + 1, faces[1]);
                entry(i + 1, i, faces[1]);
            }
        }
    }
}

impl ExplicitJacobian for StiffBurgers {
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64)) {
        advection_jacobian(SPACING, y, entry);
    }
}
