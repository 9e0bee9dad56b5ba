//! The references and the sweeps that an estimate takes.

use super::contributions::USELESS_ADJOINT;
use super::options::EstimateOptions;
use super::quantity::{Quantity, When};
use super::requests::{check, requests};
use super::result::Estimate;
use super::sweep::{SweepFindings, sweep};
use super::verdict::{Judge, Verdict, compare};
use crate::adjoint::Record;
use crate::error::Result;
use crate::problem::{Context, Stats};
use crate::reference::{Doubt, Precision, RELIABLE_SHARE};
use crate::solve::Run;
use crate::vector::State;
use crate::vector::rows::sums;

/// A reference that leaves the error less certain than this is made again, more finely.
const CERTAIN: f64 = 0.05;

/// The first half of an estimate: the reference, which gives the error of a quantity at the end.
pub(crate) struct Survey(Record);

/// A quantity by the reference alone.
#[derive(Clone, Copy)]
pub(crate) struct Forecast {
    pub(crate) exact: f64,
    pub(crate) uncertainty: f64,
}

impl<V: State> From<&Estimate<V>> for Forecast {
    fn from(estimate: &Estimate<V>) -> Self {
        Self {
            exact: estimate.corrected(),
            uncertainty: estimate.uncertainty,
        }
    }
}

impl Forecast {
    /// How far another run is from it. `None` for a quantity that is not at the end.
    pub(crate) fn miss<V: State>(
        self,
        run: &Run<'_, '_, V>,
        qoi: &Quantity<'_, V>,
    ) -> Result<Option<f64>> {
        if !qoi.is_at_end() {
            return Ok(None);
        }
        let (mut context, end) = (Context::new(run.engine.model)?, run.trajectory);
        let value = qoi.evaluate(
            &mut context,
            When::AtEnd,
            end.final_time(),
            end.final_state().values(),
            None,
        )?;
        let [value] = context.sum([value])?;
        Ok(Some((self.exact - value).abs()))
    }
}

