//! The cG(q) function that is nodally equivalent to a run.

use std::fmt;

use super::polynomial::Polynomial;
use super::run::Run;
use crate::error::{Result, UnlessRecoverable, require};
use crate::problem::Facet;
use crate::scheme::stages::MAX_GALERKIN_DEGREE;
use crate::step::{AnyStepper, Interval, NewtonSettings};
use crate::vector::{AsPlain, Lens, Plain, State, with_values};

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

/// The continuous, piecewise polynomial function that equals a solution at its nodes; made by
/// [`Solution::galerkin`](crate::Solution::galerkin).
///
/// It is built from stage slopes, and so can swing between the nodes of a stiff problem. For
/// output, prefer [`Solution::at`](crate::Solution::at). Algebraic unknowns of index 1 are solved for, and those
/// of index 2 are straight lines.
pub struct Galerkin<'a, V>(Box<dyn FnMut(f64) -> Result<V> + 'a>);

impl<'a, V: State + 'a> Galerkin<'a, V> {
    pub(super) fn of(run: Run<'a, 'a, V>, degree: usize) -> Result<Self> {
        let mut fit = Fit::new(run, degree)?;
        Ok(Self(Box::new(move |time| fit.at(time))))
    }

    pub(super) fn of_plain(run: Run<'a, 'a, Plain>, degree: usize) -> Result<Self> {
        let mut plain = plain_galerkin(run, degree)?;
        Ok(Self(Box::new(move |time| {
            Ok(AsPlain::to_own(&plain.at(time)?))
        })))
    }
}

#[inline(never)]
fn plain_galerkin<'a>(run: Run<'a, 'a, Plain>, degree: usize) -> Result<Galerkin<'a, Plain>> {
    Galerkin::of(run, degree)
}

impl<V: State> Galerkin<'_, V> {
    /// The value at `time`. Moving to another step takes that step again.
    ///
    /// # Errors
    ///
    /// `time` is outside the span, or the step failed.
    pub fn at(&mut self, time: f64) -> Result<V> {
        self.0(time)
    }
}

/// The polynomial of one step at a time.
struct Fit<'a, V> {
    run: Run<'a, 'a, V>,
    stepper: AnyStepper<'a, V>,
    polynomial: Polynomial,
    fitted: Option<usize>,
}

impl<'a, V: State> Fit<'a, V> {
    fn new(run: Run<'a, 'a, V>, degree: usize) -> Result<Self> {
        run.check_parts(|| vec![Facet::of("the degree", [degree as f64])])?;
        run.all_times()?;
        check_degree(degree)?;
        let stepper = run.engine.stepper(NewtonSettings::REPLAY)?;
        Ok(Self {
            polynomial: Polynomial::new(degree, stepper.context().len()),
            run,
            stepper,
            fitted: None,
        })
    }

    fn at(&mut self, time: f64) -> Result<V> {
        (self.run).check_parts(|| vec![Facet::of("the time of the Galerkin function", [time])])?;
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
                &mut *self.stepper,
                self.run.engine.facts.plan,
                interval.step,
                [trajectory.row(index), trajectory.row(index + 1)],
            );
            self.fitted = Some(index);
        }
        self.polynomial.sample(
            &[(time - interval.start) / interval.step],
            value.values_mut(),
        );
        if self.run.engine.model.index == 1 {
            // A stiff component can swing out of the constraints' domain.
            let mut settled = value.clone();
            if self
                .stepper
                .settle(time, &mut settled)
                .unless_recoverable()?
                .is_some()
            {
                return Ok(settled);
            }
        }
        Ok(value)
    }
}

impl<V> fmt::Debug for Galerkin<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Galerkin").finish_non_exhaustive()
    }
}
