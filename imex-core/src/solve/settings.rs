//! A solver's options, and their checks.

use std::sync::Arc;

use super::by_hand::ByHand;
use super::dense::DenseOutput;
use crate::error::{ErrorKind, Result, require};
use crate::problem::Model;
use crate::span::Span;
use crate::step::{Absolute, NewtonSettings, Tolerance};

/// Which states a run keeps. The final one is always at hand.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Keep {
    /// The start and the end of every step, and so both sides of a jump. Dense output after the run needs this.
    #[default]
    All,
    /// The dense output at these times, sorted along the span. They do not change the steps. One
    /// that is outside the span by rounding is kept as the start or the end. At a jump, the state after
    /// it is kept.
    Times(Vec<f64>),
    /// Only the end, in constant memory.
    End,
}

#[derive(Clone, Debug)]
pub(crate) enum Schedule {
    Steps(usize),
    StepSize(f64),
    Mesh(Arc<[f64]>),
    /// Nodes that `solve_to` has placed, with all stops, in a span that has no end.
    OpenMesh(Arc<[f64]>),
    /// As long as the problem's step limit allows.
    AtLimit,
    Adaptive(Tolerance),
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// `None` until the caller chooses.
    pub(crate) schedule: Option<Schedule>,
    pub(crate) newton: Option<Tolerance>,
    pub(crate) first_step: Option<f64>,
    pub(crate) min_step: f64,
    pub(crate) max_step: f64,
    pub(crate) max_steps: usize,
    pub(crate) stops: Vec<f64>,
    pub(crate) keep: Keep,
    pub(crate) dense_output: DenseOutput,
    pub(crate) memory_budget: usize,
    /// Empty but in the settings of a finished run.
    pub(crate) by_hand: ByHand,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            schedule: None,
            newton: None,
            first_step: None,
            min_step: 0.0,
            max_step: f64::INFINITY,
            max_steps: 10_000_000,
            stops: Vec::new(),
            keep: Keep::All,
            dense_output: DenseOutput::default(),
            memory_budget: (1_usize << 30).saturating_mul(4),
            by_hand: ByHand::default(),
        }
    }
}

/// The share of the step's tolerance that each stage's iteration may use. The weights multiply a
/// stage's error several times over.
const NEWTON_SHARE: f64 = 0.03;
/// Rounding in a step is about this large, so a tighter tolerance could only be met by luck.
const LEAST_RELATIVE_TOLERANCE: f64 = 1e-15;

impl Settings {
    /// Makes the times of `jumps` stop times, if they are not yet.
    pub(crate) fn stop_at_jumps<V>(shared: &mut Arc<Self>, model: Model<'_, V>) {
        if model.jumps > 0 {
            let stops = &mut Arc::make_mut(shared).stops;
            stops.extend((0..model.jumps).map(|number| model.jump(number).time));
            stops.sort_by(f64::total_cmp);
            stops.dedup();
        }
    }

    pub(crate) fn schedule(&self) -> Schedule {
        let default = || {
            Schedule::Adaptive(Tolerance {
                relative: 1e-6,
                absolute: Absolute::Same(1e-9),
            })
        };
        self.schedule.clone().unwrap_or_else(default)
    }

    /// The tolerances that all steps keep to, if there are any.
    fn step_tolerance(&self) -> Option<Tolerance> {
        match self.schedule() {
            Schedule::Adaptive(tolerance) if !self.by_hand.has_steps() => Some(tolerance),
            _ => None,
        }
    }

    pub(crate) fn interpolates(&self) -> bool {
        self.dense_output == DenseOutput::Interpolant
    }

    pub(crate) fn is_adaptive(&self) -> bool {
        self.step_tolerance().is_some()
    }

    /// The tolerances that say how components compare: those of the steps, or else Newton's.
    pub(crate) fn units(&self) -> Option<Tolerance> {
        self.step_tolerance().or_else(|| self.newton.clone())
    }

    pub(crate) fn newton(&self) -> NewtonSettings {
        let fixed = self.newton_for_fixed_steps();
        match self.step_tolerance() {
            Some(steps) => NewtonSettings {
                tolerance: fixed.tolerance.or(Some(steps.scaled(NEWTON_SHARE))),
                persistent: false,
                ..fixed
            },
            None => fixed,
        }
    }

    pub(super) fn newton_for_fixed_steps(&self) -> NewtonSettings {
        // Steps that differ only by the rounding of their ends share factors.
        NewtonSettings {
            tolerance: self.newton.clone(),
            persistent: true,
            slack: 1e-12,
        }
    }

    /// `len` counts components.
    pub(crate) fn check(&self, (start, end): (f64, f64), len: usize) -> Result<()> {
        require(start.is_finite(), "the start of the span", start, "finite")?;
        let span = Span { start, end };
        require(
            (end - start).is_finite() || span.is_endless(),
            "the end of the span",
            end,
            "a number whose distance from the start does not overflow",
        )?;
        if let Schedule::Adaptive(tolerance) = self.schedule() {
            tolerance.check(len)?;
            let relative = tolerance.relative;
            require(
                relative == 0.0 || relative >= LEAST_RELATIVE_TOLERANCE,
                "the relative tolerance",
                relative,
                "zero or at least 1e-15",
            )?;
        }
        self.newton
            .as_ref()
            .map_or(Ok(()), |tolerance| tolerance.check(len))?;
        require(
            self.max_step > 0.0,
            "the largest step",
            self.max_step,
            "positive",
        )?;
        let ordered = (0.0..=self.max_step).contains(&self.min_step) && self.min_step.is_finite();
        require(
            ordered,
            "the least step",
            self.min_step,
            "from zero to the largest step",
        )?;
        if let Some(first) = self.first_step {
            require(first > 0.0, "the first step", first, "positive")?;
            let bounded = first.min(self.max_step).is_finite() || !span.is_endless();
            require(
                bounded,
                "the first step",
                first,
                "finite on a span with no end",
            )?;
        }
        match self.stops.iter().find(|stop| stop.is_nan()) {
            Some(&stop) => Err(ErrorKind::OutsideSpan { start, end }.at(stop)),
            None => Ok(()),
        }
    }

    /// The stop times strictly inside the span, in its order, and then its end.
    pub(crate) fn stops(&self, (start, end): (f64, f64)) -> Vec<f64> {
        let stops = Span { start, end }.stops(&self.stops);
        let mut nodes = Vec::from_iter(stops.iter().map(|stop| stop.node));
        nodes.retain(|&node| node != start && node != end);
        if end < start {
            nodes.reverse();
        }
        nodes.push(end);
        nodes
    }
}
