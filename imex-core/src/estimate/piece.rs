//! The adjoints of all quantities of interest across one piece of a step, and what they weigh.

use super::curvature::Screen;
use super::margins::{Margins, probe_integrand, unseen};
use super::qoi::{Qoi, When};
use super::split::split;
use super::switching::switching;
use super::tally::Tally;
use crate::adjoint::{
    AdjointMethod, Data, Element, Iteration, Linearisation, Piece, Replay, second_difference,
};
use crate::error::{ErrorKind, Result};
use crate::problem::Context;
use crate::step::Interval;
use crate::vector::passes::{dot, offset, sums};
use crate::vector::rows::{mix, slices, slices_mut};
use crate::vector::{State, copy};

/// The share of the solution's error that the companion is first assumed to have.
pub(super) const COMPANION_ERROR: f64 = 0.25;
/// A piece needs no trial halving when `phi`'s jump and last coefficient are this small, and the
/// last coefficient of the weighted residual is, each relative to its function.
const SMOOTH_ADJOINT: f64 = 1e-4;
const SMOOTH_RESIDUAL: f64 = 0.05;

/// One quantity of interest's adjoint, as it goes.
pub(super) struct Track<'q, 'a, V> {
    pub(super) qoi: &'q Qoi<'a, V>,
    /// An error in one step's contribution that does not matter.
    pub(super) negligible: f64,
    phi: Vec<V>,
    /// The piece that `phi` is on, if it is smooth enough there to predict the next.
    predictor: Option<Interval>,
}

/// One adjoint's passage across a piece.
pub(super) struct Passage<V> {
    /// `phi` at the start of the piece.
    pub(super) outflow: V,
    pub(super) tally: Tally,
    /// `phi` times `Z - Y` at the start. With it added, the contribution does not depend on how
    /// the piece is divided, though the swings of `Y` do enter each of the two.
    pub(super) carried: f64,
    /// Whether halving the piece cannot be expected to change anything.
    pub(super) resolved: bool,
    /// What a jump between the ends and the outermost nodes could add to the contribution.
    pub(super) unseen: f64,
    /// The 2-norm of `phi`.
    pub(super) size: f64,
}

pub(super) struct Crosser<'s, 'p, V> {
    pub(super) context: Context<'p, V>,
    pub(super) replay: Replay<'s, 'p, V>,
    pub(super) screen: Option<Screen<'p, V>>,
    pub(super) about: Linearisation<V>,
    pub(super) margins: Margins<V>,
    pub(super) owners: Vec<usize>,
    pub(super) blocks: usize,
    /// The number of the loaded step.
    pub(super) step: usize,
    pub(super) element: &'s Element,
    pub(super) iteration: Iteration<'p, V>,
    pub(super) sources: Vec<V>,
}

impl<'q, 'a, V: State> Track<'q, 'a, V> {
    pub(super) fn new(context: &Context<'_, V>, qoi: &'q Qoi<'a, V>, element: &Element) -> Self {
        Self {
            qoi,
            negligible: 0.0,
            phi: context.many_zeros(element.points()),
            predictor: None,
        }
    }

    fn guess(
        &mut self,
        context: &mut Context<'_, V>,
        element: &Element,
        interval: Interval,
        inflow: &V,
    ) {
        match self
            .predictor
            .take()
            .filter(|last| last.start == interval.end && interval.step / last.step <= 2.0)
        {
            Some(last) => {
                let mut guess: Vec<V> = self.phi.iter().map(|_| context.borrow_vector()).collect();
                let ratio = interval.step / last.step;
                mix(
                    &mut slices_mut(&mut guess),
                    &slices(&self.phi),
                    |to, from| element.basis(from, 1.0 + ratio * element.nodes[to]),
                );
                context.give_back(std::mem::replace(&mut self.phi, guess));
            }
            None => self.phi.iter_mut().for_each(|phi| copy(phi, inflow)),
        }
    }
}

impl<V: State> Crosser<'_, '_, V> {
    /// Solves every adjoint on the piece, with one set of Jacobians and factors.
    pub(super) fn cross(
        &mut self,
        tracks: &mut [Track<'_, '_, V>],
        piece: Piece,
        inflows: &[&V],
    ) -> Result<Vec<Passage<V>>> {
        self.context.stats.adjoint_steps += 1;
        self.about
            .move_to(&mut self.context, &self.replay, self.element, piece)?;
        self.margins
            .move_to(&mut self.context, &self.replay, piece)?;
        self.iteration
            .prepare(&mut self.context, self.element, &self.about)?;
        tracks
            .iter_mut()
            .zip(inflows)
            .map(|(track, inflow)| self.pass(track, piece, inflow))
            .collect()
    }

