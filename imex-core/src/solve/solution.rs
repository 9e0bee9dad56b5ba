//! A finished run, with the problem that it solved.

use std::borrow::Borrow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::OnceLock;

use super::crossing::{Crossing, Discontinuity};
use super::galerkin::Galerkin;
use super::run::{Question, Run};
use super::session::Solved;
use super::trajectory::Trajectory;
use crate::error::Result;
use crate::problem::{Stats, System};
use crate::step::Method;
use crate::vector::{AsPlain, Lens, Plain, is_plain};

/// The result of a run. It borrows the problem, for dense output and for
/// [estimates](Self::estimate), unless it is [owned](Self::into_owned). `H` is what holds the problem.
pub struct Solution<'p, P: System, H = &'p P> {
    problem: H,
    borrow: PhantomData<&'p ()>,
    method: Method<P>,
    solved: Solved<P::State>,
    /// The same as the solvers read it, once they have.
    plain: OnceLock<Box<Solved<Plain>>>,
}

/// A [`Solution`] that holds its problem, and so can be returned with it or kept in a field.
pub type OwnedSolution<P> = Solution<'static, P, P>;

impl<P: System + Clone> Solution<'_, P> {
    /// The same with a clone of the problem, in place of the borrow. A problem that cannot be cloned, or only at
    /// a cost, can be solved in an `Arc` or an `Rc`.
    ///
    /// ```
    /// use imex_core::{Error, OwnedSolution, Problem, Solver, System, schemes::Ark436L2Sa};
    ///
    /// fn decay(rate: f64) -> Result<OwnedSolution<impl System<State = [f64; 1]>>, Error> {
    ///     let problem = Problem::new([1.0], (0.0, 1.0)).implicit(move |_t, y, out| out[0] = -rate * y[0]);
    ///     Ok(Solver::new(Ark436L2Sa).solve(&problem)?.into_owned())
    /// }
    ///
    /// let solution = decay(2.0)?;
    /// assert!((solution.at(0.5)?[0] - (-1.0_f64).exp()).abs() < 1e-6);
    /// assert!(solution.global_error()?.is_reliable());
    /// # Ok::<(), Error>(())
    /// ```
    pub fn into_owned(self) -> OwnedSolution<P> {
        Solution::new(self.problem.clone(), self.method, self.solved)
    }
}

