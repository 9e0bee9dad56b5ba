//! The margins of a piece, between its ends and its outermost quadrature nodes.
//!
//! A term or a weight that jumps there is missed by the piece and by its halves alike. It shows
//! as a value at the end that the nodes do not foretell.

use super::qoi::{Qoi, When};
use crate::adjoint::{Element, Linearisation, Piece, Replay, residual_at};
use crate::error::Result;
use crate::problem::Context;
use crate::solve::Mesh;
use crate::vector::State;
use crate::vector::passes::dot;

/// The probes stay this share of a piece inside it, so that a jump at a node counts for nothing.
const INSET: f64 = 1e-7;
/// The probes, in the element's coordinate.
const PROBES: [f64; 2] = [INSET, 1.0 - INSET];
/// A smooth function misses its forecast by less than this share of its last Legendre
/// coefficient, or by no more than differences blur it.
const FORESEEABLE: f64 = 0.25;
const BLUR: f64 = 1e-8;
const TIMES_SAMPLED: usize = 16;

/// Whether the terms are seen to change with time, at the initial state.
pub(super) fn depends_on_time<V: State>(context: &mut Context<'_, V>, mesh: &Mesh) -> Result<bool> {
    let (start, end, y) = (mesh.node(0), mesh.node(mesh.steps()), context.model.initial);
    let (mut first, mut later) = (context.borrow_vector(), context.borrow_vector());
    let mut changes = 0.0;
    for part in context.parts() {
        context.eval(part, start, y, &mut first)?;
        for sample in 0..TIMES_SAMPLED {
            // Uneven times, which no period of a forcing can match.
            let t = end + (start - end) * (sample as f64 * 0.618_033_988_749_895).fract();
            context.eval(part, t, y, &mut later)?;
            changes += f64::from(first.values() != later.values());
        }
    }
    context.give_back([first, later]);
    Ok(context.sum([changes])?[0] > 0.0)
}

/// The residuals at the probes of one piece.
pub(super) struct Margins<V> {
    /// Empty when the terms are not probed.
    residuals: Vec<V>,
}

impl<V: State> Margins<V> {
    pub(super) fn new(context: &Context<'_, V>, probe_terms: bool) -> Self {
        Self {
            residuals: context.many_zeros(if probe_terms { PROBES.len() } else { 0 }),
        }
    }

    pub(super) fn move_to(
        &mut self,
        context: &mut Context<'_, V>,
        replay: &Replay<'_, '_, V>,
        piece: Piece,
    ) -> Result<()> {
        let mut probes = self.residuals.iter_mut().zip(PROBES);
        probes.try_for_each(|(out, s)| residual_at(context, replay, (piece, s), out))
    }

    /// This part's share of the [series](unseen) of the residual, weighed by `phi` at each end.
    pub(super) fn weighted(&self, about: &Linearisation<V>, phi: [&V; 2]) -> Vec<f64> {
        let series = self.residuals.iter().zip(phi).flat_map(|(probe, phi)| {
            let residuals = about.residuals.iter().chain([probe]);
            residuals.map(move |residual| dot(residual, phi))
        });
        series.collect()
    }
}

/// This part's share of the [series](unseen) of the integrand, which has these values at the nodes.
pub(super) fn probe_integrand<V: State>(
    context: &mut Context<'_, V>,
    (replay, piece): (&Replay<'_, '_, V>, Piece),
    qoi: &Qoi<'_, V>,
    integrand: &[f64],
) -> Result<Vec<f64>> {
    let (mut series, mut y) = (Vec::new(), context.borrow_vector());
    for s in PROBES.into_iter().filter(|_| !integrand.is_empty()) {
        let (fraction, polynomial) = (piece.at(s), &replay.polynomial);
        polynomial.values(&[fraction], &mut [y.values_mut()]);
        let t = polynomial.interval.at(fraction);
        series.extend(integrand);
        series.push(qoi.evaluate(context, When::Throughout, t, &y, None)?);
    }
    context.give_back([y]);
    Ok(series)
}

/// What the margins may add to the mean of a function. For each probe, `series` holds its values
/// at the nodes and then at the probe.
pub(super) fn unseen(element: &Element, series: &[f64]) -> f64 {
    let margin = element.nodes.iter().fold(1.0, |least, &s| s.min(least));
    let surprise = |(series, s): (&[f64], f64)| {
        let (samples, probe) = series.split_at(element.points());
        let (tail, size) = element.tail_and_size(samples);
        let forecast: f64 = (samples.iter().enumerate())
            .map(|(node, sample)| element.interpolation(node, s) * sample)
            .sum();
        // A term may well be singular at the very end of a step, so a NaN is no surprise.
        Some((probe[0] - forecast).abs()).filter(|&miss| miss > FORESEEABLE * tail + BLUR * size)
    };
    margin
        * series
            .chunks(element.points() + 1)
            .zip(PROBES)
            .filter_map(surprise)
            .sum::<f64>()
}
