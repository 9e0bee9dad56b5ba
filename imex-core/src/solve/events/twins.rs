//! Roots that only the rounding of a run has set apart.
//!
//! Two balls that should land together do so a few roundings apart. A halt at the first would lose
//! the second, and a halt at the second would leave the first below the floor, to be met again on
//! the way up. So the state is moved, by those few roundings, onto both roots.

use std::ops::Range;

use super::functions::{Functions, ON_ROOT, Sample};
use super::locate::{Approach, Bracket};
use crate::error::Result;
use crate::vector::State;

/// Roots are one when they are this share of the run apart, as ten thousand steps can round them.
pub(super) const WINDOW: f64 = 1e-12;
/// Enough to single out a handful of components among millions.
const MAX_TRIALS: usize = 256;

/// Moves `root` towards `beyond`, onto the roots of further `approaches`, as far as it can stay on
/// those that it has.
pub(super) fn gather<V: State>(
    functions: &mut Functions<'_, V>,
    approaches: &[Approach],
    mut root: Sample<V>,
    beyond: &Sample<V>,
) -> Result<Sample<V>> {
    let (mut held, mut twins) = (Vec::new(), approaches.to_vec());
    'twins: loop {
        let arrived = twins.extract_if(.., |twin| twin.has_arrived(&root.values));
        held.extend(arrived.map(|twin| twin.event));
        twins.retain(|twin| twin.has_arrived(&beyond.values));
        if twins.is_empty() {
            return Ok(root);
        }
        let apart = move_other_components(functions, &held, &root, &beyond.state);
        let targets = [
            beyond.clone(),
            functions.point(root.time, apart.clone())?,
            functions.point(beyond.time, apart)?,
        ];
        for ahead in targets {
            if !twins.iter().any(|twin| twin.has_arrived(&ahead.values)) {
                continue;
            }
            let bracket = Bracket {
                approaches: &twins,
                behind: root.clone(),
                ahead,
            };
            let next = bracket.close(functions)?;
            let (at, mut held) = ((next.time, &next.state), held.iter());
            if held.all(|&event| functions.is_on_root(event, at, next.values[event], ON_ROOT)) {
                root = next;
                continue 'twins;
            }
        }
        return Ok(root);
    }
}

/// The state of `root`, with those components of `target` that no `held` event depends on. Each part
/// of a distributed state looks at its own share, and exchanges nothing.
fn move_other_components<V: State>(
    functions: &Functions<'_, V>,
    held: &[usize],
    root: &Sample<V>,
    target: &V,
) -> V {
    let shares = |y: &V| {
        let share = |&event: &usize| functions.events.at(event).function.at(root.time, y);
        Vec::from_iter(held.iter().map(share))
    };
    let (mut state, wanted) = (root.state.clone(), shares(&root.state));
    let mut pending = Vec::from_iter(Some(0..target.values().len()));
    for _ in 0..MAX_TRIALS {
        let Some(Range { start, end }) = pending.pop() else {
            break;
        };
        state.values_mut()[start..end].copy_from_slice(&target.values()[start..end]);
        if shares(&state) != wanted {
            state.values_mut()[start..end].copy_from_slice(&root.state.values()[start..end]);
            if end - start > 1 {
                let middle = start.midpoint(end);
                pending.extend([start..middle, middle..end]);
            }
        }
    }
    state
}
