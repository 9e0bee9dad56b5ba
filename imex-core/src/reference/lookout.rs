//! Watching the reference for roots of events, and for near misses.

use std::array::from_fn;

use super::equation::Equation;
use super::itinerary::Watched;
use super::radau::{NODES, RADAU};
use crate::error::Result;
use crate::linalg::legendre;
use crate::vector::rows::{add, offset, update};

/// A point is on a root within this many units in the last place, as for the run.
pub(super) const ON_ROOT_ULPS: f64 = 16.0;
const ON_ROOT: f64 = ON_ROOT_ULPS * f64::EPSILON;
/// The turning points of a quartic are looked for between so many samples, and then by bisection.
const SAMPLES: usize = 8;
const BISECTIONS: usize = 30;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    /// On a root that does not count, as after a reset.
    Leaving,
    Off(f64),
    /// Closer to a root that counts than the run's error, and getting closer still.
    Near(f64),
    /// Past a root, from the side with this sign, between these times.
    Arrived(f64, [f64; 2]),
    Ignored,
}

#[derive(Clone)]
pub(super) struct Lookout {
    events: Vec<(Watched, Side)>,
    /// Whether `Z` has turned back within the run's error of a root.
    pub(super) has_grazed: bool,
}

/// A substep that the reference has just crossed. Its stages are the equation's.
pub(super) struct Crossed<'a> {
    pub(super) start: f64,
    pub(super) step: f64,
    pub(super) z: &'a [f64],
    /// The run's error about there.
    pub(super) error: &'a [f64],
}

impl Lookout {
    pub(super) fn new(watched: &[Watched]) -> Self {
        Self {
            events: watched.iter().map(|&own| (own, Side::Leaving)).collect(),
            has_grazed: false,
        }
    }

    /// Takes the sides anew where the state has jumped to `z`, perhaps at a root of the event that it `met`.
    /// It may be off that root by an `error`.
    pub(super) fn start_at(
        &mut self,
        equation: &mut dyn Equation,
        (t, z): (f64, &[f64]),
        met: Option<usize>,
        error: &[f64],
    ) -> Result<()> {
        for (own, side) in &mut self.events {
            *side = match *side {
                Side::Ignored => continue,
                _ if !own.acts && met == Some(own.event) => Side::Ignored,
                _ => {
                    let value = equation.event(own.event, t, z)?;
                    let blur = blur(equation, own.event, (t, z), error)?;
                    if value.abs() > blur {
                        Side::Off(value.signum())
                    } else {
                        Side::Leaving
                    }
                }
            };
        }
        Ok(())
    }

    /// The events that have arrived, each with two times between which it did.
    pub(super) fn arrivals(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.events.iter().filter_map(|(own, side)| match *side {
            Side::Arrived(_, bracket) => Some((own.event, bracket)),
            _ => None,
        })
    }

    /// Takes back the arrivals that are still ahead, now that `z` has moved back to the time `t`.
    pub(super) fn reconsider(
        &mut self,
        equation: &mut dyn Equation,
        t: f64,
        z: &[f64],
    ) -> Result<()> {
        for (own, side) in &mut self.events {
            if let Side::Arrived(sign, [behind, ahead]) = *side
                && (ahead - t) * (ahead - behind) >= 0.0
                && sign * equation.event(own.event, t, z)? > 0.0
            {
                *side = Side::Off(sign);
            }
        }
        Ok(())
    }

    pub(super) fn retire(&mut self) {
        self.events.clear();
    }

    pub(super) fn scan(&mut self, equation: &mut dyn Equation, substep: &Crossed) -> Result<()> {
        for (own, side) in &mut self.events {
            if !matches!(side, Side::Ignored | Side::Arrived(..)) {
                self.has_grazed |= follow(equation, *own, side, substep)?;
            }
        }
        Ok(())
    }
}