    fn pass(
        &mut self,
        track: &mut Track<'_, '_, V>,
        piece: Piece,
        inflow: &V,
    ) -> Result<Passage<V>> {
        let (element, interval) = (self.element, self.about.interval);
        let (integrand, integral) = self.integrate(track.qoi)?;
        track.guess(&mut self.context, element, interval, inflow);
        let sources = if integrand.is_empty() {
            &[]
        } else {
            self.sources.as_slice()
        };
        let data = Data {
            inflow,
            sources,
            negligible: 0.1 * track.negligible,
        };
        let solved = self.iteration.solve(
            &mut self.context,
            element,
            &self.about,
            &mut track.phi,
            &data,
        )?;
        let phi = track.phi.as_slice();

        let mut tally = split(
            (&self.replay, &self.about, element),
            piece,
            phi,
            (&self.owners, self.blocks),
        );
        tally.terms[0] += integral.terms[0];
        if let Some(parameters) = &track.qoi.parameters {
            tally.parameter_gradient = vec![0.0; parameters.count()];
            for (node, phi) in phi.iter().enumerate() {
                let (point, weight) = (
                    (self.about.times[node], &self.about.points[node]),
                    interval.step * element.weights[node],
                );
                parameters.accumulate(
                    &mut self.context,
                    point,
                    phi,
                    weight,
                    &mut tally.parameter_gradient,
                )?;
            }
        }
        let [mut outflow, mut entry, mut last] = [(); 3].map(|()| self.context.borrow_vector());
        mix(
            &mut [outflow.values_mut(), entry.values_mut(), last.values_mut()],
            &slices(phi),
            |row, node| match row {
                0 => element.basis(node, 1.0),
                1 => element.basis(node, 0.0),
                _ => element.coefficient(element.degree, node),
            },
        );
        let middle = self.about.middle();
        let (at_middle, h) = (
            [
                &phi[middle],
                &self.about.points[middle],
                &self.about.explicit[middle],
            ]
            .map(V::values),
            interval.step.abs(),
        );
        let inputs = [
            entry.values(),
            inflow.values(),
            last.values(),
            at_middle[0],
            at_middle[1],
            at_middle[2],
        ];
        let [jump, tail, rounding] = sums::<V, 6, 3>(inputs, |[entry, inflow, last, phi, y, f]| {
            [
                (entry - inflow).powi(2),
                last * last,
                phi.abs() * (y.abs() + h * f.abs()),
            ]
        });
        let mut residual_probes = self.margins.weighted(&self.about, [&entry, &outflow]);
        let mut integrand_probes = probe_integrand(
            &mut self.context,
            (&self.replay, piece),
            track.qoi,
            &integrand,
        )?;
        self.context.give_back([entry, last]);
        let [carried, bend] = self.against_companion(track.qoi, piece, &phi[middle], &outflow)?;

        let mut shares = [
            jump,
            tail,
            rounding,
            carried,
            bend,
            integral.value,
            integral.companion_gain,
            switching(&mut self.context, &self.replay, piece, &phi[middle])?,
        ];
        let mut integrand = integrand;
        let lists = [
            &mut shares[..],
            &mut integrand,
            &mut residual_probes,
            &mut integrand_probes,
            &mut tally.terms,
            tally.blocks.as_flattened_mut(),
            &mut tally.parameter_gradient,
        ];
        self.context.sum_all(lists)?;
        let [
            jump,
            tail,
            rounding,
            carried,
            bend,
            value,
            companion_gain,
            switching,
        ] = shares;
        if !(value + tally.error() + tally.parameter_gradient.iter().sum::<f64>()).is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the quantity of interest, or a derivative of it,",
            }
            .at(interval.end));
        }

        let (jump, tail, size) = (jump.sqrt(), tail.sqrt(), solved.phi_norm);
        let noise = f64::EPSILON * (rounding + value.abs() + solved.magnitude);
        let allowed = track.negligible + 10.0 * noise;
        let smooth = jump.max(tail) <= SMOOTH_ADJOINT * size;
        let (residual_tail, residual_size) = element.tail_and_size(&solved.samples);
        let (integrand_tail, integrand_size) = element.tail_and_size(&integrand);
        // A Gauss rule's error goes as the square of the last coefficient that it can see.
        let integrable = (residual_tail <= SMOOTH_RESIDUAL * residual_size
            || h * residual_tail <= allowed)
            && h * integrand_tail * integrand_tail <= allowed * integrand_size;
        let unseen = h * (unseen(element, &residual_probes) + unseen(element, &integrand_probes));
        track.predictor =
            (element.kind == AdjointMethod::Discontinuous && smooth).then_some(interval);

        let bound = switching
            + self.screen.as_ref().map_or(0.0, |screen| {
                h * size * screen.bound(self.step, h * solved.residual_norm)
            });
        // A companion that is too coarse, or strays from the terms' domain, leaves
        // the second-order term unknown.
        let bend = if bend.is_nan() {
            f64::INFINITY
        } else {
            0.5 * interval.step * bend
        };
        tally.second_order = [bend + bound, bend.abs() + bound];
        (
            tally.value,
            tally.companion_gain,
            tally.rounding_squares,
            tally.unresolved,
        ) = (value, companion_gain, noise * noise, solved.uncertainty);
        if jump > 0.1 * size.max(jump) && self.replay.plan.nodes.iter().any(|&d| piece.holds(d)) {
            // The quadratures sample phi at points, where an unresolved layer leaves it unknown.
            tally.unsettled = tally.terms.iter().map(|term| term.abs()).sum();
        }
        Ok(Passage {
            outflow,
            tally,
            carried,
            resolved: smooth && integrable && unseen <= allowed,
            unseen,
            size,
        })
    }

    /// Fills the sources. Returns this part's share of the integrand at the nodes and of the tally.
    fn integrate(&mut self, qoi: &Qoi<'_, V>) -> Result<(Vec<f64>, Tally)> {
        let (mut integrand, mut tally) = (Vec::new(), Tally::default());
        if !qoi.has(When::Throughout) {
            return Ok((integrand, tally));
        }
        let Self {
            context,
            about,
            sources,
            element,
            ..
        } = self;
        sources.resize_with(element.points(), || context.zeros());
        for (node, source) in sources.iter_mut().enumerate() {
            let (t, point, y) = (
                about.times[node],
                &about.points[node],
                &about.solution()[node],
            );
            let at = qoi.linearise(context, When::Throughout, t, (point, y), source)?;
            let weight = about.interval.step * element.weights[node];
            integrand.push(at.value);
            tally.value += weight * at.value;
            tally.companion_gain += weight * at.gain;
            tally.terms[0] += weight * at.remainder;
        }
        Ok((integrand, tally))
    }

    /// This part's share of [`Passage::carried`], and of `phi . F''[e, e]` for the companion's error.
    fn against_companion(
        &mut self,
        qoi: &Qoi<'_, V>,
        piece: Piece,
        phi: &V,
        outflow: &V,
    ) -> Result<[f64; 2]> {
        let Self {
            context,
            about,
            replay,
            ..
        } = self;
        let Some(companion) = replay.companion() else {
            return Ok([0.0; 2]);
        };
        let [mut y, mut z, mut e] = [(); 3].map(|()| context.borrow_vector());
        replay.polynomial.values(&[piece.0], &mut [y.values_mut()]);
        companion.values(piece, &[piece.0], &mut [z.values_mut()]);
        offset(&mut e, &z, -1.0, &y);
        let carried = dot(outflow, &e);

        // Only the error at the nodes says anything about the companion's: its swings are Y's own.
        let middle = about.middle();
        let (t, point, late) = (
            about.times[middle],
            &about.points[middle],
            about.fractions[middle],
        );
        let ends = [
            companion.ends()[0],
            replay.stepper().state(),
            companion.ends()[1],
            replay.stepper().other_state(),
        ];
        mix(&mut [e.values_mut()], &ends.map(V::values), |_, end| {
            COMPANION_ERROR * [1.0 - late, late - 1.0, late, -late][end]
        });
        let bend = match second_difference(context, t, point, (1.0, &e), &mut z) {
            Ok(()) if !companion.is_resolved() => f64::NAN,
            Ok(()) => {
                dot(phi, &z) + qoi.second_difference(context, When::Throughout, t, point, &e)?
            }
            Err(error) if error.is_recoverable() => f64::NAN,
            Err(error) => return Err(error),
        };
        context.give_back([y, z, e]);
        Ok([carried, bend])
    }
}
