//! The steps of the next pass of `solve_to`.

use super::remesh::{Aim, MAX_DIVISION, divisions, extend, redistribute};
use super::search::{MAX_PASSES, Search, bound};
use crate::error::{Obstacle, Result};
use crate::estimate::Estimate;
use crate::solve::{Schedule, Solver};
use crate::span::Span;
use crate::vector::State;

/// The first mesh comes from local step control, loosely, with at least this many steps.
const FIRST_TOLERANCES: (f64, f64) = (1e-3, 1e-6);
pub(super) const FIRST_STEPS: usize = 8;
/// The steps that are spent on the best result, once rounding has ruled the tolerance out.
pub(super) const CONSOLATION_STEPS: usize = 10_000;

impl<V: State> Search<'_, '_, '_, V> {
    pub(super) fn locally_controlled(&self) -> Solver<()> {
        let (start, end) = self.pairing.model.span;
        let longest = if start == end || Span::from((start, end)).is_endless() {
            f64::INFINITY
        } else {
            (end - start).abs() / FIRST_STEPS as f64
        };
        let settings = &self.solver.settings;
        self.solver
            .clone()
            .tolerances(FIRST_TOLERANCES.0, FIRST_TOLERANCES.1)
            .max_step(longest.max(settings.min_step).min(settings.max_step))
    }

    /// The solver to try when `failed` gave no estimate.
    pub(super) fn after_failure(
        &mut self,
        failed: &Solver<()>,
        pass: usize,
        try_local: bool,
    ) -> Result<Solver<()>> {
        let coarsened = std::mem::replace(&mut self.coarsening, self.best.is_none());
        let nodes = match (&self.best, failed.settings.schedule()) {
            (Some(best), _) if coarsened => self.remesh(&best.1, pass),
            (None, _) if try_local => return Ok(self.locally_controlled()),
            (_, Schedule::Mesh(nodes)) => {
                self.divide(&nodes, vec![4.0; nodes.len() - 1], f64::INFINITY)
            }
            _ => {
                let tighter = FIRST_TOLERANCES.0 * 0.03_f64.powi(pass as i32 + 1);
                return Ok(self
                    .locally_controlled()
                    .tolerances(tighter.max(1e-12), 1e-3 * tighter));
            }
        };
        self.on_mesh(nodes)
    }

    /// `nodes` may stop short of the end of the span, where a terminal event ended the last run.
    pub(super) fn on_mesh(&self, nodes: Option<Vec<f64>>) -> Result<Solver<()>> {
        let mut nodes = nodes.ok_or_else(|| self.not_met(Obstacle::StepLimit))?;
        let (span, settings) = (self.pairing.model.span, &self.solver.settings);
        extend(&mut nodes, &settings.stops(span), span.into());
        Ok(match Span::from(span).is_endless() {
            true => self
                .solver
                .clone()
                .with(|own| own.schedule = Some(Schedule::OpenMesh(nodes.into()))),
            false => self.solver.clone().mesh(nodes),
        })
    }

    pub(super) fn remesh(&self, estimate: &Estimate<V>, pass: usize) -> Option<Vec<f64>> {
        // Each miss makes the next aim more careful, so that the passes end.
        let safety_factor = 0.8_f64.powi(pass.saturating_sub(2) as i32);
        let usable = estimate.uncertainty() <= estimate.error().abs()
            && estimate.error().abs() < 10.0 * estimate.corrected().abs().max(self.tolerance);
        let division = match (usable, self.coarsening && pass < MAX_PASSES / 2) {
            (true, true) => (0.4, MAX_DIVISION),
            (true, false) => (1.0, MAX_DIVISION),
            (false, _) => (1.0, 3.0),
        };
        let aim = Aim {
            error: 0.6
                * safety_factor
                * self
                    .tolerance
                    .max(4.0 * estimate.rounding())
                    .min(0.9 * bound(estimate)),
            division,
            cancellation: 1.0 + 4.0 * safety_factor,
        };
        let mut divisions = divisions(estimate, self.pairing.facts.order, aim);
        if self.is_out_of_reach(estimate) {
            let share = CONSOLATION_STEPS as f64 / divisions.iter().sum::<f64>();
            divisions
                .iter_mut()
                .for_each(|division| *division *= share.min(1.0));
        }
        self.divide(estimate.mesh(), divisions, f64::INFINITY)
    }

    /// Whether rounding alone exceeds the tolerance, in a run that is accurate enough to tell.
    pub(super) fn is_out_of_reach(&self, estimate: &Estimate<V>) -> bool {
        2.0 * estimate.rounding() > self.tolerance && bound(estimate) < estimate.corrected().abs()
    }

    /// The mesh with these `divisions` of each step, no step above `longest`, if `max_steps` allows.
    pub(super) fn divide(
        &self,
        times: &[f64],
        mut divisions: Vec<f64>,
        longest: f64,
    ) -> Option<Vec<f64>> {
        let settings = &self.solver.settings;
        let longest = longest.min(settings.max_step);
        for (division, step) in divisions.iter_mut().zip(times.windows(2)) {
            *division = division.max((step[1] - step[0]).abs() / longest);
        }
        let (wanted, limit) = (divisions.iter().sum::<f64>(), settings.max_steps);
        let (span, end) = (Span::from(self.pairing.model.span), times[times.len() - 1]);
        let mut stops = settings.stops(self.pairing.model.span);
        stops.retain(|&stop| span.is_before(stop, end));
        stops.push(end);
        if wanted + stops.len() as f64 > limit as f64 {
            // Spend what steps are allowed once, for the best result to hand back.
            let room = limit.saturating_sub(stops.len()) as f64;
            if room < 1.2 * divisions.len() as f64 {
                return None;
            }
            divisions
                .iter_mut()
                .for_each(|division| *division *= room / wanted);
        }
        Some(redistribute(times, &divisions, &stops))
    }
}
