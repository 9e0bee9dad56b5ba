//! Sharing out the members of an ensemble, and handing back their results.

use std::fmt;

use super::lanes::LANES;
use super::pack::solve_pack;
use crate::error::Result;
use crate::estimate::{Estimate, EstimateOptions, Qoi};
use crate::problem::System;
use crate::reference::GlobalError;
use crate::solve::{Failure, Solution, Solver};
use crate::step::SchemeChoice;

pub(super) type Member<'p, P> = Result<Solution<'p, P>, Failure<<P as System>::State>>;

/// The results of [`Solver::solve_ensemble`], one for each problem and in their order.
pub struct Ensemble<'p, P: System> {
    /// In groups of [`LANES`], as they were solved: joining them would be serial work.
    groups: Vec<Vec<Member<'p, P>>>,
}

/// `work` on each chunk of `items`, in parallel if the feature is on. The sums of distributed states
/// must come in the same order on all parts, so those take turns.
#[cfg_attr(
    not(feature = "parallel"),
    expect(clippy::extra_unused_type_parameters)
)]
fn share_out<'a, P: System, T: Sync, R: Send>(
    items: &'a [T],
    size: usize,
    work: impl Fn(&'a [T]) -> R + Send + Sync,
) -> Vec<R> {
    #[cfg(feature = "parallel")]
    if !<P::State as crate::vector::State>::DISTRIBUTED && crate::vector::may_use_threads() {
        use rayon::prelude::*;
        return items.par_chunks(size).with_max_len(16).map(work).collect();
    }
    items.chunks(size).map(work).collect()
}

impl<S: SchemeChoice> Solver<S> {
    /// Solves each of `problems`, on rayon's current pool if the `parallel` feature is on. One
    /// member's failure does not touch the others, and no result depends on the number of threads.
    ///
    /// Each 32 neighbours are packed across SIMD lanes if their states are real, with a fixed length of
    /// up to eight, they share a span and fixed steps, they have the same ones of `f` and `g`, they keep the
    /// [end](crate::Keep::End) or [all](crate::Keep::All) states without an interpolant, and they have no stop
    /// times, events, jumps, hooks, step limit, diagonal `g`, mass matrix or chosen linear solver, and the scheme
    /// is no [`AnyScheme`](crate::AnyScheme). They then agree with [`solve`](Self::solve) to Newton's tolerance.
    ///
    /// ```
    /// use imex_core::{Keep, Problem, Qoi, Solver, schemes::Ark436L2Sa};
    ///
    /// let decay = |rate: f64| Problem::new([1.0], (0.0, 1.0)).implicit(move |_t, y, out| out[0] = -rate * y[0]);
    /// let problems: Vec<_> = (1..=100).map(|index| decay(0.1 * f64::from(index))).collect();
    /// let ensemble = Solver::new(Ark436L2Sa).steps(50).keep(Keep::End).solve_ensemble(&problems);
    /// let estimates = ensemble.estimate(&Qoi::at_end([1.0]));
    /// assert!((estimates[9].as_ref().unwrap().corrected() - (-1.0_f64).exp()).abs() < 1e-12);
    /// ```
    pub fn solve_ensemble<'p, P: System<State: Send + Sync> + Sync>(
        &self,
        problems: &'p [P],
    ) -> Ensemble<'p, P> {
        let compiled = self.retyped::<S::Compiled>();
        let solve_packed = |group: &'p [P]| {
            if const { S::IS_COMPILED } {
                solve_pack(&compiled, group.try_into().ok()?)
            } else {
                None
            }
        };
        let solve_group = |group: &'p [P]| match solve_packed(group) {
            // A member that its lane could not solve gets the full solver, and its errors.
            Some(packed) => packed
                .zip(group)
                .map(|(member, problem)| member.unwrap_or_else(|| self.solve(problem)))
                .collect(),
            None => share_out::<P, _, _>(group, 1, |alone| self.solve(&alone[0])),
        };
        Ensemble {
            groups: share_out::<P, _, _>(problems, LANES, solve_group),
        }
    }
}

impl<'p, P: System> Ensemble<'p, P> {
    /// The number of members.
    pub fn len(&self) -> usize {
        self.groups
            .last()
            .map_or(0, |last| LANES * (self.groups.len() - 1) + last.len())
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The result for `problems[index]`, if there is such a problem.
    pub fn get(&self, index: usize) -> Option<&Result<Solution<'p, P>, Failure<P::State>>> {
        self.groups.get(index / LANES)?.get(index % LANES)
    }

    /// Each member's result.
    pub fn iter(&self) -> impl Iterator<Item = &Result<Solution<'p, P>, Failure<P::State>>> {
        self.groups.iter().flatten()
    }

    /// Each member's result, owned.
    pub fn into_vec(self) -> Vec<Result<Solution<'p, P>, Failure<P::State>>> {
        self.groups.into_iter().flatten().collect()
    }
}

impl<'p, P: System<State: Send + Sync> + Sync> Ensemble<'p, P> {
    /// Each member's [global error](Solution::global_error), over the same threads. A member that
    /// was not solved has the error of its run.
    pub fn global_error(&self) -> Vec<Result<GlobalError<P::State>>> {
        self.for_each_solution(Solution::global_error)
    }

    /// Each member's [estimate](Solution::estimate), over the same threads. A member that was not
    /// solved has the error of its run.
    pub fn estimate(&self, qoi: &Qoi<'_, P::State>) -> Vec<Result<Estimate<P::State>>> {
        self.estimate_with(qoi, &EstimateOptions::default())
    }

    /// The same with other options. The memory budget is that of each member.
    pub fn estimate_with(
        &self,
        qoi: &Qoi<'_, P::State>,
        options: &EstimateOptions,
    ) -> Vec<Result<Estimate<P::State>>> {
        self.for_each_solution(|solution| solution.estimate_with(qoi, options))
    }

    fn for_each_solution<R: Send>(
        &self,
        work: impl Fn(&Solution<'p, P>) -> Result<R> + Send + Sync,
    ) -> Vec<Result<R>> {
        share_out::<P, _, _>(&Vec::from_iter(self.iter()), 1, |alone| match alone[0] {
            Ok(solution) => work(solution),
            Err(failure) => Err(failure.error().clone()),
        })
    }
}

impl<P: System> fmt::Debug for Ensemble<'_, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
