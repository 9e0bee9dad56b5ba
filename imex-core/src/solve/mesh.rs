//! Steps that are known before the run.

use std::sync::Arc;

use super::settings::{Schedule, Settings};
use crate::error::{Circumstance, ErrorKind, Result, require};
use crate::span::{Span, rounding, sliver};
use crate::step::Interval;

#[derive(Clone, Debug)]
pub(crate) enum Mesh {
    /// Steps of exactly one size, so that one factorisation serves all, and then `last`.
    Even {
        start: f64,
        step: f64,
        steps: usize,
        last: Interval,
    },
    Nodes(Arc<[f64]>),
}

/// More steps than this would never finish.
const MAX_STEPS: f64 = 1e12;

impl Mesh {
    /// The mesh that `settings` fix, if they do.
    pub(crate) fn fixed(settings: &Settings, (start, end): (f64, f64)) -> Result<Option<Self>> {
        let (span, length) = (Span { start, end }, end - start);
        let mesh = match settings.schedule() {
            Schedule::Adaptive(_) => return Ok(None),
            Schedule::OpenMesh(nodes) => return Ok(Some(Self::Nodes(nodes))),
            Schedule::AtLimit => {
                let stops = settings
                    .stops((start, end))
                    .into_iter()
                    .filter(|&stop| stop != start);
                return Ok(Some(Self::Nodes(
                    [start].into_iter().chain(stops).collect(),
                )));
            }
            _ if span.is_endless() => {
                let requirement = "a time that fixed steps can reach; give one, or use `tolerances` and a terminal event";
                return Err(span.refuse_end(requirement));
            }
            Schedule::Steps(0) => return Err(ErrorKind::ZeroSteps.into()),
            Schedule::Steps(steps) => {
                Self::even((start, end), length / steps as f64, steps as f64)?
            }
            Schedule::StepSize(size) => {
                require(
                    size > 0.0 && size.is_finite(),
                    "the step size",
                    size,
                    "positive and finite",
                )?;
                let (step, whole) = (size.copysign(length), (length.abs() / size).round());
                let reached = start + whole * step;
                let miss = (end - reached).abs();
                let divides = miss <= sliver(size, start.abs().max(end.abs()))
                    || miss <= 0.25 * size && span.is_same(end, reached, whole as usize);
                let steps = if divides {
                    whole
                } else {
                    (length / step).ceil()
                };
                Self::even((start, end), step, steps.max(1.0))?
            }
            Schedule::Mesh(nodes) => Self::given(&nodes, span)?,
        };
        let stops = settings.stops((start, end));
        if stops == [end] {
            Ok(Some(mesh))
        } else if mesh.steps() > settings.memory_budget / size_of::<f64>() {
            let (what, remedy) = (
                "the mesh with its stop times",
                "take fewer steps, or raise `memory_budget`",
            );
            Err(ErrorKind::TooLarge { what, remedy }.into())
        } else {
            mesh.through(&stops).map(Some)
        }
    }

    fn even((start, end): (f64, f64), step: f64, steps: f64) -> Result<Self> {
        if start == end {
            return Ok(Self::Nodes([start].into()));
        }
        require(
            steps <= MAX_STEPS,
            "the number of steps",
            steps,
            "at most 1e12",
        )?;
        let resolution = rounding(start.abs().max(end.abs()));
        if (end - start).abs() <= resolution {
            // The start is the end but for rounding, and there is nothing to divide.
            return Ok(Self::Nodes([start, end].into()));
        }
        if step.abs() < resolution && steps > 1.0 {
            let error = ErrorKind::StepTooSmall { step: step.abs() }.at(start);
            return Err(error.under(Circumstance::FixedSteps));
        }
        let mut last = Interval::between(start + (steps - 1.0) * step, end);
        if (last.step - step).abs() <= resolution {
            last.step = step;
        }
        Ok(Self::Even {
            start,
            step,
            steps: steps as usize,
            last,
        })
    }

