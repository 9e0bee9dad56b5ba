//! The adjoint across a jump or a root.
//!
//! With `W(t, y)` the quantity as the state at `t` determines it, `phi` is the gradient of `W`, and
//! `H = phi . (f + g) + q` is the rate at which `W` falls with `t`, for the integrand `q`. A change `R` at
//! a fixed time has `W-(y) = W+(R(y))`. At a root of `h` that holds only where `h = 0`, so
//!
//! ```text
//! phi- = R_y^T phi+ + lambda h_y
//! lambda (h_t + h_y . y'-) = H+ - R_t . phi+ - c - (R_y^T phi+) . y'- - q-
//! ```
//!
//! where `c` is the weight of the root's time in the quantity. That is the transposed saltation matrix.

mod parameters;

use super::contributions::GRADIENT_ERROR;
use super::differences::{Changed, gradient, rate, stride_in_time};
use super::quantity::{Quantity, When};
use super::track::Track;
use crate::error::{Error, ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Model, Trigger};
use crate::reference::{Business, GLIDE, Root, Station, Visit};
use crate::span::rounding;
use crate::vector::State;
use crate::vector::rows::{add, dot, offset, sums};

/// The error of a glide, over its share of the segment before it. Rates can change ten times in a segment.
const GLIDE_ERROR: f64 = 10.0 * GLIDE;
/// This many roundings past a root, a term that switches there has switched.
const CLEARANCE: f64 = 16.0;

/// `Z` at a station that is no observation.
pub(super) struct Saltation<'a, V> {
    pub(super) station: Station,
    pub(super) visit: Visit,
    /// All stations at that time.
    pub(super) neighbours: &'a [Station],
    /// The times just before and just after, at which a term has its value on each side.
    pub(super) sides: [f64; 2],
    pub(super) before: V,
    pub(super) slope: &'a [f64],
    pub(super) after: &'a [f64],
    /// A time within which the solution changes, with the sign of the run's direction.
    pub(super) length: f64,
}

/// An event's function about its root.
struct Surface {
    normal: Vec<f64>,
    /// Its rate along `Z`.
    approach: f64,
}

