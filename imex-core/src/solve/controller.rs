//! The next step size, from the last local errors.

use super::checkpoint::Control;

/// A proportional-integral controller for errors that go as the step to the power `order`.
pub(super) struct Controller {
    exponent: f64,
    /// Factors between these keep the step, and with it the factorisation.
    hold: (f64, f64),
    last_error: Option<f64>,
    last_length: f64,
    /// Whether the solution has been getting harder since a rejection.
    steepening: bool,
    rejections: usize,
}

const SAFETY: f64 = 0.9;
const MAX_GROWTH: f64 = 5.0;
/// The automatic first step is cautious.
const MAX_FIRST_GROWTH: f64 = 100.0;
const MAX_SHRINK: f64 = 0.1;
const AFTER_FAILURE: f64 = 0.25;

impl Controller {
    /// `resize_cost` is the cost of a new step size, in Newton iterations.
    pub(super) fn new(order: usize, resize_cost: f64) -> Self {
        let hold = match resize_cost {
            ..=0.0 => (1.0, 1.0),
            ..20.0 => (0.95, 1.15),
            _ => (0.85, 1.7),
        };
        Self {
            exponent: (order as f64).recip(),
            hold,
            last_error: None,
            last_length: 0.0,
            steepening: false,
            rejections: 0,
        }
    }

    pub(super) fn save(&self, control: &mut Control) {
        control.last_error = self.last_error.unwrap_or(0.0);
        (control.last_length, control.is_steepening) = (self.last_length, self.steepening);
    }

    pub(super) fn restore(&mut self, control: &Control) {
        self.last_error = Some(control.last_error).filter(|&error| error > 0.0);
        (self.last_length, self.steepening) = (control.last_length, control.is_steepening);
    }

    pub(super) fn accept(&mut self, error: f64, length: f64) -> f64 {
        let error = error.max(1e-10);
        let factor = match self.last_error {
            None => (SAFETY * error.powf(-self.exponent)).min(MAX_FIRST_GROWTH),
            Some(last) => {
                (SAFETY * error.powf(-0.7 * self.exponent) * last.powf(0.4 * self.exponent))
                    .clamp(0.2, MAX_GROWTH)
            }
        };
        let factor = if self.rejections > 0 {
            factor.min(1.0)
        } else {
            factor
        };
        // While the step is held, the last error is no news and must not hold it further.
        let held = (self.hold.0..=self.hold.1).contains(&factor);
        let factor = match SAFETY * 0.8 * error.powf(-self.exponent) {
            plain if held && self.rejections == 0 && plain > self.hold.1 => plain.min(MAX_GROWTH),
            _ if held => 1.0,
            _ => factor,
        };
        // Carrying that trend on, as Gustafsson does, spares a rejection at every other step.
        let trend = self
            .last_error
            .filter(|_| self.steepening)
            .map_or(f64::INFINITY, |last| {
                SAFETY * length / self.last_length * (last / (error * error)).powf(self.exponent)
            });
        self.steepening &= trend < factor;
        (self.last_error, self.last_length, self.rejections) = (Some(error.max(1e-3)), length, 0);
        if self.steepening {
            trend.max(0.2)
        } else {
            factor
        }
    }

    pub(super) fn reject(&mut self, error: f64) -> f64 {
        self.rejections += 1;
        self.steepening = true;
        // Stiff problems can lower the order, which shows as one rejection after another.
        let most = if self.rejections > 1 { 0.4 } else { SAFETY };
        (SAFETY * error.powf(-self.exponent)).clamp(MAX_SHRINK, most)
    }

    pub(super) fn fail(&mut self) -> f64 {
        self.rejections += 1;
        AFTER_FAILURE
    }
}
