//! What a track adds to its quantity: the integral, and what is read at stations.

use super::Track;
use crate::adjoint::{Adjoint, Element};
use crate::error::{ErrorKind, Result};
use crate::estimate::passage::Integrand;
use crate::estimate::quantity::{Linearised, When};
use crate::estimate::subinterval::Subinterval;
use crate::problem::Context;
use crate::vector::State;
use crate::vector::rows::row_mut;

impl<V: State> Track<'_, '_, V> {
    /// Starts a passage with the quantity's own integral, which is also the adjoint's source.
    pub(in crate::estimate) fn integrate(
        &mut self,
        context: &mut Context<'_, V>,
        element: &Element,
        at: &Subinterval,
    ) -> Result<()> {
        let varied = std::mem::take(&mut self.passage).integrand.variation;
        if !self.qoi.has_integral() {
            return Ok(());
        }
        let mut totals = [0.0; 4];
        self.shares.clear();
        for (column, &t) in at.times.iter().enumerate() {
            let z = at.row(&at.states, column);
            let Some(weight) = element.weights.get(column) else {
                self.shares
                    .push(self.qoi.evaluate(context, When::Throughout, t, z, None)?);
                continue;
            };
            let source = row_mut(&mut self.sources, column, z.len());
            let own = self.qoi.linearise(
                context,
                When::Throughout,
                t,
                [z, at.row(&at.galerkin, column)],
                source,
            )?;
            self.shares.push(own.value + own.gain);
            let mut own =
                [own.value, own.gain, own.second_order, own.exposure].map(|own| at.length * own);
            if let Some(times) = &at.run_times {
                let y = at.row(&at.galerkin, column);
                let value = at.run_length
                    * self
                        .qoi
                        .evaluate(context, When::Throughout, times[column], y, None)?;
                (own[0], own[1]) = (value, own[1] + (own[0] - value));
            }
            totals
                .iter_mut()
                .zip(own)
                .for_each(|(total, own)| *total += weight * own);
        }
        context.sum_all([&mut totals, &mut self.shares])?;
        if !totals.iter().sum::<f64>().is_finite() {
            return Err(ErrorKind::NotFinite {
                what: "the quantity of interest, or its gradient,",
            }
            .at(at.times[0]));
        }
        let [value, gain, second_order, exposure] = totals;
        let error = at.length.abs() * element.integrate(&self.shares).error;
        self.passage.integrand = Integrand {
            value,
            gain,
            second_order,
            // An integrand that switches has a gain and no gradient.
            exposure: exposure.abs().max(gain.abs()),
            error,
            variation: (!self.qoi.is_linear(When::Throughout)).then(|| {
                self.shares
                    .iter()
                    .map(|own| (own - self.shares[0]).abs())
                    .filter(|own| own.is_finite())
                    .fold(varied.unwrap_or(0.0), f64::max)
            }),
        };
        Ok(())
    }

    /// Adds what is read at a station to the quantity, and its gain to the step. It must come before the
    /// adjoint jumps.
    pub(in crate::estimate) fn read(&mut self, time: f64, own: Linearised, is_inside_a_step: bool) {
        if is_inside_a_step && self.outer.is_none() {
            self.outer = Some(Adjoint {
                predictor: None,
                ..self.adjoint.clone()
            });
        }
        let found = &mut self.found;
        (found.value, found.gain) = (found.value + own.value, found.gain + own.gain);
        found.exposure += own.exposure;
        found.rounding_squares +=
            (2.0 * f64::EPSILON * own.size).powi(2) + (f64::EPSILON * found.value).powi(2);
        self.step.error += own.gain;
        self.step.second_order += if is_inside_a_step {
            own.gain
        } else {
            own.second_order
        };
        self.last_read = time;
    }

    /// Adds a part of the integral that only `Z` has, or that only the run has.
    pub(in crate::estimate) fn add_unmatched(&mut self, [exact, computed]: [f64; 2]) {
        let gain = exact - computed;
        self.passage.integrand = Integrand {
            value: computed,
            gain,
            exposure: gain.abs(),
            ..Integrand::default()
        };
        self.add_integrand();
    }

    pub(super) fn add_integrand(&mut self) {
        let (
            Integrand {
                value,
                gain,
                second_order,
                exposure,
                error,
                ..
            },
            found,
        ) = (self.passage.integrand, &mut self.found);
        found.value += value;
        found.gain += gain;
        found.exposure += exposure;
        found.unresolved_integrand += error;
        found.rounding_squares +=
            (f64::EPSILON * value.abs().max(found.value.abs()) * f64::from(value != 0.0)).powi(2);
        self.step.error += gain;
        self.step.second_order += second_order;
    }
}