impl<V: State> Saltation<'_, V> {
    /// `weight` is that of a root's time in the quantity.
    pub(super) fn cross(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        weight: f64,
    ) -> Result<()> {
        let pulled = match self.station.business {
            Business::Root(root) => self.cross_root(context, track, root, weight)?,
            Business::Jump(jump) => {
                let changed = self.changed(context, self.before.clone())?;
                let pulled = pull_back(context, changed.as_ref(), &track.adjoint.inflow);
                self.differentiate_jump(context, track, jump, &pulled)?;
                pulled
            }
            Business::Observation => return Ok(()),
        };
        if !pulled.iter().all(|phi| phi.is_finite()) {
            return Err(self.no_adjoint());
        }
        track.jump_to(pulled);
        Ok(())
    }

    fn no_adjoint(&self) -> Error {
        ErrorKind::NotFinite {
            what: "the adjoint",
        }
        .at(self.visit.time)
    }

    /// The station's change, if it has one, about the state `before`.
    fn changed<'p>(
        &self,
        context: &mut Context<'p, V>,
        before: V,
    ) -> Result<Option<Changed<'p, V>>> {
        let change = self.station.business.change(context.model);
        change
            .map(|change| Changed::new(context, change, self.visit.time, before))
            .transpose()
    }

    /// Returns the adjoint before the root.
    fn cross_root(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        root: Root,
        weight: f64,
    ) -> Result<Vec<f64>> {
        let (t, before, phi) = (self.visit.time, self.before.values(), &track.adjoint.inflow);
        let event = &context.model.events.at(root.event);
        let Surface { normal, approach } = self.surface(event)?;
        let [size] = sums([&normal, before], |[normal, z]| [(normal * z).abs()]);
        let clearance =
            (CLEARANCE * rounding(t.abs() + size / approach.abs())).copysign(self.length);
        let mut changed = self.changed(context, self.before.clone())?;
        // A reset that tests whether the root has been reached is differenced just beyond it.
        if changed.is_some() && self.is_guarded(context, clearance)? {
            changed = self.changed(
                context,
                Changed::beyond(&self.before, self.after, &normal, -root.sign),
            )?;
        }
        let mut pulled = pull_back(context, changed.as_ref(), phi);

        let mut numerator = -weight;
        if event.reset.is_some() || root.is_end {
            let integrand =
                track
                    .qoi
                    .evaluate(context, When::Throughout, self.sides[0], before, None)?;
            numerator -= dot(&pulled, self.slope) + integrand;
        }
        if let Some(own) = &changed {
            numerator -= rate(
                |t| Ok(own.miss(context, own.change, t, phi)?[0]),
                t,
                self.length,
            )?;
        }
        if changed.is_some() && !root.is_end {
            let (mut slope, mut clear) = (vec![0.0; phi.len()], self.after.to_vec());
            context.slope(self.sides[1], self.after, &mut slope)?;
            add(&mut clear, clearance, &slope);
            numerator += hamiltonian(
                context,
                context.model,
                track.qoi,
                (self.sides[1] + clearance, &clear),
                phi,
            )?;
        }
        let lambda = numerator / approach;
        add(&mut pulled, lambda, &normal);

        let [motion, leverage] = sums([&pulled, self.slope, before], |[phi, slope, z]| {
            [(phi * slope).abs(), (phi * z).abs()]
        });
        let motion = motion + numerator.abs();
        track.found.residual_squares += (GLIDE_ERROR * self.visit.glide * motion).powi(2);
        track.found.rounding_squares += (f64::EPSILON * (leverage + t.abs() * motion)).powi(2);
        let about = changed.as_ref().map_or(&self.before, |own| &own.before);
        self.differentiate_root(context, track, root, [lambda, approach], about)?;
        Ok(pulled)
    }

    /// Whether the reset leaves the state alone so long before the root.
    fn is_guarded(&self, context: &mut Context<'_, V>, clearance: f64) -> Result<bool> {
        let mut early = self.before.clone();
        add(early.values_mut(), -clearance, self.slope);
        let mut reset = early.clone();
        if let Some(change) = self.station.business.change(context.model) {
            context
                .change(change, self.visit.time - clearance, &mut reset)
                .unless_recoverable()?;
        }
        Ok(reset.values() == early.values() && self.after != self.before.values())
    }

    /// Fails unless the function has one rate on both sides of the root, as one that jumps, has a kink or
    /// is flat there has not.
    fn surface(&self, event: &Trigger<'_, V>) -> Result<Surface> {
        let (t, mut moved) = (self.visit.time, self.before.clone());
        let mut normal = vec![0.0; self.slope.len()];
        gradient(|y| event.function.at(t, y), &mut moved, &mut normal);
        let approach =
            rate(|t| event.value(t, &self.before), t, self.length)? + dot(&normal, self.slope);
        let (centre, length) = (
            event.value(t, &self.before)?,
            stride_in_time(t, self.length),
        );
        for stride in [length, -length].map(|stride| (t + stride) - t) {
            offset(moved.values_mut(), self.before.values(), stride, self.slope);
            let chord = (event.value(t + stride, &moved)? - centre) / stride;
            if approach == 0.0 || (chord - approach).abs() > GRADIENT_ERROR * approach.abs() {
                return Err(self.no_adjoint());
            }
        }
        Ok(Surface { normal, approach })
    }
}

fn pull_back<V: State>(
    context: &mut Context<'_, V>,
    changed: Option<&Changed<V>>,
    phi: &[f64],
) -> Vec<f64> {
    changed.map_or_else(|| phi.to_vec(), |own| own.pull_back(context, phi))
}

/// `H` with the terms of a `member` of the family.
fn hamiltonian<V: State>(
    context: &mut Context<'_, V>,
    member: Model<'_, V>,
    qoi: &Quantity<V>,
    (t, z): (f64, &[f64]),
    phi: &[f64],
) -> Result<f64> {
    let mut slope = vec![0.0; z.len()];
    context.slope_of(member.terms, t, z, &mut slope)?;
    Ok(dot(phi, &slope) + qoi.evaluate(context, When::Throughout, t, z, None)?)
}
