//! Derivatives of quantities, event functions and jumps, by differences.

use std::ops::Range;

use crate::error::Result;
use crate::problem::{
    CENTRAL_INCREMENT, Change, Context, LEAST_SHARE, SHORTENING, STRAIGHT, difference_floor,
    probe_pattern,
};
use crate::vector::passes::magnitude;
use crate::vector::rows::sums;
use crate::vector::{State, copy};

/// What rounding leaves in a function's value, as a share of it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The size that is given to the components of `y` that are near zero.
fn floor_of<V: State>(y: &[f64]) -> f64 {
    difference_floor(magnitude::<V>(y) / y.len() as f64)
}

/// The slope at `here` of a function, given how far it `rises` from there to a point. The move starts as
/// a share of `size`, and is shortened while the function is curved within it by more than its `rounding`.
fn slope(mut rises: impl FnMut(f64) -> f64, here: f64, size: f64, rounding: f64) -> f64 {
    let mut length = CENTRAL_INCREMENT * size;
    loop {
        // Equal moves would not show curvature that is odd about the point.
        let strides = [length, -0.5 * length].map(|stride| (here + stride * here.signum()) - here);
        let [ahead, behind] = strides.map(|stride| rises(here + stride) / stride);
        let slope = match (ahead.is_finite(), behind.is_finite()) {
            (true, true) => (ahead + 2.0 * behind) / 3.0,
            (false, true) => behind,
            (_, false) => ahead,
        };
        let is_straight = (ahead - behind).abs() <= (STRAIGHT * slope.abs()).max(rounding / length);
        length = (SHORTENING * length).min(CENTRAL_INCREMENT * here.abs());
        if is_straight || !here.is_normal() || length < LEAST_SHARE * here.abs() {
            return slope;
        }
    }
}

/// Writes the gradient of `value`. A component is moved
/// by a share of its size, or of the others' if it is far below them.
pub(super) fn gradient<V: State>(value: impl Fn(&V) -> f64, y: &mut V, out: &mut [f64]) {
    let (floor, centre) = (floor_of::<V>(y.values()), value(y));
    for (index, out) in out.iter_mut().enumerate() {
        let here = y.values()[index];
        let rises = |moved: f64| {
            y.values_mut()[index] = moved;
            value(y) - centre
        };
        *out = slope(rises, here, here.abs().max(floor), ROUNDING * centre.abs());
        y.values_mut()[index] = here;
    }
}

pub(super) fn stride_in_time(t: f64, length: f64) -> f64 {
    (CENTRAL_INCREMENT * length.abs()).max(ROUNDING * t.abs())
}

/// The derivative by the time at `t`, of a function that may change within a `length`.
pub(super) fn rate(mut value: impl FnMut(f64) -> Result<f64>, t: f64, length: f64) -> Result<f64> {
    let stride = stride_in_time(t, length);
    let (late, early) = (t + stride, t - stride);
    Ok((value(late)? - value(early)?) / (late - early))
}

/// A jump or a reset, about the state that it was applied to.
pub(super) struct Changed<'a, V> {
    pub(super) change: &'a dyn Change<V>,
    time: f64,
    pub(super) before: V,
    after: V,
}

/// The size by which each component is moved. A dose is added with the rounding of the state after it.
fn sizes<V: State>(before: &[f64], after: &[f64]) -> Vec<f64> {
    let floor = floor_of::<V>(before).max(floor_of::<V>(after));
    Vec::from_iter(
        before
            .iter()
            .zip(after)
            .map(|(before, after)| before.abs().max(after.abs()).max(floor)),
    )
}

impl<'a, V: State> Changed<'a, V> {
    pub(super) fn new(
        context: &mut Context<'_, V>,
        change: &'a dyn Change<V>,
        time: f64,
        before: V,
    ) -> Result<Self> {
        let mut after = before.clone();
        context.change(change, time, &mut after)?;
        Ok(Self {
            change,
            time,
            before,
            after,
        })
    }