impl Survey {
    pub(crate) fn new<V: State>(
        run: &Run<'_, '_, V>,
        qois: &[&Quantity<'_, V>],
        options: &EstimateOptions,
    ) -> Result<Self> {
        check(run, qois, options)?;
        let precision = Precision {
            extra_digits: options.extra_digits,
            caps: None,
        };
        Record::new(run, &requests(run, qois)?, precision, options.memory_budget).map(Self)
    }

    pub(crate) fn times(&self) -> Vec<f64> {
        self.0.mesh.nodes()
    }

    /// Whether the run ended so far from the reference that it may have lost the solution.
    pub(crate) fn is_far_off(&self) -> bool {
        self.0.ending.is_large || self.0.ending.is_boundless()
    }

    /// `None` for a quantity that is not at the end, and if the reference was given up.
    pub(crate) fn forecast<V: State>(
        &self,
        run: &Run<'_, '_, V>,
        qoi: &Quantity<'_, V>,
    ) -> Result<Option<Forecast>> {
        let (ending, y) = (&self.0.ending, run.trajectory.final_state().values());
        if !qoi.is_at_end() || ending.is_boundless() {
            return Ok(None);
        }
        let (mut context, mut weights) = (Context::new(run.engine.model)?, vec![0.0; y.len()]);
        let end = qoi.read(
            &mut context,
            When::AtEnd,
            run.trajectory.final_time(),
            [&ending.z, y],
            &mut weights,
        )?;
        let [uncertainty] = context
            .sum(sums([&weights, &ending.uncertainty], |[weight, own]| {
                [(weight * own).abs()]
            }))?;
        Ok(Some(Forecast {
            exact: end.value + end.gain,
            uncertainty,
        }))
    }

    /// Adds the adjoint.
    pub(crate) fn complete<V: State>(
        self,
        run: &Run<'_, '_, V>,
        qois: &[&Quantity<'_, V>],
        options: &EstimateOptions,
    ) -> Result<Vec<Estimate<V>>> {
        let (mut record, mut context) = (self.0, Context::new(run.engine.model)?);
        let mut sweeps = Sweeps {
            run,
            qois,
            context: &mut context,
            stats: record.stats,
            given_up: None,
        };
        let checking = (!options.refine).then(|| options.for_checking());
        let refined = checking.as_ref().unwrap_or(options);
        let mut verdicts = sweeps.take(&record, refined, &[])?;
        if !options.is_rough
            && let Some(caps) = caps(&verdicts, options.extra_digits)
        {
            drop(record);
            record = Record::new(
                run,
                &requests(run, qois)?,
                Precision {
                    extra_digits: options.extra_digits,
                    caps: Some(caps),
                },
                options.memory_budget,
            )?;
            sweeps.stats += record.stats;
            for (verdict, finer) in sweeps
                .take(&record, refined, &verdicts)?
                .into_iter()
                .zip(&mut verdicts)
            {
                // A finer reference may run out of work where the first did not.
                if verdict.estimate.doubt != Some(Doubt::WorkLimit) {
                    *finer = verdict;
                }
            }
        }
        let mut estimates = Vec::from_iter(verdicts.into_iter().map(|verdict| verdict.estimate));
        if !options.refine {
            for (own, estimate) in sweeps
                .take(&record, options, &[])?
                .into_iter()
                .zip(&mut estimates)
            {
                let refined = std::mem::replace(estimate, own.estimate);
                compare(sweeps.context, estimate, &refined)?;
            }
        }
        for (estimate, qoi) in estimates.iter_mut().zip(qois) {
            estimate.stats = sweeps.stats;
            if qoi.parameters.is_some() && !estimate.gradient_is_reliable {
                estimate.doubt.get_or_insert(Doubt::UnresolvedGradient);
            }
        }
        Ok(estimates)
    }
}

/// If some estimate would gain by a finer reference, the change of each component that would move one
/// such by as much as its error.
fn caps<V: State>(verdicts: &[Verdict<V>], extra_digits: u32) -> Option<Vec<f64>> {
    let mut caps = None;
    for Verdict {
        estimate,
        reducible,
        hidden,
        wants_confirming,
        peaks,
    } in verdicts
    {
        let is_mendable = match estimate.doubt {
            None | Some(Doubt::UnresolvedReference) => true,
            // Where the adjoint shows that the reference has lost the solution too, the problem is chaotic.
            Some(Doubt::Nonlinearity) => peaks.is_none() || *reducible < estimate.error.abs(),
            _ => false,
        };
        // Without an adjoint the uncertainty is far more pessimistic.
        let share = if peaks.is_some() {
            CERTAIN
        } else {
            RELIABLE_SHARE - CERTAIN
        };
        let wanted = share * 0.1_f64.powi(extra_digits as i32) * estimate.error.abs();
        if is_mendable && (*wants_confirming || *reducible > wanted.max(10.0 * estimate.rounding)) {
            let caps =
                caps.get_or_insert_with(|| vec![f64::INFINITY; estimate.gradient.values().len()]);
            caps.iter_mut()
                .zip(peaks.iter().flatten())
                .for_each(|(cap, peak)| *cap = cap.min(estimate.error.abs().max(*hidden) / peak));
        }
    }
    caps
}

struct Sweeps<'s, 'p, 'q, V> {
    run: &'s Run<'s, 'p, V>,
    qois: &'s [&'s Quantity<'q, V>],
    context: &'s mut Context<'p, V>,
    stats: Stats,
    /// A sweep whose adjoints were all given up, for quantities that a reference alone can find.
    given_up: Option<SweepFindings>,
}

impl<V: State> Sweeps<'_, '_, '_, V> {
    fn sweep(&mut self, record: &Record, options: &EstimateOptions) -> Result<SweepFindings> {
        let findings = sweep(self.run, record, self.qois, options)?;
        self.stats += findings.stats;
        let mut each = findings.quantities.iter().zip(self.qois);
        if each.all(|((found, _), qoi)| {
            found.adjoint_error > USELESS_ADJOINT && qoi.is_at_end() && qoi.parameters.is_none()
        }) {
            self.given_up = Some(findings.clone());
        }
        Ok(findings)
    }

    /// Another sweep would cost more than the first, and give its adjoints up again.
    fn revise(&mut self, mut findings: SweepFindings, record: &Record) -> Result<SweepFindings> {
        let (t, y) = (
            self.run.trajectory.final_time(),
            self.run.trajectory.final_state().values(),
        );
        for ((found, _), qoi) in findings.quantities.iter_mut().zip(self.qois) {
            let states = [&record.ending.z, y];
            found.revise(
                qoi.read(
                    self.context,
                    When::AtEnd,
                    t,
                    states,
                    &mut vec![0.0; y.len()],
                )?
                .gain,
            );
        }
        Ok(findings)
    }

    /// `coarser` is what a first reference gave, if there was one.
    fn take(
        &mut self,
        record: &Record,
        options: &EstimateOptions,
        coarser: &[Verdict<V>],
    ) -> Result<Vec<Verdict<V>>> {
        let findings = match self.given_up.take().filter(|_| !coarser.is_empty()) {
            Some(findings) => self.revise(findings, record)?,
            None => self.sweep(record, options)?,
        };
        let mut judge = Judge {
            context: self.context,
            record,
            options,
            reached: &findings.reached,
            misdeclared: findings.misdeclared,
        };
        let each = findings.quantities.into_iter().zip(self.qois).enumerate();
        each.map(|(index, ((found, phi), qoi))| {
            judge.judge(
                qoi,
                found,
                &phi,
                coarser.get(index).map(|own| &own.estimate),
            )
        })
        .collect()
    }
}