    fn given(nodes: &[f64], span: Span) -> Result<Self> {
        let (Span { start, end }, count, direction) = (span, nodes.len(), span.direction());
        let nodes = match *nodes {
            // The last sum of a loop overshot the end, which was then added.
            [_, .., sum, last] if last == end && sum != end && !span.contains(sum) => {
                &nodes[..count - usize::from(span.passes_for_end(sum, count))]
            }
            _ => nodes,
        };
        let last = match nodes.len() {
            1 if start == end => 0,
            0 | 1 => return Err(ErrorKind::ZeroSteps.into()),
            len => len - 1,
        };
        let mut nodes = nodes.to_vec();
        if span.passes_for_start(nodes[0], count) {
            nodes[0] = start;
        }
        let last_step = end - nodes[last.saturating_sub(1)];
        if span.passes_for_end(nodes[last], count)
            || (nodes[last] - end).abs() <= sliver(last_step, end)
        {
            nodes[last] = end;
        }
        let in_order = |index: usize| match index {
            0 => nodes[0] == start,
            _ => {
                direction * (nodes[index] - nodes[index - 1]) > 0.0
                    && direction * (end - nodes[index]) >= 0.0
            }
        };
        match (0..=last)
            .find(|&index| !in_order(index))
            .or((nodes[last] != end).then_some(last))
        {
            Some(index) => Err(ErrorKind::UnorderedMesh { index }.at(nodes[index])),
            None => Ok(Self::Nodes(nodes.into())),
        }
    }

    /// With nodes at `stops`. A node that is a stop but for rounding moves onto it.
    pub(crate) fn through(&self, stops: &[f64]) -> Result<Self> {
        let mut nodes = reserve(self.steps() + stops.len() + 1)?;
        let span = Span::from((self.node(0), self.node(self.steps())));
        let count = match self {
            Self::Even { .. } => stops.len(),
            Self::Nodes(given) => stops.len().max(given.len()),
        };
        let mut stops = stops.iter().copied().peekable();
        nodes.push(span.start);
        for index in 0..self.steps() {
            let Interval { step, end, .. } = self.interval(index);
            let next = self.interval((index + 1).min(self.steps() - 1)).step;
            let shorter = step.abs().min(next.abs());
            let is_node = |stop: f64| {
                let miss = (stop - end).abs();
                miss <= sliver(shorter, end)
                    || miss <= 0.25 * shorter && span.is_same(end, stop, count)
            };
            let mut covered = false;
            while let Some(stop) = stops.next_if(|&stop| (stop - end) / step < 0.0 || is_node(stop))
            {
                covered |= is_node(stop);
                nodes.push(stop);
            }
            nodes.extend((!covered).then_some(end));
        }
        Ok(Self::Nodes(nodes.into()))
    }

    pub(crate) fn steps(&self) -> usize {
        match self {
            Self::Even { steps, .. } => *steps,
            Self::Nodes(nodes) => nodes.len() - 1,
        }
    }

    #[inline]
    pub(crate) fn node(&self, index: usize) -> f64 {
        match self {
            Self::Even { steps, last, .. } if index == *steps => last.end,
            Self::Even { start, step, .. } => start + index as f64 * step,
            Self::Nodes(nodes) => nodes[index],
        }
    }

    #[inline]
    pub(crate) fn interval(&self, index: usize) -> Interval {
        match self {
            Self::Even { steps, last, .. } if index + 1 == *steps => *last,
            Self::Even { step, .. } => Interval {
                start: self.node(index),
                step: *step,
                end: self.node(index + 1),
            },
            Self::Nodes(nodes) => Interval::between(nodes[index], nodes[index + 1]),
        }
    }

    pub(crate) fn nodes(&self) -> Vec<f64> {
        (0..=self.steps()).map(|index| self.node(index)).collect()
    }

    /// Its first `steps` steps.
    pub(super) fn truncated(&self, steps: usize) -> Self {
        match *self {
            _ if steps == self.steps() => self.clone(),
            Self::Even { start, step, .. } if steps > 0 => Self::Even {
                start,
                step,
                steps,
                last: self.interval(steps - 1),
            },
            _ => Self::Nodes((0..=steps).map(|index| self.node(index)).collect()),
        }
    }
}

pub(super) fn reserve(len: usize) -> Result<Vec<f64>, ErrorKind> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| TOO_LONG)?;
    Ok(values)
}

pub(super) const TOO_LONG: ErrorKind = ErrorKind::TooLarge {
    what: "the record of the run",
    remedy: "keep fewer states, with `Keep::End` or `Keep::Times`, or raise `memory_budget`",
};
