//! One quantity, as the sweep carries it backwards.

mod value;

use super::contributions::{Contributions, GRADIENT_ERROR, StepTotals, Sums};
use super::dependence::Integral;
use super::passage::{Measures, Passage};
use super::quantity::{Quantity, When};
use super::subinterval::Subinterval;
use crate::adjoint::{Adjoint, Data, Element, Iteration, Linearisation};
use crate::error::{Result, UnlessRecoverable};
use crate::problem::Context;
use crate::vector::State;
use crate::vector::rows::dot;

/// The reference carries its rounding on, and drops it at most every eighth step. That leaves this share
/// of a rounding unit in each, in the mean square.
const CARRIED_ROUNDING: f64 = 0.1;
/// An adjoint that is this close to its polynomial predicts the next.
const PREDICTABLE: f64 = 1e-3;

/// Sums over the segment in hand, within which their signs cancel, and its largest motion.
#[derive(Default)]
struct SegmentTotals {
    residual: f64,
    slip: f64,
    motion: f64,
}

/// The terms on which a passage is accepted.
pub(super) struct Acceptance {
    /// Whether the adjoint is good enough for the weighted residual to join the error.
    pub(super) trusts: bool,
    /// A larger relative error of `phi` is a mode that was lost.
    pub(super) tolerance: f64,

    /// A smaller jump is only the roughness of the residual.
    pub(super) least_jump: f64,
    /// Whether a larger one has outlasted all halving, and so is a switch for certain.
    pub(super) has_chased: bool,
}

pub(super) struct Track<'q, 'a, V> {
    pub(super) qoi: &'q Quantity<'a, V>,
    pub(super) adjoint: Adjoint,
    /// The adjoint without what is read inside the step in hand, once something is. That jumps, and would
    /// swamp the split.
    pub(super) outer: Option<Adjoint>,
    /// The observations to come, with their times. The next is last.
    pub(super) observations: Vec<(f64, usize)>,
    /// The run's time at which the quantity was last read.
    pub(super) last_read: f64,
    pub(super) passage: Passage,
    pub(super) found: Contributions,
    pub(super) step: StepTotals,
    /// This part's share of the step's sums.
    pub(super) sums: Vec<Sums>,
    /// Whether the quantity has a differenced parameter that has shown no effect yet, as one that moves a
    /// jump does until that is found.
    pub(super) has_silent_parameter: bool,
    segment: SegmentTotals,
    /// The first 2-norm that `phi` had, and the largest.
    first_size: f64,
    peak: f64,
    sources: Vec<f64>,
    /// Of the constraints, in every column, if parameters need them.
    multipliers: Vec<f64>,
    shares: Vec<f64>,
}

impl<'q, 'a, V: State> Track<'q, 'a, V> {
    /// At the end `t` of the span, where `z` is linearised about and the run has `y`.
    pub(super) fn new(
        context: &mut Context<'_, V>,
        element: &Element,
        qoi: &'q Quantity<'a, V>,
        t: f64,
        [z, y]: [&[f64]; 2],
        blocks: usize,
        observations: Vec<(f64, usize)>,
    ) -> Result<Self> {
        let mut phi = vec![0.0; z.len()];
        let end = qoi.read(context, When::AtEnd, t, [z, y], &mut phi)?;
        Ok(Self {
            qoi,
            found: Contributions {
                value: end.value,
                gain: end.gain,
                peaks: phi.iter().map(|phi| phi.abs()).collect(),
                rounding_squares: (2.0 * f64::EPSILON * end.size).powi(2),
                by_block: vec![Default::default(); blocks + 1],
                parameters: vec![
                    Integral::default();
                    qoi.parameters
                        .as_ref()
                        .map_or(0, |parameters| parameters.width())
                ],
                ..Contributions::default()
            },
            step: StepTotals {
                error: end.gain,
                second_order: end.second_order,
                unsettled: 0.0,
            },
            sums: vec![Sums::default(); blocks + 1],
            sources: vec![
                0.0;
                if qoi.has_integral() {
                    element.points() * z.len()
                } else {
                    0
                }
            ],
            adjoint: Adjoint::new(element, phi),
            outer: None,
            observations,
            last_read: t,
            passage: Passage::default(),
            has_silent_parameter: qoi
                .parameters
                .as_ref()
                .is_some_and(|own| own.has_silent(&[])),
            segment: SegmentTotals::default(),
            first_size: 0.0,
            peak: 0.0,
            multipliers: match context.has_constraints() && qoi.parameters.is_some() {
                true => vec![0.0; (element.points() + 2) * z.len()],
                false => Vec::new(),
            },
            shares: Vec::new(),
        })
    }

