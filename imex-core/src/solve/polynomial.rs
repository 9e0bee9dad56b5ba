//! A polynomial in time whose values are states.

use std::f64::consts::FRAC_PI_2;

use nalgebra::DMatrix;

use crate::error::{Result, UnlessRecoverable};
use crate::linalg::legendre;
use crate::problem::Part;
use crate::scheme::stages::Plan;
use crate::step::{Interval, Stepping};
use crate::vector::State;
use crate::vector::rows::{add, mix, offset, row, row_mut, update};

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

    /// Makes it the cG function of the step that `stepper` has just attempted. Taken
    /// from the run's own `ends`, it is continuous to the last bit.
    pub(crate) fn fit<'p, V: State + 'p>(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        plan: &Plan,
        interval: Interval,
        ends: [&[f64]; 2],
    ) -> Result<()> {
        self.join(ends);
        for part in stepper.context().parts() {
            let matrix = galerkin_matrix(plan, part);
            for (stage, slope) in stepper
                .slopes(part)
                .iter()
                .enumerate()
                .filter(|&(stage, _)| matrix[0][stage] != 0.0)
            {
                for (degree, weights) in matrix.iter().enumerate().take(self.degree).skip(1) {
                    add(
                        row_mut(&mut self.rows, degree, self.len),
                        interval.step * weights[stage],
                        slope.values(),
                    );
                }
            }
        }
        if stepper.context().has_constraints() && self.degree > 1 {
            self.fit_algebraic(stepper, interval)?;
        }
        Ok(())
    }

    /// The slopes of algebraic unknowns say nothing of them. At index 1 they are interpolated from the constraints
    /// at Chebyshev's points, and otherwise between the ends.
    fn fit_algebraic<'p, V: State + 'p>(
        &mut self,
        stepper: &mut dyn Stepping<'p, V>,
        interval: Interval,
    ) -> Result<()> {
        let (len, inner) = (self.len, self.degree - 1);
        for coefficient in self.rows[len..].chunks_mut(len).take(inner) {
            (stepper.context_mut()).with_mass(|mass| mass.scale_algebraic(coefficient, 0.0));
        }
        if stepper.context().model.index != 1 {
            return Ok(());
        }
        let angle = |point: usize| FRAC_PI_2 * (point + 1) as f64 / self.degree as f64;
        let points = Vec::from_iter((0..inner).map(|point| angle(point).sin().powi(2)));
        let (mut moves, mut y) = (vec![0.0; inner * len], stepper.state().clone());
        self.sample(&points, &mut moves);
        for (moved, &point) in moves.chunks_mut(len).zip(&points) {
            y.values_mut().copy_from_slice(moved);
            // A stiff component can swing out of the constraints' domain.
            if stepper
                .settle(interval.at(point), &mut y)
                .unless_recoverable()?
                .is_none()
            {
                return Ok(());
            }
            update(moved, [y.values()], |before, [after]| after - before);
        }
        let basis = DMatrix::from_fn(inner, inner, |point, degree| {
            legendre::integral(degree + 1, points[point])
        });
        for (at, weight) in basis.try_inverse().iter().flatten().enumerate() {
            let (degree, point) = (at % inner + 1, at / inner);
            add(
                row_mut(&mut self.rows, degree, len),
                *weight,
                row(&moves, point, len),
            );
        }
        Ok(())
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

pub(crate) fn galerkin_matrix(plan: &Plan, part: Part) -> &[&'static [f64]] {
    match part {
        Part::Explicit => &plan.explicit_galerkin,
        Part::Implicit => &plan.implicit_galerkin,
    }
}