impl<P: System, H: Borrow<P>> Solution<'_, P, H> {
    pub(crate) fn new(problem: H, method: Method<P>, solved: Solved<P::State>) -> Self {
        let plain = OnceLock::new();
        Self {
            problem,
            borrow: PhantomData,
            method,
            solved,
            plain,
        }
    }

    /// For a state that [is plain](is_plain).
    pub(crate) fn plain_run(&self) -> Run<'_, '_, Plain> {
        let plain = (self.plain).get_or_init(|| Box::new(self.solved.map(AsPlain::to_work)));
        plain.run(self.method.as_plain(self.problem()))
    }

    /// For any other.
    pub(crate) fn own_run(&self) -> Run<'_, '_, P::State> {
        self.solved.run(self.method.as_itself(self.problem()))
    }

    /// The steps that were taken.
    #[cfg(feature = "plot")]
    pub(crate) fn mesh(&self) -> Result<super::Mesh> {
        if const { is_plain::<P::State>() } {
            self.plain_run().plain_mesh()
        } else {
            self.own_run().mesh()
        }
    }

    /// The states that answer a `question`.
    fn states_for(&self, question: Question<'_>) -> Result<Vec<P::State>> {
        if const { is_plain::<P::State>() } {
            let states = self.plain_run().plain_answer(question)?;
            Ok(Vec::from_iter(
                states.into_iter().map(|state| AsPlain::to_own(&state)),
            ))
        } else {
            self.own_run().answer(question)
        }
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &P {
        self.problem.borrow()
    }

    /// The state at [`final_time`](Self::final_time).
    pub fn final_state(&self) -> &P::State {
        self.solved.trajectory.final_state()
    }

    /// The end of the span, or the time of a terminal event.
    pub fn final_time(&self) -> f64 {
        self.solved.trajectory.final_time()
    }

    /// The times of the kept states. With [`Keep::All`](crate::Keep::All), that of a
    /// [discontinuity](Self::discontinuities) is there twice, once for each side.
    pub fn times(&self) -> &[f64] {
        self.solved.trajectory.times()
    }

    /// The kept states, in the order of [`times`](Self::times).
    pub fn states(&self) -> impl ExactSizeIterator<Item = &[f64]> + DoubleEndedIterator {
        self.solved.trajectory.states()
    }

    /// The roots of the problem's events, in the order in which they were met.
    pub fn crossings(&self) -> &[Crossing<P::State>] {
        self.solved.trajectory.crossings()
    }

    /// Both sides of every reset and jump, in order, whatever else was kept.
    pub fn discontinuities(&self) -> &[Discontinuity<P::State>] {
        self.solved.trajectory.discontinuities()
    }

    /// The index of the constraints of a singular mass matrix, which is 1 or 2, or 0 if there are none.
    pub fn dae_index(&self) -> usize {
        self.solved.trajectory.dae_index()
    }

    /// The state that the run started from, if the algebraic unknowns of the given one did not meet the
    /// constraints and were solved for. Differential unknowns are never changed.
    pub fn corrected_initial_state(&self) -> Option<&P::State> {
        self.solved.trajectory.corrected_initial_state()
    }

    /// The work that the run took.
    pub fn stats(&self) -> Stats {
        self.solved.trajectory.stats()
    }

    /// All that the run kept.
    pub fn trajectory(&self) -> &Trajectory<P::State> {
        &self.solved.trajectory
    }

    /// All that the run kept, free of the borrow of the problem.
    pub fn into_trajectory(self) -> Trajectory<P::State> {
        self.solved.trajectory
    }

    /// The [dense output](crate::DenseOutput) at `time`. By default it is a shorter step from the node before;
    /// for many times, [`sample`](Self::sample) sets that up only once. At a jump, it is the state after.
    ///
    /// # Errors
    ///
    /// `time` is outside the span, the run did not keep [all](crate::Keep::All) states, or the step failed.
    pub fn at(&self, time: f64) -> Result<P::State> {
        self.sample(&[time]).map(|mut states| states.swap_remove(0))
    }

    /// The same, but at a jump it is the state before.
    ///
    /// # Errors
    ///
    /// As for [`at`](Self::at).
    pub fn just_before(&self, time: f64) -> Result<P::State> {
        Ok(self.states_for(Question::JustBefore(time))?.swap_remove(0))
    }

    /// The dense output at each of `times`.
    ///
    /// # Errors
    ///
    /// As for [`at`](Self::at).
    pub fn sample(&self, times: &[f64]) -> Result<Vec<P::State>> {
        self.states_for(Question::At(times))
    }

    /// The finite element function of degree `q`, from 1 to 8, that equals the solution at the
    /// nodes. Error estimates are about this function.
    ///
    /// # Errors
    ///
    /// The degree is out of range, or the run did not keep [all](crate::Keep::All) states.
    pub fn galerkin(&self, degree: usize) -> Result<Galerkin<'_, P::State>> {
        if const { is_plain::<P::State>() } {
            Galerkin::of_plain(self.plain_run(), degree)
        } else {
            Galerkin::of(self.own_run(), degree)
        }
    }

    /// The stage values of step number `step`, which
    /// [`Interpolation`](crate::Interpolation) interpolates.
    ///
    /// # Errors
    ///
    /// There is no such step, the run did not keep [all](crate::Keep::All) states, or the step failed.
    pub fn stage_values(&self, step: usize) -> Result<Vec<P::State>> {
        self.states_for(Question::StageValues(step))
    }
}

impl<P: System, H: Borrow<P> + Clone> Clone for Solution<'_, P, H> {
    fn clone(&self) -> Self {
        Self::new(self.problem.clone(), self.method, self.solved.clone())
    }
}

impl<P: System, H: Borrow<P>> fmt::Debug for Solution<'_, P, H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solution")
            .field("final_time", &self.final_time())
            .field("stats", &self.stats())
            .finish_non_exhaustive()
    }
}
