//! The states of a run in reverse order, from a bounded number of stored ones.
//!
//! With `c` stored states and each step taken at most `t` times, `C(c + t, t)` steps can be
//! reversed. States are stored where that bound says, so the recomputation is the least possible.

use crate::error::{ErrorKind, Result};

/// Beyond this, recomputation would look like a hang.
const MAX_REPEATS: usize = 200;

pub(super) struct Checkpoints {
    slots: usize,
    /// The numbers of the stored states, rising from zero.
    indices: Vec<usize>,
    stored: Vec<f64>,
    current: Vec<f64>,
}

fn reach(slots: usize, repeats: usize) -> f64 {
    (1..=repeats).fold(1.0, |reach, t| reach * (slots + t) as f64 / t as f64)
}

fn repeats(slots: usize, states: usize) -> Option<usize> {
    (1..=MAX_REPEATS).find(|&repeats| reach(slots, repeats) >= states as f64)
}

impl Checkpoints {
    /// For states numbered from 0, which is `first`, to below `states`.
    pub(super) fn new(first: Vec<f64>, states: usize, slots: usize) -> Result<Self, ErrorKind> {
        let slots = slots.min(states).max(1);
        let what = "the least set of checkpoints that this many steps need";
        repeats(slots, states).ok_or(ErrorKind::TooLarge {
            what,
            remedy: "raise the memory budget",
        })?;
        let mut stored = Vec::new();
        stored
            .try_reserve_exact(slots.saturating_mul(first.len()))
            .map_err(|_| ErrorKind::TooLarge {
                what: "the set of checkpoints",
                remedy: "lower the memory budget",
            })?;
        stored.extend_from_slice(&first);
        Ok(Self {
            slots,
            indices: vec![0],
            stored,
            current: first,
        })
    }

    /// State number `target`, which must not exceed the last one asked for. `advance(n, state)`
    /// turns state `n` into state `n + 1`.
    pub(super) fn restore(
        &mut self,
        target: usize,
        mut advance: impl FnMut(usize, &mut [f64]) -> Result<()>,
    ) -> Result<&[f64]> {
        let width = self.current.len();
        self.indices
            .truncate(self.indices.partition_point(|&index| index <= target));
        let top = self.indices.len() - 1;
        self.stored.truncate((top + 1) * width);
        self.current.copy_from_slice(&self.stored[top * width..]);
        let mut index = self.indices[top];
        while index < target {
            let next = index + stride(self.slots - self.indices.len(), target + 1 - index);
            (index..next).try_for_each(|step| advance(step, &mut self.current))?;
            index = next;
            if index < target {
                self.indices.push(index);
                self.stored.extend_from_slice(&self.current);
            }
        }
        Ok(&self.current)
    }
}

/// How far to go before storing, with `states` left to reverse and `free` empty slots.
fn stride(free: usize, states: usize) -> usize {
    let Some(repeats) = repeats(free + 1, states).filter(|_| free > 0) else {
        return states - 1;
    };
    let rest_fits = states as f64 - reach(free, repeats);
    let first_is_full = if repeats < 2 {
        0.0
    } else {
        reach(free + 1, repeats - 2)
    };
    (rest_fits.max(first_is_full).round() as usize).clamp(1, states - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reversal_keeps_to_its_slots_and_to_the_binomial_bound() {
        for slots in 1..=6 {
            for states in 1..=120 {
                let mut checkpoints = Checkpoints::new(vec![0.0], states, slots).unwrap();
                let mut taken = vec![0; states];
                for target in (0..states).rev() {
                    let state = checkpoints.restore(target, |step, state| {
                        assert_eq!(state[0], step as f64);
                        taken[step] += 1;
                        state[0] += 1.0;
                        Ok(())
                    });
                    assert_eq!(state.unwrap(), [target as f64]);
                    assert!(checkpoints.indices.len() <= slots);
                }
                assert!(
                    taken.iter().max() <= repeats(slots, states).as_ref(),
                    "{slots} slots, {states} states"
                );
            }
        }
    }
}
