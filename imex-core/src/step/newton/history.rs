//! The first guess at a stage value from the course that the solution has taken.
//!
//! Algebraic unknowns have no slope to go by, and a Newton step from the last stage is blind to how their
//! constraints move in time. A parabola through earlier values is not. It is as safe as the steps are
//! accurate, so only adaptive runs use it.

use super::predictor::Known;
use super::residual::StageEquation;
use crate::vector::passes::update;
use crate::vector::{State, copy};

/// The most that a guess may magnify the errors of the values. A step that has grown fivefold stays below it.
const MAX_MAGNIFICATION: f64 = 100.0;
/// As a share of a component. One that is below its tolerance has no smooth course, and across zero it would
/// find another root, as a negative concentration does.
const MAX_CHANGE: f64 = 0.5;

pub(super) struct Extrapolation<V> {
    /// The states at the starts of the last steps, the latest first.
    states: [V; 3],
    /// Not a number where there is none.
    times: [f64; 3],
}

impl<V: State> Extrapolation<V> {
    pub(super) fn new(like: &V) -> Self {
        Self {
            states: [(); 3].map(|()| like.clone()),
            times: [f64::NAN; 3],
        }
    }

    pub(super) fn forget(&mut self) {
        self.times = [f64::NAN; 3];
    }

    /// Records the start of an attempt in place of any that it does not come after.
    pub(super) fn start_step(&mut self, t: f64, step: f64, y: &V) {
        while (t - self.times[0]) * step.signum() <= 0.0 {
            self.times = [self.times[1], self.times[2], f64::NAN];
            self.states.swap(0, 1);
            self.states.swap(1, 2);
        }
        self.times = [t, self.times[0], self.times[1]];
        self.states.swap(1, 2);
        self.states.swap(0, 1);
        copy(&mut self.states[0], y);
    }

    /// Replaces `y`, the last stage value, by the guess, and tells whether there is one.
    #[inline(always)]
    pub(super) fn extrapolate<X: State>(
        &self,
        equation: StageEquation<'_, X>,
        known: &Known<'_, X>,
        y: &mut X,
    ) -> bool {
        let [a, b, oldest] = self.times.map(|time| time - equation.t);
        let c = if known.at_start {
            oldest
        } else {
            known.last_time - equation.t
        };
        let scale = ((a - b) * (b - c) * (c - a)).recip();
        let weights = [b * c * (c - b), c * a * (a - c), a * b * (b - a)].map(|own| own * scale);
        let is_sound = weights.iter().map(|own| own.abs()).sum::<f64>() <= MAX_MAGNIFICATION;
        if is_sound {
            let [start, before, oldest] = self.states.each_ref().map(V::values);
            let at_start = known.at_start;
            update::<X, 3>(
                y.values_mut(),
                [start, before, oldest],
                move |last, [start, before, oldest]| {
                    let third = if at_start { oldest } else { last };
                    let guess =
                        start + (weights[1] * (before - start) + weights[2] * (third - start));
                    let reach = MAX_CHANGE * last.abs();
                    guess.max(last - reach).min(last + reach)
                },
            );
        }
        is_sound
    }
}
