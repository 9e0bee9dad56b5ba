//! Fewer steps for an answer that is already accurate enough.

use super::remesh::{Aim, divisions};
use super::search::{Answer, FIRST_STEPS, Search, bound, is_mendable};
use crate::error::Result;
use crate::problem::System;
use crate::scheme::Scheme;

/// A mesh is worth a try when it has at most this share of the steps of the answer in hand.
const WORTHWHILE: f64 = 0.5;
/// All tries together take at most the steps of the first answer, in at most this many runs.
const MAX_TRIES: usize = 8;
/// The most old steps that one new step replaces, at first.
const MAX_MERGED: f64 = 16.0;

impl<'p, S: Scheme, P: System> Search<'_, '_, 'p, S, P> {
    /// `answer`, or one with far fewer steps that also meets the tolerance.
    pub(super) fn thin(&mut self, mut answer: Answer<'p, P>) -> Result<Answer<'p, P>> {
        // Long steps can pass over a pulse unawares, so each try must agree with the first answer.
        let (exact, doubt) = (answer.1.corrected(), answer.1.uncertainty());
        if answer.1.by_step().len() < 2 * FIRST_STEPS {
            return Ok(answer);
        }
        let (start, end) = self.problem.span();
        let longest = (end - start).abs() / FIRST_STEPS as f64;
        let (mut budget, mut merged) = (answer.1.by_step().len(), MAX_MERGED);
        // A try that missed narrowly, which says more about the next mesh than the answer does.
        let mut near_miss = None;
        for _ in 0..MAX_TRIES {
            let guide = near_miss.as_ref().unwrap_or(&answer.1);
            let aim = Aim {
                error: 0.4 * self.tolerance,
                division: (
                    if near_miss.is_some() {
                        1.0
                    } else {
                        1.0 / merged
                    },
                    24.0,
                ),
                cancellation: 2.0,
            };
            let worthwhile = WORTHWHILE * answer.1.by_step().len() as f64;
            let nodes = self.divide(guide.mesh(), divisions(guide, S::ORDER, aim), longest);
            let affordable = |nodes: &Vec<f64>| nodes.len() - 1 <= budget.min(worthwhile as usize);
            let Some(nodes) = nodes.filter(affordable) else {
                if near_miss.take().is_none() {
                    break;
                }
                merged = merged.sqrt();
                continue;
            };
            budget -= nodes.len() - 1;
            near_miss = None;
            let tried = match self.attempt(&self.solver.clone().mesh(nodes)) {
                Ok(tried) => tried,
                Err(error) if is_mendable(&error) => {
                    merged = merged.sqrt();
                    continue;
                }
                Err(error) => {
                    self.best = Some(answer);
                    return Err(error);
                }
            };
            let (seen, vouched) = ((exact - tried.1.value()).abs() + doubt, bound(&tried.1));
            if seen.max(vouched) <= self.tolerance {
                answer = tried;
            } else if vouched > self.tolerance && vouched < 1e3 * self.tolerance {
                near_miss = Some(tried.1);
            } else {
                merged = merged.sqrt();
            }
        }
        Ok(answer)
    }
}
