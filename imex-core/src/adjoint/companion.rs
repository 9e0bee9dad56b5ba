//! A finer solution `Z` on the same mesh, to linearise about.
//!
//! The estimate is as good as `Z` is, however poor the run. So `Z` divides a step further where
//! it would otherwise pass over a nonlinear layer, or land on a false root of a stage equation.

use super::bend::second_difference;
use super::piece::Piece;
use crate::error::Result;
use crate::problem::Stats;
use crate::step::{AnyStepper, Interval};
use crate::vector::passes::magnitude;
use crate::vector::rows::{mix, slices};
use crate::vector::{State, copy};

/// The steps in a segment. Even a scheme that stiffness has brought down to first order then has
/// a quarter of the error, and a sixteenth of the error's square.
const SUBSTEPS: usize = 4;
const FOURTH_DIFFERENCE: [f64; SUBSTEPS + 1] = [1.0, -4.0, 6.0, -4.0, 1.0];
/// A segment is halved when the fourth difference of a component is this share of its size, and
/// the terms' curvature across that difference moves a component by this share.
const ROUGH: f64 = 1e-2;
const BENT: f64 = 1e-4;
/// Components count as no smaller than this share of their mean.
const LEAST_SIZE: f64 = 1e-6;
/// Limits on the segments of one step. A layer thinner than the least share is left as it is.
const MAX_SEGMENTS: usize = 64;
const LEAST_SHARE: f64 = 1e-6;

pub(crate) struct Companion<'p, V: 'p> {
    stepper: AnyStepper<'p, V>,
    /// The parts of the step, earliest first, on each of which `Z` is one polynomial.
    segments: Vec<Piece>,
    /// `Z` at the ends of their substeps, and then spare vectors.
    samples: Vec<V>,
    resolved: bool,
}

impl<'p, V: State> Companion<'p, V> {
    pub(super) fn new(stepper: AnyStepper<'p, V>) -> Self {
        Self {
            samples: stepper.context().many_zeros(1),
            segments: Vec::new(),
            resolved: true,
            stepper,
        }
    }

    pub(super) fn advance(&mut self, step: Interval, z: &[f64]) -> Result<()> {
        self.samples[0].values_mut().copy_from_slice(z);
        self.segments.clear();
        self.resolved = true;
        let mut pending = vec![Piece(0.0, 1.0)];
        while let Some(segment) = pending.pop() {
            let room = self.segments.len() + pending.len() + 1 < MAX_SEGMENTS;
            let thin = segment.share() < LEAST_SHARE;
            let interval = segment.of(step);
            let rough = match self.sample(interval).and_then(|()| self.is_rough(interval)) {
                Err(error) if error.is_recoverable() && room && !thin => true,
                outcome => outcome? && !thin,
            };
            if rough && room {
                pending.extend(segment.halves());
            } else {
                self.resolved &= !rough;
                self.segments.push(segment);
            }
        }
        Ok(())
    }

    /// Steps across the segment that follows those accepted.
    fn sample(&mut self, interval: Interval) -> Result<()> {
        let first = SUBSTEPS * self.segments.len();
        while self.samples.len() <= first + SUBSTEPS {
            self.samples.push(self.stepper.context().zeros());
        }
        self.stepper.restart(self.samples[first].values());
        self.stepper.forget();
        let at = |index: usize| index as f64 / SUBSTEPS as f64;
        for index in 0..SUBSTEPS {
            self.stepper
                .attempt(Piece(at(index), at(index + 1)).of(interval), None)?;
            self.stepper.accept();
            self.stepper.context_mut().stats.steps += 1;
            copy(&mut self.samples[first + index + 1], self.stepper.state());
        }
        Ok(())
    }

    /// Whether the segment just sampled is too long to linearise about.
    fn is_rough(&mut self, interval: Interval) -> Result<bool> {
        let context = self.stepper.context_mut();
        if !context.has_nonlinear_term() {
            return Ok(false);
        }
        let samples = &self.samples[SUBSTEPS * self.segments.len()..][..=SUBSTEPS];
        let (rows, middle) = (slices(samples), &samples[SUBSTEPS / 2]);
        let [total] = context.sum([magnitude::<V>(middle.values())])?;
        let least = LEAST_SIZE * total / context.unknowns;
        let count_above = |share: f64, changes: &V| {
            let size = |i: usize| rows.iter().fold(least, |size, row| size.max(row[i].abs()));
            let changes = changes.values().iter().enumerate();
            changes
                .filter(|&(i, change)| change.is_nan() || change.abs() > share * size(i))
                .count() as f64
        };
        let (mut difference, mut bend) = (context.borrow_vector(), context.borrow_vector());
        mix(&mut [difference.values_mut()], &rows, |_, sample| {
            FOURTH_DIFFERENCE[sample]
        });
        let mut rough = context.sum([count_above(ROUGH, &difference)])?[0] > 0.0;
        if rough {
            second_difference(
                context,
                interval.at(0.5),
                middle,
                (0.25, &difference),
                &mut bend,
            )?;
            rough = context.sum([count_above(BENT / interval.step.abs(), &bend)])?[0] > 0.0;
        }
        context.give_back([difference, bend]);
        Ok(rough)
    }

    /// Whether the step had room for all the segments that it needed.
    pub(crate) fn is_resolved(&self) -> bool {
        self.resolved
    }

    pub(crate) fn segments(&self) -> &[Piece] {
        &self.segments
    }

    fn segment_of(&self, piece: Piece) -> usize {
        self.segments
            .partition_point(|segment| segment.0 <= piece.0)
            - 1
    }

    /// The share of the step that one of its own steps takes, where `piece` is.
    pub(crate) fn substep(&self, piece: Piece) -> f64 {
        self.segments[self.segment_of(piece)].share() / SUBSTEPS as f64
    }

    /// `Z` at the two ends of the step.
    pub(crate) fn ends(&self) -> [&V; 2] {
        [0, SUBSTEPS * self.segments.len()].map(|index| &self.samples[index])
    }

    /// `Z` at these fractions of the step, in a `piece` of one segment. It interpolates values,
    /// never slopes, and so stays near the solution however stiff the problem.
    pub(crate) fn values(&self, piece: Piece, fractions: &[f64], outputs: &mut [&mut [f64]]) {
        let index = self.segment_of(piece);
        let (segment, samples) = (self.segments[index], &self.samples[SUBSTEPS * index..]);
        mix(outputs, &slices(&samples[..=SUBSTEPS]), |row, own| {
            let x = (fractions[row] - segment.0) / segment.share() * SUBSTEPS as f64;
            (0..=SUBSTEPS)
                .filter(|&other| other != own)
                .map(|other| (x - other as f64) / (own as f64 - other as f64))
                .product()
        });
    }

    pub(super) fn stats(&self) -> Stats {
        self.stepper.context().stats
    }
}
