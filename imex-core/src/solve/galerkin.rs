//! The cG(q) function that is nodally equivalent to a run.

use std::fmt;

use super::run::Run;
use crate::error::{Result, require};
use crate::linalg::legendre;
use crate::problem::{Context, Part};
use crate::scheme::stages::{MAX_GALERKIN_DEGREE, Plan};
use crate::step::{AnyStepper, Interval, NewtonSettings, Stepping};
use crate::vector::passes::update;
use crate::vector::rows::{mix, slices, slices_mut};
use crate::vector::{State, copy, with_values};

/// The paper's choice, `p - 1`.
pub(crate) fn default_degree(order: usize) -> usize {
    order.saturating_sub(1).clamp(1, MAX_GALERKIN_DEGREE)
}

pub(crate) fn check_degree(degree: usize) -> Result<()> {
    Ok(require(
        (1..=MAX_GALERKIN_DEGREE).contains(&degree),
        "the degree q",
        degree as f64,
        "from 1 to 8",
    )?)
}

/// `Y` on one step: `Y' = sum of slopes[j] P_j`, in Legendre polynomials shifted to the step.
pub(crate) struct StepPolynomial<V> {
    pub(crate) interval: Interval,
    start: V,
    pub(crate) slopes: Vec<V>,
}

impl<V: State> StepPolynomial<V> {
    pub(crate) fn new(context: &Context<'_, V>, degree: usize) -> Result<Self> {
        check_degree(degree)?;
        Ok(Self {
            interval: Interval::default(),
            start: context.zeros(),
            slopes: context.many_zeros(degree),
        })
    }

    /// Fits it to the step that `stepper` has just attempted, which ends at `end`.
    pub(crate) fn fit<'p>(
        &mut self,
        stepper: &dyn Stepping<'p, V>,
        plan: &Plan,
        interval: Interval,
        end: &[f64],
    ) where
        V: 'p,
    {
        self.interval = interval;
        copy(&mut self.start, stepper.state());
        let (mean, higher) = self.slopes.split_at_mut(1);
        // Taken from the nodes, the mean makes Y continuous to the last bit. The estimate then
        // sees the rounding of the run, too.
        let reciprocal = interval.step.recip();
        update::<V, 2>(
            mean[0].values_mut(),
            [self.start.values(), end],
            move |_, [start, end]| (end - start) * reciprocal,
        );

        let weighted: Vec<_> = stepper
            .context()
            .parts()
            .flat_map(|part| weighted_stages(plan, part).map(move |stage| (part, stage)))
            .collect();
        let inputs: Vec<_> = weighted
            .iter()
            .map(|&(part, stage)| stepper.slopes(part)[stage].values())
            .collect();
        mix(&mut slices_mut(higher), &inputs, |row, column| {
            let (part, stage) = weighted[column];
            galerkin_matrix(plan, part)[row + 1][stage]
        });
    }

    /// `Y` at these fractions of the step.
    pub(crate) fn values(&self, fractions: &[f64], outputs: &mut [&mut [f64]]) {
        // The start comes last, so that the small terms are added up first.
        let mut inputs = slices(&self.slopes);
        inputs.push(self.start.values());
        mix(outputs, &inputs, |row, degree| {
            if degree == self.slopes.len() {
                1.0
            } else {
                self.interval.step * legendre::integral(degree, fractions[row])
            }
        });
    }
}

pub(crate) fn galerkin_matrix(plan: &Plan, part: Part) -> &[&'static [f64]] {
    match part {
        Part::Explicit => &plan.explicit_galerkin,
        Part::Implicit => &plan.implicit_galerkin,
    }
}

/// The stages that the part's quadrature samples.
fn weighted_stages(plan: &Plan, part: Part) -> impl Iterator<Item = usize> {
    let weights = galerkin_matrix(plan, part)[0];
    (0..weights.len()).filter(move |&stage| weights[stage] != 0.0)
}

/// The continuous, piecewise polynomial function that equals a solution at its nodes; made by
/// [`Solution::galerkin`](crate::Solution::galerkin).
///
/// It is built from stage slopes, and so can swing between the nodes of a stiff problem. For
/// output, prefer [`Solution::at`](crate::Solution::at).
pub struct Galerkin<'a, V> {
    run: Run<'a, 'a, V>,
    stepper: AnyStepper<'a, V>,
    polynomial: StepPolynomial<V>,
    fitted: Option<usize>,
}

impl<'a, V: State> Galerkin<'a, V> {
    pub(super) fn new(run: Run<'a, 'a, V>, degree: usize) -> Result<Self> {
        run.all_times()?;
        let stepper = run.engine.stepper(NewtonSettings::REPLAY)?;
        Ok(Self {
            polynomial: StepPolynomial::new(stepper.context(), degree)?,
            run,
            stepper,
            fitted: None,
        })
    }

    /// The value at `time`. Moving to another step takes that step again.
    ///
    /// # Errors
    ///
    /// `time` is outside the span, or the step failed.
    pub fn at(&mut self, time: f64) -> Result<V> {
        let ((time, index), trajectory) = (self.run.locate(time, 1)?, self.run.trajectory);
        let mut value = with_values(trajectory.final_state(), trajectory.row(index));
        let Some(&end) = trajectory.times().get(index + 1) else {
            return Ok(value);
        };
        let interval = Interval::between(trajectory.times()[index], end);
        if self.fitted != Some(index) {
            self.stepper.restart(trajectory.row(index));
            self.stepper.forget();
            self.stepper.attempt(interval, None)?;
            self.polynomial.fit(
                &*self.stepper,
                self.run.engine.facts.plan,
                interval,
                trajectory.row(index + 1),
            );
            self.fitted = Some(index);
        }
        self.polynomial.values(
            &[(time - interval.start) / interval.step],
            &mut [value.values_mut()],
        );
        Ok(value)
    }
}

impl<V> fmt::Debug for Galerkin<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Galerkin")
            .field("degree", &self.polynomial.slopes.len())
            .finish_non_exhaustive()
    }
}
