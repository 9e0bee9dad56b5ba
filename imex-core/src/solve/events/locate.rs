//! Closing in on the first root between two points.

use super::functions::{Functions, Sample};
use crate::error::Result;
use crate::span::rounding;
use crate::vector::State;

/// Every other iteration at least halves the bracket, so this is thirty orders of magnitude.
const MAX_ITERATIONS: usize = 200;
/// Regula falsi alone needs fewer than this at a simple root.
const SECANT_ITERATIONS: usize = 10;
/// Across this share of a step, the dense output is a straight line but for rounding.
const STRAIGHT: f64 = 1e-8;
/// These halvings take such a bracket below the rounding of the step.
const HALVINGS: usize = 32;

/// An event that is expected to cross, and the sign that it has before it does.
#[derive(Clone, Copy)]
pub(super) struct Approach {
    pub(super) event: usize,
    pub(super) sign: f64,
}

impl Approach {
    pub(super) fn has_arrived(self, values: &[f64]) -> bool {
        self.sign * values[self.event] <= 0.0
    }
}

/// Some of the events have arrived at `ahead`, and none has at `behind`.
pub(super) struct Bracket<'a, V> {
    pub(super) approaches: &'a [Approach],
    pub(super) behind: Sample<V>,
    pub(super) ahead: Sample<V>,
}

impl<V: State> Bracket<'_, V> {
    fn arrivals(&self) -> impl Iterator<Item = usize> {
        let approaches = self.approaches.iter();
        approaches
            .filter(|approach| approach.has_arrived(&self.ahead.values))
            .map(|approach| approach.event)
    }

    fn ends_on_zero(&self) -> bool {
        self.arrivals().all(|event| self.ahead.values[event] == 0.0)
    }

    /// Makes `point` one of the ends, and tells whether that is `ahead`.
    fn take(&mut self, point: Sample<V>) -> bool {
        let mut approaches = self.approaches.iter();
        let past = approaches.any(|approach| approach.has_arrived(&point.values));
        if past {
            self.ahead = point;
        } else {
            self.behind = point;
        }
        past
    }

    /// Shrinks until the dense output from `node` is straight, by regula falsi with the Illinois
    /// rule, and by bisection when that is slow. A zero does not end the search, since the function
    /// may have been zero for a while.
    pub(super) fn narrow(
        &mut self,
        node: f64,
        mut sample: impl FnMut(f64) -> Result<Sample<V>>,
    ) -> Result<()> {
        // The weight of the value ahead, beside that of the value behind.
        let (mut weight, mut moved_ahead, mut flat) = (1.0, None, false);
        for iteration in 0..MAX_ITERATIONS {
            let (from, to) = (self.behind.time, self.ahead.time);
            let resolution = STRAIGHT * (to - node).abs() + rounding(from.abs().max(to.abs()));
            let margin = 0.5 * resolution / (to - from).abs();
            if margin >= 0.5 {
                break;
            }
            let secant = |event: usize| {
                (1.0 - weight * self.ahead.values[event] / self.behind.values[event]).recip()
            };
            let fraction = if flat || iteration > SECANT_ITERATIONS && iteration % 2 == 1 {
                0.5
            } else {
                let first = self.arrivals().map(secant).fold(1.0, f64::min);
                first.max(margin).min(1.0 - margin)
            };
            let was_zero = self.ends_on_zero();
            let past = self.take(sample(from + fraction * (to - from))?);
            flat = self.ends_on_zero() && (flat || was_zero && past);
            weight = match (moved_ahead.replace(past) == Some(past), past) {
                (true, true) => 2.0 * weight,
                (true, false) => 0.5 * weight,
                (false, _) => 1.0,
            };
        }
        Ok(())
    }

    /// The point at which an event has just arrived: one unit in the last place further back, it
    /// has not. The bracket must be straight, and no step is taken.
    pub(super) fn close(mut self, functions: &mut Functions<'_, V>) -> Result<Sample<V>> {
        // Halving would take a thousand turns to reach zero; counting off floats takes 64.
        for iteration in 0..HALVINGS + 64 {
            let (from, to) = (self.behind.time, self.ahead.time);
            let time = inside(from, to, from.midpoint(to));
            if self.ends_on_zero() && (time == to || iteration >= HALVINGS) {
                break;
            }
            let fraction = if time == to {
                0.5
            } else {
                (time - from) / (to - from)
            };
            let mut state = self.ahead.state.clone();
            for (x, &from) in state
                .values_mut()
                .iter_mut()
                .zip(self.behind.state.values())
            {
                let middle = if iteration < HALVINGS {
                    from + fraction * (*x - from)
                } else {
                    middle_float(from, *x)
                };
                *x = inside(from, *x, middle);
            }
            let mut moved = [f64::from(state.values() != self.ahead.state.values())];
            functions.sum(&mut moved);
            if moved[0] == 0.0 && time == to {
                break;
            }
            self.take(functions.point(time, state)?);
        }
        Ok(self.ahead)
    }
}

/// `middle`, or `to` when there was no room for it.
fn inside(from: f64, to: f64, middle: f64) -> f64 {
    if middle == from { to } else { middle }
}

/// Zero if that lies between, and else the float with as many others on either side.
fn middle_float(a: f64, b: f64) -> f64 {
    if a.min(b) < 0.0 && a.max(b) > 0.0 {
        0.0
    } else {
        f64::from_bits(a.abs().to_bits().midpoint(b.abs().to_bits())).copysign(a + b)
    }
}
