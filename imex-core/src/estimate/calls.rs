//! The calls that give an estimate.

use std::borrow::Borrow;

use super::ingredient::Ingredient;
use super::options::EstimateOptions;
use super::qoi::Qoi;
use super::quantity::Quantity;
use super::requests::facets;
use super::result::Estimate;
use super::survey::Survey;
use crate::error::Result;
use crate::problem::System;
use crate::solve::{Run, Solution};
use crate::vector::{AsPlain, Lens, Plain, State, is_plain};

impl<P: System, H: Borrow<P>> Solution<'_, P, H> {
    /// Estimates the error in `qoi` that the time steps caused, with the default options.
    ///
    /// # Errors
    ///
    /// The quantity does not fit the state or the run, or a term lacks what its adjoint needs.
    /// Trouble that is not met everywhere gives an estimate that is not [reliable](Estimate::is_reliable).
    pub fn estimate(
        &self,
        qoi: &Qoi<'_, P::State, impl Ingredient<P::State> + ?Sized>,
    ) -> Result<Estimate<P::State>> {
        self.estimate_with(qoi, &EstimateOptions::default())
    }

    /// The same with other options.
    ///
    /// # Errors
    ///
    /// As for [`estimate`](Self::estimate), or an option is out of range.
    pub fn estimate_with(
        &self,
        qoi: &Qoi<'_, P::State, impl Ingredient<P::State> + ?Sized>,
        options: &EstimateOptions,
    ) -> Result<Estimate<P::State>> {
        Ok(self
            .estimate_each(std::slice::from_ref(qoi), options)?
            .swap_remove(0))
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
        self.estimate_each(qois, options)
    }

    fn estimate_each(
        &self,
        qois: &[Qoi<'_, P::State, impl Ingredient<P::State> + ?Sized>],
        options: &EstimateOptions,
    ) -> Result<Vec<Estimate<P::State>>> {
        if const { is_plain::<P::State>() } {
            let quantities = Vec::from_iter(qois.iter().map(Qoi::plain_quantity));
            let estimates = plain_estimates(&self.plain_run(), &quantities, options)?;
            Ok(Vec::from_iter(
                estimates.into_iter().map(|own| own.map(AsPlain::to_own)),
            ))
        } else {
            let quantities = Vec::from_iter(qois.iter().map(Qoi::own_quantity));
            estimate(&self.own_run(), &Vec::from_iter(&quantities), options)
        }
    }
}

#[inline(never)]
fn plain_estimates(
    run: &Run<'_, '_, Plain>,
    qois: &[Quantity<'_, Plain>],
    options: &EstimateOptions,
) -> Result<Vec<Estimate<Plain>>> {
    estimate(run, &Vec::from_iter(qois), options)
}

pub(crate) fn estimate<V: State>(
    run: &Run<'_, '_, V>,
    qois: &[&Quantity<'_, V>],
    options: &EstimateOptions,
) -> Result<Vec<Estimate<V>>> {
    run.check_parts(|| facets(qois, options))?;
    if qois.is_empty() {
        return Ok(Vec::new());
    }
    Survey::new(run, qois, options)?.complete(run, qois, options)
}
