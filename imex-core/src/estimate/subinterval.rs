//! A subinterval of a step, which the adjoint crosses at once, and the solutions on it.
//!
//! All is sampled in columns: at the element's nodes, then at the end, and then at the start. The two
//! ends show what happens between them and the outermost nodes.

use crate::adjoint::{Element, Linearisation};
use crate::error::Result;
use crate::problem::Role;
use crate::solve::Polynomial;
use crate::step::Interval;
use crate::vector::State;
use crate::vector::rows::{add, row, row_mut, update};

/// The ends are sampled this share of the length inside, so that a jump in time at a node counts for
/// nothing. Their states are not moved, so that a switch at a node falls to one side of it.
const INSET: f64 = 1e-13;

/// A subinterval of this share of its time still has nodes that rounding tells apart.
const SHORTEST: f64 = 256.0 * f64::EPSILON;

/// A stretch on which the solution that is linearised about is one polynomial.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// The leg that it is in, with its ends just inside any stops.
    pub(super) leg: Interval,
    /// Its start and its length, as shares of the leg.
    pub(super) from: f64,
    pub(super) share: f64,
    pub(super) cover: Cover,
}

/// The part of a step of the run that a leg stands for.
#[derive(Clone, Copy)]
pub(super) struct Cover {
    /// With its ends just inside any stops.
    pub(super) step: Interval,
    pub(super) fractions: [f64; 2],
    /// Whether the leg has other times, as it has beside an event.
    pub(super) is_shifted: bool,
}

impl Cover {
    /// The fraction of the step that lies so far through the part.
    pub(super) fn at(self, share: f64) -> f64 {
        self.fractions[0] + (self.fractions[1] - self.fractions[0]) * share
    }

    pub(super) fn length(self) -> f64 {
        self.step.step * (self.fractions[1] - self.fractions[0])
    }
}

pub(super) struct Subinterval {
    len: usize,
    pub(super) points: usize,
    pub(super) length: f64,
    pub(super) leg_length: f64,
    /// The length of the step, and of this part of it. Where the run has other times, those of its nodes.
    pub(super) step: f64,
    pub(super) run_length: f64,
    pub(super) run_times: Option<Vec<f64>>,
    /// The fractions of the step at which this starts and ends.
    pub(super) bounds: [f64; 2],
    /// The columns as fractions of the segment and of the step, and as times.
    places: Vec<f64>,
    pub(super) fractions: Vec<f64>,
    pub(super) times: Vec<f64>,
    /// What is linearised about, and at the middle node its derivative times the segment's length.
    pub(super) states: Vec<f64>,
    pub(super) moved: Vec<f64>,
    pub(super) segment_length: f64,
    /// `f + g` less its derivative.
    pub(super) residuals: Vec<f64>,
    /// `Y`, at the nodes.
    pub(super) galerkin: Vec<f64>,
    /// Where the subinterval before started, as a fraction of the step and as a state.
    reached: f64,
    boundary: Vec<f64>,
    has_crossed_a_segment: bool,
}

impl Subinterval {
    /// `end` is the last state of what is linearised about.
    pub(super) fn new(element: &Element, end: &[f64]) -> Self {
        let (len, points) = (end.len(), element.points());
        let columns = |each: usize| vec![0.0; (points + 2) * each];
        Self {
            len,
            points,
            length: 0.0,
            leg_length: 0.0,
            step: 0.0,
            run_length: 0.0,
            run_times: None,
            bounds: [0.0; 2],
            places: columns(1),
            fractions: columns(1),
            times: columns(1),
            states: columns(len),
            moved: vec![0.0; len],
            segment_length: 0.0,
            residuals: columns(len),
            galerkin: vec![0.0; points * len],
            reached: 1.0,
            boundary: end.to_vec(),
            has_crossed_a_segment: false,
        }
    }