    /// A state so far to this `side` of a root with this `normal` that differences can keep to it.
    pub(super) fn beyond(before: &V, after: &[f64], normal: &[f64], side: f64) -> V {
        let mut moved = before.clone();
        let each = moved
            .values_mut()
            .iter_mut()
            .zip(sizes::<V>(before.values(), after))
            .zip(normal);
        for ((y, size), normal) in each.filter(|own| *own.1 != 0.0) {
            let size = if y.is_normal() { y.abs() } else { size };
            *y += (2.0 * CENTRAL_INCREMENT * size).copysign(side * normal);
        }
        moved
    }

    /// `phi` times how far `other`, applied at `t`, lands from `after`; and the same with no cancellation.
    pub(super) fn miss(
        &self,
        context: &mut Context<'_, V>,
        other: &dyn Change<V>,
        t: f64,
        phi: &[f64],
    ) -> Result<[f64; 2]> {
        let mut y = self.before.clone();
        context.change(other, t, &mut y)?;
        Ok(self.weigh(&y, phi))
    }

    fn weigh(&self, y: &V, phi: &[f64]) -> [f64; 2] {
        sums([phi, y.values(), self.after.values()], |[phi, y, after]| {
            [phi * (y - after), (phi * (y - after)).abs()]
        })
    }

    /// The transposed Jacobian times `phi`. A jump mostly leaves a component alone, or only scales and
    /// shifts it. So ranges are halved until they are seen to be such, or are single columns.
    pub(super) fn pull_back(&self, context: &mut Context<'_, V>, phi: &[f64]) -> Vec<f64> {
        let before = self.before.values();
        let sizes = sizes::<V>(before, self.after.values());
        let (mut out, mut y) = (vec![0.0; phi.len()], self.before.clone());
        let mut pending = Vec::from_iter(Some(0..phi.len()));
        while let Some(range) = pending.pop() {
            if let Some(factors) = self.factors(context, range.clone(), &sizes, &mut y) {
                range
                    .zip(factors)
                    .for_each(|(index, factor)| out[index] = factor * phi[index]);
            } else if range.len() > 1 {
                let middle = range.start.midpoint(range.end);
                pending.extend([range.start..middle, middle..range.end]);
            } else {
                let index = range.start;
                let rises = |moved: f64| {
                    copy(&mut y, &self.before);
                    y.values_mut()[index] = moved;
                    let outcome = context.change(self.change, self.time, &mut y);
                    outcome.map_or(f64::NAN, |()| self.weigh(&y, phi)[0])
                };
                let [weight] = sums([phi, self.after.values()], |[phi, after]| {
                    [(phi * after).abs()]
                });
                out[index] = slope(rises, before[index], sizes[index], ROUNDING * weight);
            }
        }
        out
    }

    /// The diagonal of the Jacobian in a `range` of columns, if two moves show nothing else in them.
    fn factors(
        &self,
        context: &mut Context<'_, V>,
        range: Range<usize>,
        sizes: &[f64],
        y: &mut V,
    ) -> Option<Vec<f64>> {
        let before = self.before.values();
        let [outward, inward] = [(0, 1.0), (1, -1.0)].map(|(seed, side)| {
            let moved = |index: usize| {
                let length =
                    CENTRAL_INCREMENT * sizes[index] * probe_pattern(2 * index + seed).abs();
                before[index] + side * length.copysign(before[index])
            };
            copy(y, &self.before);
            range
                .clone()
                .for_each(|index| y.values_mut()[index] = moved(index));
            context.change(self.change, self.time, y).ok()?;
            let mut others = (0..range.start).chain(range.end..before.len());
            let factor = |index: usize| {
                (y.values()[index] - self.after.values()[index]) / (moved(index) - before[index])
            };
            others
                .all(|index| y.values()[index] == self.after.values()[index])
                .then(|| Vec::from_iter(range.clone().map(factor)))
        });
        let (outward, inward) = (outward?, inward?);
        let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= ROUNDING / CENTRAL_INCREMENT;
        outward.iter().zip(&inward).all(agree).then_some(outward)
    }
}
