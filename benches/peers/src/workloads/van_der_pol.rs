use super::{ExplicitJacobian, Workload};

/// Van der Pol's oscillator in singularly perturbed form, started on its slow manifold.
#[derive(Clone, Copy)]
pub struct VanDerPol {
    pub epsilon: f64,
}

impl VanDerPol {
    /// Member `index` of `members`, whose `epsilon` rises geometrically from 1e-4 to 1e-1.
    pub fn ensemble_member(index: usize, members: usize) -> Self {
        let share = index as f64 / (members - 1) as f64;
        Self {
            epsilon: 1e-4 * 1e3_f64.powf(share),
        }
    }
}

impl Workload for VanDerPol {
    const IMPLICIT_IS_LINEAR: bool = false;

    fn unknowns(&self) -> usize {
        2
    }

    fn end_time(&self) -> f64 {
        0.5
    }

    fn initial_state(&self) -> Vec<f64> {
        let e = self.epsilon;
        vec![2.0, -2.0 / 3.0 + 10.0 * e / 81.0 - 292.0 * e * e / 2187.0]
    }

    #[inline]
    fn explicit(&self, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[y[1], 0.0]);
    }

    #[inline]
    fn implicit(&self, y: &[f64], out: &mut [f64]) {
        let (velocity, position) = (y[1], y[0]);
        let force = (1.0 - position * position) * velocity - position;
        out.copy_from_slice(&[0.0, force / self.epsilon]);
    }

    #[inline]
    fn implicit_jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let (velocity, position) = (y[1], y[0]);
        entry(1, 0, (-2.0 * position * velocity - 1.0) / self.epsilon);
        entry(1, 1, (1.0 - position * position) / self.epsilon);
    }
}

impl ExplicitJacobian for VanDerPol {
    fn explicit_jacobian(&self, _y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        entry(0, 1, 1.0);
    }
}