    /// Lies on the `segment` between two fractions of it. `reference` is `Z` there, if that is what is
    /// linearised about.
    pub(super) fn place(
        &mut self,
        element: &Element,
        segment: Segment,
        [from, to]: [f64; 2],
        galerkin: &mut Polynomial,
        reference: Option<&mut Polynomial>,
    ) {
        let (Interval { start, step, end }, cover) = (segment.leg, segment.cover);
        (self.leg_length, self.segment_length) = (step, step * segment.share);
        (self.step, self.length) = (cover.step.step, self.segment_length * (to - from));
        for (column, s) in element.nodes.iter().chain(&[0.0, 1.0]).enumerate() {
            self.places[column] = (1.0 - s) * to + s * from;
            let share = segment.from + segment.share * self.places[column];
            self.fractions[column] = cover.at(share);
            self.times[column] = segment.leg.at(share).clamp(start.min(end), start.max(end));
        }
        let nodes = self.fractions[..self.points].iter();
        self.run_times = cover
            .is_shifted
            .then(|| nodes.map(|&own| cover.step.at(own)).collect());
        self.run_length = match cover.is_shifted {
            true => cover.length() * segment.share * (to - from),
            false => self.length,
        };
        self.bounds = [
            self.fractions[self.points + 1].min(self.reached),
            self.reached,
        ];
        let inset = (INSET * self.length.abs())
            .max(2.0 * f64::EPSILON * self.times[0].abs())
            .min(0.5 * self.length.abs());
        self.times[self.points] -= inset.copysign(step);
        self.times[self.points + 1] += inset.copysign(step);

        galerkin.sample(&self.fractions[..self.points], &mut self.galerkin);
        let about = reference.unwrap_or(galerkin);
        about.sample(&self.places, &mut self.states);
        about.differentiate(&mut self.residuals);
        self.moved
            .copy_from_slice(row(&self.residuals, self.points / 2, self.len));
        row_mut(&mut self.states, self.points, self.len).copy_from_slice(&self.boundary);
    }

    /// Evaluates the terms and their Jacobians.
    pub(super) fn linearise<V: State>(
        &mut self,
        element: &Element,
        terms: &mut Linearisation<V>,
    ) -> Result<()> {
        let (len, points) = (self.len, self.points);
        terms.move_to(element, &self.times[..points], &self.states, self.length)?;
        let per_time = -self.segment_length.recip();
        let (nodes, ends) = self.residuals.split_at_mut(points * len);
        match Role::BOTH.map(|role| terms.values(role)) {
            [Some(f), Some(g)] => {
                update(nodes, [f, g], move |moved, [f, g]| moved * per_time + f + g)
            }
            [Some(own), None] | [None, Some(own)] => {
                update(nodes, [own], move |moved, [own]| moved * per_time + own)
            }
            [None, None] => update(nodes, [], move |moved, []| moved * per_time),
        }
        update(ends, [], move |moved, []| moved * per_time);
        for column in [points, points + 1] {
            let residual = row_mut(ends, column - points, len);
            terms.add_slope(self.times[column], row(&self.states, column, len), residual)?;
        }
        Ok(())
    }

    /// Three times, and weights that give how far a function at the middle one is from the line between
    /// the others. That is about half of any jump in time.
    pub(super) fn second_difference_rule(&self) -> [(f64, f64); 3] {
        let (middle, late, early) = (self.points / 2, self.points, self.points + 1);
        let t = self.times[middle];
        if self.is_at_rounding() {
            return [(t + SHORTEST * t, 0.5), (t, -1.0), (t - SHORTEST * t, 0.5)];
        }
        let share =
            (self.places[middle] - self.places[early]) / (self.places[late] - self.places[early]);
        [
            (self.times[late], share),
            (t, -1.0),
            (self.times[early], 1.0 - share),
        ]
    }

    /// That [second difference](Self::second_difference_rule) of `f + g`, at the middle state.
    pub(super) fn second_difference_in_time<V: State>(
        &self,
        terms: &mut Linearisation<V>,
    ) -> Result<Vec<f64>> {
        let mut second_difference = vec![0.0; self.len];
        for (t, weight) in self.second_difference_rule() {
            let mut slope = vec![0.0; self.len];
            terms.add_slope(t, self.row(&self.states, self.points / 2), &mut slope)?;
            add(&mut second_difference, weight, &slope);
        }
        terms.context.sum([]).map(|[]| second_difference)
    }

    /// One column of any rows of this length.
    #[inline(always)]
    pub(super) fn row<'a>(&self, rows: &'a [f64], column: usize) -> &'a [f64] {
        row(rows, column, self.len)
    }

    pub(super) fn is_part_of_an_inner_segment(&self) -> bool {
        self.length != self.segment_length && self.has_crossed_a_segment
    }

    /// Whether the times are too close to be halved.
    pub(super) fn is_at_rounding(&self) -> bool {
        self.length.abs() <= SHORTEST * self.times[0].abs()
    }

    /// Makes its start the end of the next.
    pub(super) fn accept(&mut self) {
        self.boundary
            .copy_from_slice(row(&self.states, self.points + 1, self.len));
        self.reached = self.bounds[0];
        self.has_crossed_a_segment |= self.places[self.points + 1] == 0.0;
    }

    /// Goes on to a leg that ends at this `fraction` of its step.
    pub(super) fn enter_leg(&mut self, fraction: f64) {
        self.reached = fraction;
    }

    /// Goes back across a station, to where the leg before it ends in `z`.
    pub(super) fn start_afresh(&mut self, z: &[f64]) {
        self.boundary.copy_from_slice(z);
        self.has_crossed_a_segment = false;
    }
}
