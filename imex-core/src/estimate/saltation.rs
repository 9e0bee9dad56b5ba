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

use super::contributions::GRADIENT_ERROR;
use super::differences::{Changed, gradient, rate, stride_in_time};
use super::qoi::When;
use super::track::Track;
use crate::error::{ErrorKind, Result, check_size};
use crate::problem::{Context, Event, Model};
use crate::reference::{Business, GLIDE, Root, Station, Visit};
use crate::vector::State;
use crate::vector::rows::{add, dot, offset, sums};

/// The error of a glide, over its share of the part before it. Rates can change ten times in a part.
const GLIDE_ERROR: f64 = 10.0 * GLIDE;

/// `Z` at a station that is no observation.
pub(super) struct Saltation<'a, V> {
    pub(super) station: Station,
    pub(super) visit: Visit,
    /// The times just before and just after, at which a term has its value on each side.
    pub(super) sides: [f64; 2],
    pub(super) before: V,
    pub(super) slope: &'a [f64],
    pub(super) after: &'a [f64],
    /// A time within which the solution changes.
    pub(super) length: f64,
}

impl<V: State> Saltation<'_, V> {
    /// `weight` is that of a root's time in the quantity.
    pub(super) fn cross(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        weight: f64,
    ) -> Result<()> {
        let phi = track.adjoint.inflow.clone();
        let changed = self.changed(context.model);
        let mut pulled = changed
            .as_ref()
            .map_or_else(|| phi.clone(), |own| own.pull_back(context, &phi));
        match self.station.business {
            Business::Root(root) => self.cross_root(context, track, (root, weight), &mut pulled)?,
            Business::Jump(jump) => self.cross_jump(context, track, jump, &pulled)?,
            Business::Observation => {}
        }
        if !pulled.iter().all(|phi| phi.is_finite()) {
            return Err(ErrorKind::NotFinite {
                what: "the adjoint",
            }
            .at(self.visit.time));
        }
        track.jump_to(pulled);
        Ok(())
    }

    fn changed<'s>(&'s self, model: Model<'s, V>) -> Option<Changed<'s, V>> {
        Some(Changed {
            change: self.station.business.change(model)?,
            time: self.visit.time,
            before: &self.before,
            after: self.after,
        })
    }

    /// Adds `lambda h_y` to the adjoint that is `pulled` back through any reset.
    fn cross_root(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        (root, weight): (Root, f64),
        pulled: &mut [f64],
    ) -> Result<()> {
        let (model, t, phi) = (context.model, self.visit.time, &track.adjoint.inflow);
        let (event, before) = (&model.events[root.event], self.before.values());
        let mut numerator = -weight;
        if event.reset.is_some() || root.is_end {
            let integrand =
                track
                    .qoi
                    .evaluate(context, When::Throughout, self.sides[0], before, None)?;
            numerator -= dot(pulled, self.slope) + integrand;
            if !root.is_end {
                numerator += hamiltonian(context, track, self.sides[1], self.after, phi)?;
            }
        }
        if let Some(own) = self.changed(model) {
            numerator -= rate(
                |t| Ok(own.miss(context, own.change, t, phi)?[0]),
                t,
                self.length,
            )?;
        }
        let mut normal = vec![0.0; phi.len()];
        gradient(
            |y| (event.function)(t, y),
            &mut self.before.clone(),
            &mut normal,
        );
        let approach =
            rate(|t| event.value(t, &self.before), t, self.length)? + dot(&normal, self.slope);
        if !self.is_smooth(event, approach)? {
            track.lose_adjoint();
            return Ok(());
        }
        let lambda = numerator / approach;
        add(pulled, lambda, &normal);

        let [motion, leverage] = sums([pulled, self.slope, before], |[phi, slope, z]| {
            [(phi * slope).abs(), (phi * z).abs()]
        });
        let motion = motion + numerator.abs();
        track.found.residual_squares += (GLIDE_ERROR * self.visit.glide * motion).powi(2);
        track.found.rounding_squares += (f64::EPSILON * (leverage + t.abs() * motion)).powi(2);
        let Some(parameters) = &track.qoi.parameters else {
            return Ok(());
        };
        parameters.add_changes(&mut track.found.parameters, |members| {
            let mut values = [0.0; 2];
            for (value, member) in values.iter_mut().zip(members) {
                check_size(
                    "a family's list of events",
                    model.events.len(),
                    member.events.len(),
                )?;
                *value = member.events[root.event].value(t, &self.before)?;
            }
            let moved = lambda * (values[1] - values[0]);
            let [size, magnitude] = self.resized(context, members, phi)?;
            Ok([size + moved, magnitude + moved.abs()])
        })
    }

    /// Whether the event's function has this `rate` on both sides of the root, as one that jumps, has a
    /// kink or is flat there has not.
    fn is_smooth(&self, event: &Event<V>, rate: f64) -> Result<bool> {
        let (t, mut moved) = (self.visit.time, self.before.clone());
        let (centre, length) = (
            event.value(t, &self.before)?,
            stride_in_time(t, self.length),
        );
        for stride in [length, -length].map(|stride| (t + stride) - t) {
            offset(moved.values_mut(), self.before.values(), stride, self.slope);
            let chord = (event.value(t + stride, &moved)? - centre) / stride;
            if rate == 0.0 || (chord - rate).abs() > GRADIENT_ERROR * rate.abs() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Only parameters can move a jump's time.
    fn cross_jump(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        jump: usize,
        pulled: &[f64],
    ) -> Result<()> {
        let Some(parameters) = &track.qoi.parameters else {
            return Ok(());
        };
        let (mut integrals, mut is_moved) = (std::mem::take(&mut track.found.parameters), false);
        let (count, phi) = (context.model.jumps.len(), &track.adjoint.inflow);
        let outcome = parameters.add_changes(&mut integrals, |members| {
            for member in members {
                check_size("a family's list of jumps", count, member.jumps.len())?;
            }
            let [size, magnitude] = self.resized(context, members, phi)?;
            let shift = members[1].jumps[jump].time - members[0].jumps[jump].time;
            if shift == 0.0 {
                return Ok([size, magnitude]);
            }
            is_moved = true;
            // A term that switches at the same time is differenced on its own.
            let t = if shift > 0.0 {
                self.sides[0].max(self.sides[1])
            } else {
                self.sides[0].min(self.sides[1])
            };
            let early = hamiltonian(context, track, t, self.before.values(), pulled)? * shift;
            let late = hamiltonian(context, track, t, self.after, phi)? * shift;
            Ok([size + early - late, magnitude + early.abs() + late.abs()])
        });
        track.found.parameters = integrals;
        if is_moved && track.last_read == self.station.time {
            // The quantity jumps as the jump passes the time at which it is read.
            track.found.gradient_error = f64::INFINITY;
        }
        outcome
    }

    /// What the second of two members' own change does to the quantity, beside that of the first.
    fn resized(
        &self,
        context: &mut Context<'_, V>,
        members: [Model<'_, V>; 2],
        phi: &[f64],
    ) -> Result<[f64; 2]> {
        let (business, t) = (self.station.business, self.visit.time);
        let [Some(centre), Some(moved)] = members.map(|member| business.change(member)) else {
            return Ok([0.0; 2]);
        };
        let mut after = self.before.clone();
        context.change(centre, t, &mut after)?;
        let centre = Changed {
            change: centre,
            time: t,
            before: &self.before,
            after: after.values(),
        };
        centre.miss(context, moved, t, phi)
    }
}

fn hamiltonian<V: State>(
    context: &mut Context<'_, V>,
    track: &Track<V>,
    t: f64,
    z: &[f64],
    phi: &[f64],
) -> Result<f64> {
    let mut slope = vec![0.0; z.len()];
    context.slope(t, z, &mut slope)?;
    Ok(dot(phi, &slope) + track.qoi.evaluate(context, When::Throughout, t, z, None)?)
}
