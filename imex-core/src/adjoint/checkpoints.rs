//! The states of a run in reverse order, from a bounded number of stored ones.
//!
//! With `c` stored states and each step taken at most `t` times, `C(c + t, t)` steps can be
//! reversed. States are stored where that bound says, so the recomputation is the least possible.

use crate::error::{ErrorKind, Result};

/// Beyond this, recomputation would look like a hang.
const MAX_REPEATS: usize = 200;

pub(super) struct Checkpoints<T> {
    slots: usize,
    /// With their numbers, rising from zero.
    stored: Vec<(usize, T)>,
}

fn reach(slots: usize, repeats: usize) -> f64 {
    (1..=repeats).fold(1.0, |reach, t| reach * (slots + t) as f64 / t as f64)
}

fn repeats(slots: usize, states: usize) -> Option<usize> {
    (1..=MAX_REPEATS).find(|&repeats| reach(slots, repeats) >= states as f64)
}

/// Refuses a number of `slots` that is hopeless for this many `steps`.
pub(super) fn check_slots(slots: usize, steps: usize) -> Result<(), ErrorKind> {
    let (what, remedy) = (
        "the least set of checkpoints that this many steps need",
        "raise the memory budget",
    );
    repeats(slots.min(steps), steps)
        .map(drop)
        .ok_or(ErrorKind::TooLarge { what, remedy })
}

impl<T: Clone> Checkpoints<T> {
    /// For states numbered from 0, which is `first`, to below `states`.
    pub(super) fn new(first: T, states: usize, slots: usize) -> Self {
        Self {
            slots: slots.min(states).max(1),
            stored: vec![(0, first)],
        }
    }

    /// State number `target`, which must not exceed the last one asked for. `advance(n, state)`
    /// turns state `n` into state `n + 1`.
    pub(super) fn restore(
        &mut self,
        target: usize,
        mut advance: impl FnMut(usize, &mut T) -> Result<()>,
    ) -> Result<T> {
        self.stored
            .truncate(self.stored.partition_point(|stored| stored.0 <= target));
        let (mut index, mut state) = self.stored[self.stored.len() - 1].clone();
        while index < target {
            let next = index + stride(self.slots - self.stored.len(), target + 1 - index);
            (index..next).try_for_each(|step| advance(step, &mut state))?;
            index = next;
            if index < target {
                self.stored.push((index, state.clone()));
            }
        }
        Ok(state)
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
                let mut checkpoints = Checkpoints::new(0, states, slots);
                let mut taken = vec![0; states];
                for target in (0..states).rev() {
                    let state = checkpoints.restore(target, |step, state| {
                        assert_eq!(*state, step);
                        taken[step] += 1;
                        *state += 1;
                        Ok(())
                    });
                    assert_eq!(state.unwrap(), target);
                    assert!(checkpoints.stored.len() <= slots);
                }
                assert!(
                    taken.iter().max() <= repeats(slots, states).as_ref(),
                    "{slots} slots, {states} states"
                );
            }
        }
    }
}
