//! Finding the roots of event functions within a step.

use super::dense::Dense;
use super::mesh::rounding;
use super::trajectory::Crossing;
use crate::error::{ErrorKind, Result};
use crate::problem::{Direction, Event};
use crate::step::{Engine, Interval};
use crate::vector::State;

const MAX_ITERATIONS: usize = 200;

/// The event functions' values at the last node.
pub(super) struct Watch {
    values: Vec<f64>,
    /// The same at the end of the step being scanned.
    ahead: Vec<f64>,
    pub(super) reductions: usize,
}

/// The step that was just taken.
pub(super) struct Taken<'a, V> {
    pub(super) interval: Interval,
    pub(super) before: &'a V,
    pub(super) after: &'a V,
}

/// The values of all `events`, in one reduction.
fn evaluate<V: State>(
    events: &[Event<V>],
    (t, y): (f64, &V),
    values: &mut [f64],
    reductions: &mut usize,
) -> Result<()> {
    for (value, event) in values.iter_mut().zip(events) {
        *value = (event.function)(t, y);
    }
    if V::DISTRIBUTED && !events.is_empty() {
        y.sum_over_parts(values);
        *reductions += 1;
    }
    if values.iter().all(|value| value.is_finite()) {
        Ok(())
    } else {
        Err(ErrorKind::NotFinite {
            what: "an event function",
        }
        .at(t))
    }
}

impl Watch {
    pub(super) fn new<V: State>(engine: &Engine<'_, V>) -> Result<Self> {
        let model = engine.model;
        let (mut values, mut reductions) = (vec![0.0; model.events.len()], 0);
        let start = (model.span.0, model.initial);
        evaluate(model.events, start, &mut values, &mut reductions)?;
        Ok(Self {
            ahead: values.clone(),
            values,
            reductions,
        })
    }

    /// The step's crossings in order, up to the first terminal one and any at the same time.
    pub(super) fn scan<'p, V: State>(
        &mut self,
        engine: &Engine<'p, V>,
        dense: &mut Dense<'p, V>,
        taken: &Taken<'_, V>,
    ) -> Result<Vec<Crossing<V>>> {
        let Interval { start, step, end } = taken.interval;
        let node = (start, taken.before.values());
        let mut found = Vec::new();
        let (events, reductions) = (engine.model.events, &mut self.reductions);
        evaluate(events, (end, taken.after), &mut self.ahead, reductions)?;
        for (index, (event, last)) in events.iter().zip(&mut self.values).enumerate() {
            let mut function = |t: f64| {
                let (mut value, y) = ([0.0], dense.at(engine, node, t)?);
                evaluate(&events[index..=index], (t, y), &mut value, reductions).map(|()| value[0])
            };
            let ahead = (end, self.ahead[index]);
            let mut behind = (start, std::mem::replace(last, ahead.1));
            if behind.1 == 0.0 {
                // From a root, the sign that counts is the one just after it.
                let just_after = start
                    + (1e-6 * step.abs())
                        .max(rounding(step, start))
                        .copysign(step);
                behind = (just_after, function(just_after)?);
            }
            let rising = behind.1 < 0.0;
            let crossed = behind.1 != 0.0 && (ahead.1 == 0.0 || rising != (ahead.1 < 0.0));
            let direction = if rising {
                Direction::Rising
            } else {
                Direction::Falling
            };
            if crossed && [direction, Direction::Either].contains(&event.direction) {
                let time = root(behind, ahead, &mut function)?;
                let state = if time == end {
                    taken.after
                } else {
                    dense.at(engine, node, time)?
                }
                .clone();
                found.push(Crossing {
                    event: index,
                    time,
                    direction,
                    terminal: event.terminal,
                    state,
                });
            }
        }
        found.sort_by(|a, b| ((a.time - start) / step).total_cmp(&((b.time - start) / step)));
        if let Some(halt) = found
            .iter()
            .find(|crossing| crossing.terminal)
            .map(|crossing| crossing.time)
        {
            found.retain(|crossing| (halt - crossing.time) / step >= 0.0);
        }
        Ok(found)
    }
}

/// Regula falsi with the Illinois rule, and bisection when that is slow. The time returned is at
/// or just past the root, so that a run restarted there does not meet the same root again.
fn root(
    mut behind: (f64, f64),
    mut ahead: (f64, f64),
    function: &mut impl FnMut(f64) -> Result<f64>,
) -> Result<f64> {
    let resolution =
        1e-13 * (ahead.0 - behind.0).abs() + 4.0 * f64::EPSILON * ahead.0.abs().max(behind.0.abs());
    let (rising, mut moved_ahead) = (behind.1 < 0.0, None);
    for iteration in 0..MAX_ITERATIONS {
        let width = ahead.0 - behind.0;
        if ahead.1 == 0.0 || width.abs() <= resolution {
            break;
        }
        let margin = 0.5 * resolution / width.abs();
        let secant = (behind.1 / (behind.1 - ahead.1))
            .max(margin)
            .min(1.0 - margin);
        let t = behind.0
            + width
                * if iteration > 10 && iteration % 2 == 1 {
                    0.5
                } else {
                    secant
                };
        let here = (t, function(t)?);
        let past = here.1 == 0.0 || rising != (here.1 < 0.0);
        let (moved, kept) = if past {
            (&mut ahead, &mut behind)
        } else {
            (&mut behind, &mut ahead)
        };
        *moved = here;
        if moved_ahead.replace(past) == Some(past) {
            kept.1 *= 0.5;
        }
    }
    Ok(ahead.0)
}