/// Takes one event across the substep, and tells whether it grazed.
fn follow(
    equation: &mut dyn Equation,
    own: Watched,
    side: &mut Side,
    substep: &Crossed,
) -> Result<bool> {
    let mut state = substep.z.to_vec();
    let mut value_at = |equation: &mut dyn Equation, share: f64| {
        interpolate(equation, substep.z, share, &mut state);
        equation.event(own.event, substep.start + share * substep.step, &state)
    };
    let first = value_at(equation, 0.0)?;
    let mut samples = Vec::with_capacity(8);
    for node in NODES {
        samples.push((node, value_at(equation, node)?));
    }
    let rises: [f64; 4] = from_fn(|node| samples[node].1 - first);
    let range = rises.iter().fold(0.0, |most, rise| rise.abs().max(most));
    for share in turning_points(rises) {
        let value = value_at(equation, share)?;
        samples.push((share, value));
        // A function with a kink comes closer to zero than the quartic.
        if value.abs() < range {
            let closest = minimise(
                |share| Ok(value.signum() * value_at(equation, share)?),
                share,
            )?;
            samples.push((closest, value_at(equation, closest)?));
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let margin = blur(
        equation,
        own.event,
        (substep.start, substep.z),
        substep.error,
    )? + ON_ROOT * range;

    let (mut behind, mut has_grazed) = ((0.0, first), false);
    for (share, value) in samples {
        let is_closing = value.abs() < behind.1.abs();
        *side = match *side {
            Side::Leaving if value.abs() > margin && !is_closing => Side::Off(value.signum()),
            Side::Off(sign) | Side::Near(sign) if sign * value <= 0.0 => {
                if own.direction.counts_from(sign) {
                    *side = Side::Arrived(
                        sign,
                        [behind.0, share].map(|share| substep.start + share * substep.step),
                    );
                    break;
                }
                if value == 0.0 {
                    Side::Leaving
                } else {
                    Side::Off(-sign)
                }
            }
            Side::Off(sign)
                if is_closing && value.abs() <= margin && own.direction.counts_from(sign) =>
            {
                Side::Near(sign)
            }
            Side::Near(sign) if !is_closing && value.abs() > margin.max(behind.1.abs()) => {
                has_grazed = true;
                Side::Off(sign)
            }
            same => same,
        };
        behind = (share, value);
    }
    Ok(has_grazed)
}

/// Where a function is least within a gap between nodes of `share`, by ternary search.
fn minimise(mut function: impl FnMut(f64) -> Result<f64>, share: f64) -> Result<f64> {
    let gap = NODES[2] - NODES[1];
    let mut ends = [(share - gap).max(0.0), (share + gap).min(1.0)];
    for _ in 0..BISECTIONS {
        let third = (ends[1] - ends[0]) / 3.0;
        let inner = [ends[0] + third, ends[1] - third];
        let end = usize::from(function(inner[0])? < function(inner[1])?);
        ends[end] = inner[end];
    }
    Ok(ends[0].midpoint(ends[1]))
}

/// By how much an `error` of the state, if one is given, and rounding change an event's value.
pub(super) fn blur(
    equation: &mut dyn Equation,
    event: usize,
    (t, z): (f64, &[f64]),
    error: &[f64],
) -> Result<f64> {
    let (value, mut moved) = (equation.event(event, t, z)?, z.to_vec());
    let mut change = |t: f64, moved: &[f64]| match equation.event(event, t, moved) {
        // The edge of the function's domain says nothing of its scale.
        Err(error) if error.is_recoverable() => Ok(0.0),
        other => other.map(|other| (other - value).abs()),
    };
    let mut total = change(t + ON_ROOT * t, z)?;
    update(&mut moved, [], |z, []| z + ON_ROOT * z);
    total += change(t, &moved)?;
    if !error.is_empty() {
        offset(&mut moved, z, -1.0, error);
        total += change(t, &moved)?;
    }
    Ok(total)
}

/// The weights of the stages' increments in a value of their polynomial.
fn weights(share: f64) -> [f64; 4] {
    from_fn(|own| {
        let others = NODES.iter().enumerate().filter(|other| other.0 != own);
        others.fold(share / NODES[own], |weight, (_, node)| {
            weight * (share - node) / (NODES[own] - node)
        })
    })
}

fn interpolate(equation: &mut dyn Equation, z: &[f64], share: f64, out: &mut [f64]) {
    let stages = equation.stages().values;
    if let Some(stage) = NODES.iter().position(|&node| node == share) {
        return out.copy_from_slice(stages[stage]);
    }
    out.fill(0.0);
    for (stage, weight) in stages.into_iter().zip(weights(share)) {
        update(out, [stage, z], move |out, [stage, z]| {
            out + weight * (stage - z)
        });
    }
    add(out, 1.0, z);
}

/// Where the quartic that has risen by so much at the nodes turns, inside the substep.
fn turning_points(rises: [f64; 4]) -> impl Iterator<Item = f64> {
    let coefficients = RADAU
        .to_legendre
        .map(|row| (0..4).map(|node| row[node] * rises[node]).sum::<f64>());
    let is_rising = move |share: f64| {
        let terms = legendre::values(share).zip(coefficients);
        terms
            .map(|(value, coefficient)| value * coefficient)
            .sum::<f64>()
            > 0.0
    };
    (0..SAMPLES).filter_map(move |index| {
        let mut ends = [index, index + 1].map(|index| index as f64 / SAMPLES as f64);
        let first = is_rising(ends[0]);
        (first != is_rising(ends[1])).then(|| {
            for _ in 0..BISECTIONS {
                let middle = ends[0].midpoint(ends[1]);
                ends[usize::from(is_rising(middle) != first)] = middle;
            }
            ends[0]
        })
    })
}
