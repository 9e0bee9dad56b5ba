//! A polynomial in time whose values are states.

use crate::linalg::legendre;
use crate::problem::Role;
use crate::scheme::stages::Plan;
use crate::step::Stepping;
use crate::vector::State;
use crate::vector::rows::{add, mix, offset, row_mut};

/// On a unit interval, its derivative is a sum of shifted Legendre polynomials.
pub(crate) struct Polynomial {
    pub(crate) degree: usize,
    len: usize,
    /// Their coefficients, and then the start, so that the small terms are added up first.
    rows: Vec<f64>,
    /// Where it was last sampled, and the weights of its values and of its derivatives there.
    fractions: Vec<f64>,
    weights: [Vec<f64>; 2],
}

impl Polynomial {
    pub(crate) fn new(degree: usize, len: usize) -> Self {
        Self {
            degree,
            len,
            rows: vec![0.0; (degree + 1) * len],
            fractions: Vec::new(),
            weights: Default::default(),
        }
    }

    /// Sets its start, and returns its coefficients to be written.
    pub(crate) fn start_at(&mut self, start: &[f64]) -> &mut [f64] {
        let (coefficients, own) = self.rows.split_at_mut(self.degree * self.len);
        own.copy_from_slice(start);
        coefficients
    }

    /// Makes it the straight line between two states.
    pub(crate) fn join(&mut self, [start, end]: [&[f64]; 2]) {
        let (mean, higher) = self.start_at(start).split_at_mut(start.len());
        offset(mean, end, -1.0, start);
        higher.fill(0.0);
    }

    /// Makes it the cG function of the step of this `length` that `stepper` has just attempted. Taken
    /// from the run's own `ends`, it is continuous to the last bit.
    pub(crate) fn fit<'p, V: State + 'p>(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        plan: &Plan,
        length: f64,
        ends: [&[f64]; 2],
    ) {
        self.join(ends);
        for role in stepper.context().roles() {
            let matrix = galerkin_matrix(plan, role);
            for (stage, slope) in stepper
                .slopes(role)
                .iter()
                .enumerate()
                .filter(|&(stage, _)| matrix[0][stage] != 0.0)
            {
                for (degree, weights) in matrix.iter().enumerate().take(self.degree).skip(1) {
                    add(
                        row_mut(&mut self.rows, degree, self.len),
                        length * weights[stage],
                        slope.values(),
                    );
                }
            }
        }
        // The slopes of algebraic unknowns say nothing of them, so those are left a straight line.
        let higher = self.rows[self.len..]
            .chunks_mut(self.len.max(1))
            .take(self.degree - 1);
        if let Some(mass) = stepper
            .context_mut()
            .mass
            .as_mut()
            .filter(|mass| mass.is_singular())
        {
            higher.for_each(|coefficient| mass.scale_algebraic(coefficient, 0.0));
        }
    }

    /// Writes its values at these fractions of the interval.
    pub(crate) fn sample(&mut self, fractions: &[f64], out: &mut [f64]) {
        if self.fractions != fractions {
            fractions.clone_into(&mut self.fractions);
            let [values, derivatives] = &mut self.weights;
            values.clear();
            derivatives.clear();
            for &x in fractions {
                values.extend(
                    (0..self.degree)
                        .map(|degree| legendre::integral(degree, x))
                        .chain([1.0]),
                );
                derivatives.extend(legendre::values(x).take(self.degree));
            }
        }
        mix(out, &self.weights[0], &self.rows, self.len);
    }

    /// Writes its derivatives by the fraction, where it was last sampled.
    pub(crate) fn differentiate(&self, out: &mut [f64]) {
        mix(
            out,
            &self.weights[1],
            &self.rows[..self.degree * self.len],
            self.len,
        );
    }
}

pub(crate) fn galerkin_matrix(plan: &Plan, role: Role) -> &[&'static [f64]] {
    match role {
        Role::Explicit => &plan.explicit_galerkin,
        Role::Implicit => &plan.implicit_galerkin,
    }
}
