//! The states within the step that is searched for roots.

use super::functions::Sample;
use super::twins::WINDOW;
use crate::error::Result;
use crate::solve::dense::Dense;
use crate::span::rounding;
use crate::step::{Engine, Interpolant, Interval};
use crate::vector::State;

/// The share of a step across which the slope at a root is differenced.
const SLOPE_SHARE: f64 = 1e-3;

/// The step that was just taken.
pub(in crate::solve) struct Taken<'a, V> {
    pub(in crate::solve) interval: Interval,
    pub(in crate::solve) before: &'a V,
    pub(in crate::solve) after: &'a V,
    pub(in crate::solve) interpolant: Option<Interpolant<'a>>,
}

/// The dense output of one step.
pub(super) struct StepPath<'a, 'p, V> {
    pub(super) engine: &'a Engine<'p, V>,
    pub(super) dense: &'a mut Dense<'p, V>,
    pub(super) taken: &'a Taken<'a, V>,
}

impl<V: State> StepPath<'_, '_, V> {
    pub(super) fn at(&mut self, time: f64) -> Result<V> {
        let node = (self.taken.interval, self.taken.before.values());
        self.dense
            .at(self.engine, node, self.taken.interpolant, time)
            .cloned()
    }

    /// The time and the state as far past `root` as a twin of it can be. The state is on the
    /// tangent, since the step may end before that.
    pub(super) fn beyond(&mut self, root: &Sample<V>) -> Result<(f64, V)> {
        let Interval { start, step, end } = self.taken.interval;
        let (stride, elapsed) = (SLOPE_SHARE * step, root.time - self.engine.model.span.0);
        let late = (root.time - start) / step > 0.5;
        let other = root.time + if late { -stride } else { stride };
        if other == root.time {
            return Ok((root.time, root.state.clone()));
        }
        let window = WINDOW * elapsed.abs() + rounding(root.time);
        let window = window.min(stride.abs()).copysign(step);
        let mut state = self.at(other)?;
        for (x, &here) in state.values_mut().iter_mut().zip(root.state.values()) {
            *x = here + (*x - here) * (window / (other - root.time));
        }
        let time = (root.time + window).clamp(start.min(end), start.max(end));
        Ok((time, state))
    }
}