    /// Solves the adjoint, to a relative `tolerance` and a `negligible` change of the weighted residual.
    pub(super) fn solve(
        &mut self,
        iteration: &mut Iteration,
        terms: &mut Linearisation<V>,
        at: &Subinterval,
        negligible: f64,
        tolerance: f64,
    ) -> Result<()> {
        self.multipliers.fill(0.0);
        terms.reduce(&mut self.sources, &mut self.multipliers)?;
        let data = Data {
            length: at.length,
            sources: &self.sources,
            residuals: &at.residuals,
            negligible,
            tolerance,
            states: (self.found.gradient_error > GRADIENT_ERROR).then_some(&at.states),
        };
        for adjoint in self.outer.iter_mut().chain([&mut self.adjoint]) {
            let left = iteration.solve(terms, adjoint, &data);
            self.passage.residual_error = left.map_err(|error| error.or_at(at.times[0]))?;
        }
        Ok(())
    }

    /// Completes the passage from the solved adjoint.
    pub(super) fn measure(
        &mut self,
        terms: &mut Linearisation<V>,
        element: &Element,
        at: &Subinterval,
    ) -> Result<()> {
        let rows = &self.adjoint.rows;
        let mut measures = Measures::of(
            element,
            at,
            &self.adjoint,
            &self.sources,
            terms.guess_error(at.row(rows, at.points / 2)),
        );
        self.shares.clear();
        self.shares.extend(
            (0..at.times.len())
                .map(|column| dot(at.row(rows, column), at.row(&at.residuals, column))),
        );
        if let Some(parameters) = &self.qoi.parameters {
            if !self.multipliers.is_empty() {
                terms.complete_multipliers(element, rows, &mut self.multipliers)?;
            }
            parameters.sample(
                &mut terms.context,
                at,
                [rows, &self.multipliers],
                &mut self.shares,
            )?;
        }
        let own = bytemuck::must_cast_slice_mut(std::slice::from_mut(&mut measures));
        terms.context.sum_all([own, &mut self.shares])?;
        self.passage
            .complete(element, at, &measures, &self.shares, self.peak);
        Ok(())
    }

    /// Tells a jump in time from a switch with the state, by the [second difference](Subinterval::second_difference_in_time).
    pub(super) fn attribute_jump(
        &mut self,
        context: &mut Context<'_, V>,
        at: &Subinterval,
        second_difference: Option<&[f64]>,
    ) -> Result<()> {
        let mut second_difference = second_difference.map_or(0.0, |second_difference| {
            dot(at.row(&self.adjoint.rows, at.points / 2), second_difference)
        });
        for (t, weight) in at
            .second_difference_rule()
            .into_iter()
            .filter(|_| self.passage.integrand.variation.is_some())
        {
            second_difference += weight
                * self.qoi.evaluate(
                    context,
                    When::Throughout,
                    t,
                    at.row(&at.states, at.points / 2),
                    None,
                )?;
        }
        let [second_difference] = context.sum([second_difference])?;
        self.passage.is_in_time = second_difference.abs() >= 0.5 * self.passage.absolute_jump;
        Ok(())
    }

