//! A new mesh from the error contributions on an old one.

use crate::estimate::Estimate;
use crate::span::Span;
use crate::vector::State;

/// The share of the tolerance that is aimed at. Errors follow a mesh only to within a factor of two or so.
pub(super) const AIM: f64 = 0.4;
/// The most new steps for an old one. Beyond that, its contribution says little of theirs.
pub(super) const MAX_DIVISION: f64 = 24.0;

/// Beyond a terminal event, each step grows by this much more than the one before. By the last, they have
/// grown 1e17 times, and the next goes to the end.
const GROWTH_STEP: f64 = 0.01;
const LAST_GROWTH: f64 = 2.0;

/// The new steps for each old one that bring an error of `miss` to the aim, if all are divided alike.
pub(super) fn growth(miss: f64, tolerance: f64, order: usize) -> f64 {
    (miss / (AIM * tolerance)).powf((order as f64).recip())
}

/// How the next mesh may differ from the last.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    /// The error wanted.
    pub(super) error: f64,
    /// The least and the most new steps for each old one.
    pub(super) division: (f64, f64),
    /// How much cancellation between steps is counted on to last.
    pub(super) cancellation: f64,
}

/// The number of new steps, not whole, for each old one.
///
/// Dividing a step in `m` divides its contribution `e` by `m^p`, so the fewest steps that reach a
/// given sum have `m` proportional to `e^(1 / (p + 1))`.
pub(super) fn divisions<V: State>(estimate: &Estimate<V>, order: usize, aim: Aim) -> Vec<f64> {
    let own: Vec<f64> = estimate
        .by_step()
        .iter()
        .map(|step| step.total().abs())
        .collect();
    let (times, p) = (estimate.mesh(), order as f64);
    // A contribution that is small only because it changes sign there must not lengthen its step.
    let smoothed = |step: usize| {
        let borrowed = |other: usize| {
            let ratio = (times[step + 1] - times[step]) / (times[other + 1] - times[other]);
            own[other] * ratio.min(1.0).powf(p + 1.0)
        };
        let inner = step > 0 && step + 1 < own.len();
        if inner {
            own[step].max(0.5 * (borrowed(step - 1) * borrowed(step + 1)).sqrt())
        } else {
            own[step]
        }
    };
    let errors: Vec<f64> = (0..own.len()).map(smoothed).collect();
    let (sum, bound) = (
        errors.iter().sum::<f64>(),
        estimate.error().abs() + estimate.uncertainty(),
    );
    let allowed = aim.error * (sum / bound).min(aim.cancellation);
    let roots: Vec<f64> = errors
        .iter()
        .map(|error| error.powf((p + 1.0).recip()))
        .collect();
    let scale = (roots.iter().sum::<f64>() / allowed).powf(p.recip());
    let division = |root: &f64| {
        if scale.is_finite() {
            (scale * root).clamp(aim.division.0, aim.division.1)
        } else {
            aim.division.1
        }
    };
    roots.iter().map(division).collect()
}

/// Nodes that give each old step its `divisions`, and keep `stops`, the last of which is the end.
pub(super) fn redistribute(times: &[f64], divisions: &[f64], stops: &[f64]) -> Vec<f64> {
    let (mut nodes, mut first) = (vec![times[0]], 0);
    for &stop in stops {
        let Some(steps) = times[first + 1..]
            .iter()
            .position(|&time| time == stop)
            .map(|last| last + 1)
        else {
            continue;
        };
        let total: f64 = divisions[first..first + steps].iter().sum();
        let count = (total - 1e-6).ceil().max(1.0);
        let (mut step, mut passed) = (first, 0.0);
        for node in 1..count as usize {
            let level = node as f64 * total / count;
            while passed + divisions[step] < level && step + 1 < first + steps {
                (passed, step) = (passed + divisions[step], step + 1);
            }
            let time =
                times[step] + (level - passed) / divisions[step] * (times[step + 1] - times[step]);
            let apart = |other: f64| (time - other).abs() > 16.0 * f64::EPSILON * time.abs();
            if apart(nodes[nodes.len() - 1]) && apart(stop) {
                nodes.push(time);
            }
        }
        nodes.push(stop);
        first += steps;
    }
    nodes
}

/// Carries `nodes` on through the `stops`, the last of which is the end of the `span`. The next run may
/// meet its terminal event a little later than the last did, so the steps grow slowly at first.
pub(super) fn extend(nodes: &mut Vec<f64>, stops: &[f64], span: Span) {
    let mut time = nodes[nodes.len() - 1];
    // The very last step may have been cut short.
    let last = nodes
        .windows(2)
        .rev()
        .take(2)
        .map(|step| (step[1] - step[0]).abs());
    let (mut length, mut growth) = (last.fold(0.0, f64::max), 1.0);
    for &stop in stops {
        while span.is_before(time, stop) {
            let is_reached =
                (stop - time).abs() <= 1.5 * length || growth > LAST_GROWTH || length == 0.0;
            time = if is_reached {
                stop
            } else {
                time + length * span.direction()
            };
            nodes.push(time);
            growth += GROWTH_STEP;
            length *= growth;
        }
    }
}
