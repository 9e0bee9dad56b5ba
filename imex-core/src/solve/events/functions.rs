//! The values of event functions, summed over the parts of a state.

use crate::error::Result;
use crate::problem::{EVENT_NOT_FINITE, Events};
use crate::vector::State;

/// A point is on a root when moving its components by this many units in the last place changes
/// the sign. That covers the rounding of two formulas for one root, and of a very short step.
pub(super) const ON_ROOT: f64 = 16.0;
/// The time moves by this share of that, since it has no formula behind it but a sum.
const TIME_SHARE: f64 = 0.25;
/// The directions in which a point is moved, each of them both ways.
const DIRECTIONS: usize = 6;

/// A time and a state, with the value of each event function there.
#[derive(Clone)]
pub(super) struct Sample<V> {
    pub(super) time: f64,
    pub(super) state: V,
    pub(super) values: Vec<f64>,
}

pub(super) struct Functions<'p, V> {
    pub(super) events: Events<'p, V>,
    pub(super) reductions: usize,
    moved: V,
    /// The time of a NaN that a probe met, and that the edge of a domain does not explain.
    fault: Option<f64>,
}

impl<'p, V: State> Functions<'p, V> {
    pub(super) fn new(events: Events<'p, V>, like: V) -> Self {
        Self {
            events,
            reductions: 0,
            moved: like,
            fault: None,
        }
    }

    pub(super) fn sum(&mut self, partial: &mut [f64]) {
        if V::DISTRIBUTED {
            self.moved.sum_over_parts(partial);
            self.reductions += 1;
        }
    }

    /// The values of all events, in one reduction.
    pub(super) fn evaluate(&mut self, t: f64, y: &V, values: &mut [f64]) -> Result<()> {
        for (value, event) in values.iter_mut().zip(self.events.iter()) {
            *value = event.function.at(t, y);
        }
        self.sum(values);
        if values.iter().all(|value| value.is_finite()) {
            Ok(())
        } else {
            Err(EVENT_NOT_FINITE.at(t))
        }
    }

    pub(super) fn point(&mut self, time: f64, state: V) -> Result<Sample<V>> {
        let mut values = vec![0.0; self.events.len()];
        self.evaluate(time, &state, &mut values)?;
        Ok(Sample {
            time,
            state,
            values,
        })
    }

    /// Whether `event`, which is `value` at `(t, y)`, has a root within `ulps` units in the last
    /// place of its arguments. Only signs are compared, so the function may have any scale, or jump.
    pub(super) fn is_on_root(
        &mut self,
        event: usize,
        (t, y): (f64, &V),
        value: f64,
        ulps: f64,
    ) -> bool {
        if value == 0.0 {
            return true;
        }
        let nearby = self.around(event, (t, y), ulps);
        // At the edge of its domain a function has no value on one side, each time that it is asked.
        let undefined = nearby.map(f64::is_nan);
        if undefined.contains(&true)
            && (self.around(event, (t, y), ulps).map(f64::is_nan) != undefined
                || self.around(event, (t, y), 0.0)[0].is_nan())
        {
            self.fault.get_or_insert(t);
        }
        nearby.iter().any(|nearby| nearby * value.signum() <= 0.0)
    }

    /// Fails if a probe of [`is_on_root`](Self::is_on_root) has.
    pub(super) fn check(&self) -> Result<()> {
        self.fault.map_or(Ok(()), |t| Err(EVENT_NOT_FINITE.at(t)))
    }

    fn around(&mut self, event: usize, (t, y): (f64, &V), ulps: f64) -> [f64; 2 * DIRECTIONS] {
        let shifted = |x: f64, by: f64| x + by * (x.abs().next_up() - x.abs());
        let mut nearby = [0.0; 2 * DIRECTIONS];
        for (probe, nearby) in nearby.iter_mut().enumerate() {
            let (direction, reach) = (probe / 2, if probe % 2 == 0 { ulps } else { -ulps });
            let pairs = self.moved.values_mut().iter_mut().zip(y.values());
            for (index, (moved, &x)) in pairs.enumerate() {
                *moved = shifted(x, reach * weight(direction, y.part(), index + 1));
            }
            let t = shifted(t, TIME_SHARE * reach * weight(direction, 0, 0));
            *nearby = self.events.at(event).function.at(t, &self.moved);
        }
        self.sum(&mut nearby);
        nearby
    }
}

/// One in the first direction. In the others it is scattered from -1 to 1, so that a difference of
/// two components moves too.
fn weight(direction: usize, part: u32, index: usize) -> f64 {
    /// 2^64 over the golden ratio, as in Knuth's multiplicative hashing.
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let stir = |bits: u64| (bits ^ (bits >> 32)).wrapping_mul(GOLDEN);
    let key = (index as u64 + 1 + (u64::from(part) << 40)) * direction as u64;
    1.0 - 2.0 * (stir(stir(stir(key))) as f64 / u64::MAX as f64)
}