    pub(super) fn accept(&mut self, at: &Subinterval, terms: Acceptance) {
        self.add_integrand();
        let (passage, found) = (&self.passage, &mut self.found);
        if terms.trusts {
            found.residual += passage.residual;
            self.step.error += passage.residual;
        }
        self.segment.residual += passage.residual;
        self.segment.slip += passage.slip;
        self.segment.motion = self.segment.motion.max(passage.motion);
        self.adjoint.predictor = (passage.inner_error <= PREDICTABLE).then_some(at.length);
        found.residual_squares += passage.above_rounding(passage.residual_error).powi(2);
        found.rounding_squares += (f64::EPSILON
            * (CARRIED_ROUNDING * passage.leverage + at.length.abs() * passage.motion))
            .powi(2);
        // At a switch the adjoint jumps, by some ten times the quadrature's error, and by more in some component.
        let switch = match terms.has_chased {
            _ if passage.is_in_time || passage.jump <= terms.least_jump => 0.0,
            true => f64::INFINITY,
            false => 10.0 * passage.jump,
        };
        found.adjoint_error += passage.weighted_error + switch + passage.guess_error;
        found.gradient_error +=
            passage.weighted_error.max(passage.plain_error) + switch + passage.guess_error;
        self.step.unsettled = self
            .step
            .unsettled
            .max(passage.inner_error + found.adjoint_error);
        found
            .parameters
            .iter_mut()
            .zip(&passage.parameters)
            .for_each(|(total, own)| total.add(*own));
        self.has_silent_parameter &= self
            .qoi
            .parameters
            .as_ref()
            .is_some_and(|own| own.has_silent(&found.parameters));
        if self.peak == 0.0 {
            self.first_size = passage.size;
        }
        (found.leverage, self.peak) = (
            found.leverage.max(passage.leverage),
            self.peak.max(passage.size),
        );
        if passage.plain_error.max(passage.weighted_error) > terms.tolerance {
            let jumps = at
                .row(&self.adjoint.rows, at.points)
                .iter()
                .zip(&self.adjoint.inflow);
            found.lost.resize(self.adjoint.inflow.len(), 0.0);
            found
                .lost
                .iter_mut()
                .zip(jumps)
                .for_each(|(lost, (entry, inflow))| *lost = lost.max((entry - inflow).abs()));
        }
        for adjoint in self.outer.iter_mut().chain([&mut self.adjoint]) {
            adjoint
                .inflow
                .copy_from_slice(at.row(&adjoint.rows, at.points + 1));
        }
    }

    /// Gives the adjoint a new value at a station.
    pub(super) fn jump_to(&mut self, phi: Vec<f64>) {
        let peaks = self.found.peaks.iter_mut().zip(&phi);
        peaks.for_each(|(peak, phi)| *peak = peak.max(phi.abs()));
        (self.adjoint.inflow, self.adjoint.predictor) = (phi, None);
    }

    /// Lets the algebraic unknowns follow the others and the parameters, in an adjoint that has just jumped.
    pub(super) fn reduce_at(
        &mut self,
        terms: &mut Linearisation<V>,
        (t, z): (f64, &[f64]),
    ) -> Result<()> {
        if !terms.context.has_constraints() {
            return Ok(());
        }
        let (mut phi, mut multipliers) = (self.adjoint.inflow.clone(), vec![0.0; z.len()]);
        if terms
            .reduce_at((t, z), &mut phi, &mut multipliers)
            .unless_recoverable()?
            .is_none()
        {
            self.lose_adjoint();
            return Ok(());
        }
        self.jump_to(phi);
        (self.qoi.parameters.iter()).try_for_each(|parameters| {
            parameters.add_at(
                &mut terms.context,
                (t, z),
                &multipliers,
                &mut self.found.parameters,
            )
        })
    }

    pub(super) fn lose_adjoint(&mut self) {
        (self.found.adjoint_error, self.found.gradient_error) = (f64::INFINITY, f64::INFINITY);
        (self.step.unsettled, self.adjoint.predictor) = (1.0, None);
    }

    /// By how much the adjoint has grown. A mode that the state seems to leave empty may grow as much.
    pub(super) fn growth(&self) -> f64 {
        self.passage.size.min(self.peak) / self.first_size
    }

    pub(super) fn end_segment(&mut self) {
        let SegmentTotals {
            residual,
            slip,
            motion,
        } = std::mem::take(&mut self.segment);
        self.found.residual_squares += self.passage.above_rounding(residual).powi(2);
        self.found.gradient_error += if slip == 0.0 {
            0.0
        } else {
            slip.abs() / motion
        };
    }

    /// Goes past a subinterval on which the adjoint could not be solved.
    pub(super) fn pass_over(&mut self) {
        self.add_integrand();
        self.lose_adjoint();
    }
}
