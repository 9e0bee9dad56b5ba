//! The scheme's interpolant: a polynomial across a step, from the slopes that the step has anyway.

use super::stepping::{AnyStepper, Interval, Stepping, forward_to_inner};
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::linalg::legendre;
use crate::problem::{Context, Role};
use crate::scheme::stages::{MAX_GALERKIN_DEGREE, MAX_STAGES, Plan};
use crate::vector::State;
use crate::vector::rows::{accumulate, offset, row};

/// The interpolant of one step, less the state at its start.
#[derive(Clone, Copy)]
pub(crate) struct Interpolant<'a> {
    pub(crate) interval: Interval,
    /// The coefficients of the Legendre polynomials in its derivative, end to end.
    pub(crate) rows: &'a [f64],
}

impl Interpolant<'_> {
    /// Writes its value at `t`, given that it is `start` at the start.
    pub(crate) fn write(self, t: f64, start: &[f64], out: &mut [f64]) {
        let fraction = (t - self.interval.start) / (self.interval.end - self.interval.start);
        let count = self.rows.len().checked_div(out.len()).unwrap_or(0);
        let mut terms = [(0.0, start); MAX_GALERKIN_DEGREE];
        for (degree, term) in terms[..count].iter_mut().enumerate() {
            *term = (
                legendre::integral(degree, fraction),
                row(self.rows, degree, out.len()),
            );
        }
        accumulate(out, Some(start), &terms[..count]);
    }
}

/// A stepper that fits the interpolant to each step that it accepts.
pub(super) struct Interpolating<'p, V> {
    inner: AnyStepper<'p, V>,
    plan: &'static Plan,
    attempted: Interval,
    accepted: Interval,
    rows: Vec<f64>,
}

impl<'p, V: State + 'p> Interpolating<'p, V> {
    pub(super) fn new(inner: AnyStepper<'p, V>, plan: &'static Plan) -> Self {
        Self {
            rows: vec![0.0; plan.interpolant_order() * inner.context().len()],
            attempted: Interval::default(),
            accepted: Interval::default(),
            inner,
            plan,
        }
    }

    fn fit(&mut self) {
        let (stepper, length) = (&*self.inner, self.attempted.step);
        let mut rows = self.rows.chunks_exact_mut(stepper.context().len().max(1));
        let Some(mean) = rows.next() else {
            return;
        };
        offset(
            mean,
            stepper.other_state().values(),
            -1.0,
            stepper.state().values(),
        );
        for (index, coefficient) in rows.enumerate() {
            let (mut terms, mut count) = ([(0.0, [].as_slice()); 2 * MAX_STAGES], 0);
            for role in stepper.context().roles() {
                let weights = self.plan.interpolant[role as usize][index];
                for (&weight, slope) in weights.iter().zip(stepper.slopes(role)) {
                    terms[count] = (length * weight, slope.values());
                    count += usize::from(weight != 0.0);
                }
            }
            accumulate(coefficient, None, &terms[..count]);
        }
    }
}

impl<'p, V: State + 'p> Stepping<'p, V> for Interpolating<'p, V> {
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        self.attempted = interval;
        self.inner.attempt(interval, tolerance)
    }

    fn accept(&mut self) {
        self.fit();
        self.accepted = self.attempted;
        self.inner.accept();
    }

    fn interpolant(&self) -> Option<Interpolant<'_>> {
        Some(Interpolant {
            interval: self.accepted,
            rows: &self.rows,
        })
    }

    fn stage_values(&mut self, interval: Interval) -> Result<Vec<V>> {
        self.inner.stage_values(interval)
    }

    forward_to_inner!();
}
