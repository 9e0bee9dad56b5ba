//! Which sweeps an estimate takes.

use super::options::EstimateOptions;
use super::outcome::Outcome;
use super::qoi::Qoi;
use super::result::Estimate;
use super::sweep::{About, sweep};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Stats, System};
use crate::solve::{Mesh, Run, Solution};
use crate::vector::State;

/// Up to this many unknowns a companion costs little, so it is always used.
const FEW_UNKNOWNS: f64 = 32.0;
/// The screen needs a few doubled steps to judge by.
const FEW_STEPS: usize = 8;

impl<P: System> Solution<'_, P> {
    /// Estimates the error in `qoi` that the time steps caused, with the default options.
    ///
    /// # Errors
    ///
    /// The quantity does not fit the state, a terminal event ended the run, a term lacks what its
    /// adjoint needs, or the adjoint could not be solved.
    pub fn estimate(&self, qoi: &Qoi<'_, P::State>) -> Result<Estimate<P::State>> {
        self.estimate_with(qoi, &EstimateOptions::default())
    }

    /// The same with other options.
    ///
    /// # Errors
    ///
    /// As for [`estimate`](Self::estimate), or an option is out of range.
    pub fn estimate_with(
        &self,
        qoi: &Qoi<'_, P::State>,
        options: &EstimateOptions,
    ) -> Result<Estimate<P::State>> {
        estimate(&self.run(), &[qoi], options).map(|mut estimates| estimates.swap_remove(0))
    }

    /// Estimates for several quantities from one backward sweep, which shares its Jacobians and
    /// factorisations among them.
    ///
    /// # Errors
    ///
    /// As for [`estimate_with`](Self::estimate_with).
    pub fn estimate_all(
        &self,
        qois: &[Qoi<'_, P::State>],
        options: &EstimateOptions,
    ) -> Result<Vec<Estimate<P::State>>> {
        estimate(&self.run(), &Vec::from_iter(qois), options)
    }
}

fn estimate<V: State>(
    run: &Run<'_, '_, V>,
    qois: &[&Qoi<'_, V>],
    options: &EstimateOptions,
) -> Result<Vec<Estimate<V>>> {
    if run
        .trajectory
        .crossings()
        .last()
        .is_some_and(|crossing| crossing.is_terminal())
    {
        let what = "an estimate for a run that a terminal event ended, at a time that has an error of its own,";
        return Err(ErrorKind::Unsupported {
            what,
            remedy: "solve again to a fixed end, without the event",
        }
        .at(run.trajectory.final_time()));
    }
    if qois.is_empty() {
        return Ok(Vec::new());
    }
    let (mesh, mut stats) = (run.mesh()?, Stats::default());
    let (outcomes, verdicts): (_, Vec<_>) = if options.refine {
        let outcomes = refined(run, &mesh, qois, options, &mut stats)?;
        let verdicts = outcomes
            .iter()
            .map(|own| (own.uncertainty(), own.split_is_settled(own)))
            .collect();
        (outcomes, verdicts)
    } else {
        let outcomes = sweep(run, &mesh, qois, (options, About::Solution), &mut stats)?;
        let checks = refined(run, &mesh, qois, &options.for_checking(), &mut stats)?;
        let verdicts = outcomes
            .iter()
            .zip(&checks)
            .map(|(own, check)| (own.uncertainty_beside(check), own.split_is_settled(check)))
            .collect();
        (outcomes, verdicts)
    };
    Ok(outcomes
        .into_iter()
        .zip(verdicts)
        .map(|(outcome, verdict)| outcome.into_estimate(verdict, &mesh, options, stats))
        .collect())
}

/// Sweeps about the solution where that is likely to do, and about a companion where it does not.
fn refined<V: State>(
    run: &Run<'_, '_, V>,
    mesh: &Mesh,
    qois: &[&Qoi<'_, V>],
    options: &EstimateOptions,
    stats: &mut Stats,
) -> Result<Vec<Outcome<V>>> {
    let linear = qois.iter().all(|qoi| qoi.is_linear());
    let mut about = |about: About| sweep(run, mesh, qois, (options, about), stats);
    let context = Context::new(run.engine.model)?;
    let can_jump = context.has_nonlinear_term();
    let will_do = |outcome: &Outcome<V>| outcome.is_certain() && !(can_jump && outcome.has_spike());
    let large = context.unknowns > FEW_UNKNOWNS && mesh.steps() >= FEW_STEPS;
    let quick = (linear && large).then(|| about(About::Solution));
    match quick {
        Some(Ok(outcomes)) if outcomes.iter().all(will_do) => Ok(outcomes),
        Some(Err(error)) if !error.is_recoverable() => Err(error),
        _ => about(About::Companion).or_else(|error| match linear && error.is_recoverable() {
            true => quick
                .unwrap_or_else(|| about(About::Solution))
                .map(|mut outcomes| {
                    for outcome in outcomes
                        .iter_mut()
                        .filter(|outcome| can_jump && outcome.has_spike())
                    {
                        outcome.total.unresolved += outcome.total.error().abs();
                    }
                    outcomes
                }),
            false => Err(error),
        }),
    }
}
