//! What parameters change of a quantity through a jump or a root.

use super::{Saltation, hamiltonian};
use crate::error::{Result, check_size};
use crate::estimate::dependence::Integral;
use crate::estimate::differences::Changed;
use crate::estimate::track::Track;
use crate::problem::{Context, Model};
use crate::reference::{Business, Root};
use crate::span::rounding;
use crate::step::slope;
use crate::vector::State;
use crate::vector::rows::{dot, offset, sums};

/// A parameter's stride changes a smooth term by some 1e-5 of itself. One that it changes by this share
/// has switched.
const SWITCH: f64 = 1e-2;

impl<V: State> Saltation<'_, V> {
    /// `pulled` is the adjoint before the jump of this `number`.
    pub(super) fn differentiate_jump(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        number: usize,
        pulled: &[f64],
    ) -> Result<()> {
        let Track {
            qoi,
            adjoint,
            found,
            last_read,
            ..
        } = track;
        let Some(parameters) = &qoi.parameters else {
            return Ok(());
        };
        // The change may read algebraic unknowns, whose motion is in no term.
        let mut drift = vec![0.0; pulled.len()];
        if context.has_constraints() {
            slope(
                context,
                (self.sides[0], self.before.values()),
                -self.length,
                &mut drift,
            )?;
            context.with_mass(|mass| mass.keep_algebraic(&mut drift, false));
        }
        parameters.add_changes(&mut found.parameters, |members| {
            for member in members {
                check_size("a family's list of jumps", context.model.jumps, member.jumps)?;
            }
            let size = self.resized(context, members, &self.before, &adjoint.inflow)?;
            let shift_of = |number: usize| members[1].jump(number).time - members[0].jump(number).time;
            let shift = shift_of(number);
            if shift == 0.0 {
                return Ok(Integral::of_change(&[size], true));
            }
            // Between the two times the neighbour has its own terms, which may switch with its jump.
            let t = members[0].jump(number).time + 0.5 * shift;
            let early = hamiltonian(context, members[1], qoi, (t, self.before.values()), pulled)?;
            let early = shift * (early + dot(pulled, &drift));
            let late = shift * hamiltonian(context, members[1], qoi, (t, self.after), &adjoint.inflow)?;
            // The quantity jumps as the jump passes the time at which it is read, or another change.
            let mut is_smooth = *last_read != self.station.time;
            for other in self.neighbours {
                is_smooth &= matches!(other.business, Business::Jump(other) if shift_of(other) == shift)
                    || self.commutes_with(context, other.business)?;
            }
            Ok(Integral::of_change(&[size, [early; 2], [-late; 2]], is_smooth))
        })
    }

    /// The reset is differenced `about` a state, and the event's function has this rate of `approach`.
    pub(super) fn differentiate_root(
        &self,
        context: &mut Context<'_, V>,
        track: &mut Track<V>,
        root: Root,
        [lambda, approach]: [f64; 2],
        about: &V,
    ) -> Result<()> {
        let Track {
            qoi,
            adjoint,
            found,
            ..
        } = track;
        let Some(parameters) = &qoi.parameters else {
            return Ok(());
        };
        parameters.add_changes(&mut found.parameters, |members| {
            let mut values = [0.0; 2];
            for (value, member) in values.iter_mut().zip(members) {
                check_size(
                    "a family's list of events",
                    context.model.events.len(),
                    member.events.len(),
                )?;
                *value = member
                    .events
                    .at(root.event)
                    .value(self.visit.time, &self.before)?;
            }
            let (size, change) = (
                self.resized(context, members, about, &adjoint.inflow)?,
                values[1] - values[0],
            );
            let is_smooth =
                change == 0.0 || !self.moves_a_switch(context, members, -change / approach)?;
            Ok(Integral::of_change(
                &[size, [lambda * change; 2]],
                is_smooth,
            ))
        })
    }

    /// Whether the members' terms differ by a switch, halfway to a root that has moved by `shift`. That
    /// would be counted both here and with the terms.
    fn moves_a_switch(
        &self,
        context: &mut Context<'_, V>,
        members: [Model<'_, V>; 2],
        shift: f64,
    ) -> Result<bool> {
        let mut compare = |stride: f64| -> Result<[f64; 2]> {
            let [mut z, mut centre, mut moved] = [(); 3].map(|()| vec![0.0; self.slope.len()]);
            offset(&mut z, self.before.values(), stride, self.slope);
            for (member, slope) in members.into_iter().zip([&mut centre, &mut moved]) {
                context.slope_of(member.terms, self.visit.time + stride, &z, slope)?;
            }
            Ok(sums([&centre, &moved], |[centre, moved]| {
                [(moved - centre).abs(), centre.abs().max(moved.abs())]
            }))
        };
        let [change, size] = compare(0.5 * shift)?;
        // A term that is only stiff changes as much on the other side of the root.
        Ok(change > SWITCH * size && compare(-0.5 * shift)?[0] < 0.5 * change)
    }

    /// Whether this station's change and another give one state in either order.
    fn commutes_with(&self, context: &mut Context<'_, V>, other: Business) -> Result<bool> {
        let [Some(first), Some(second)] =
            [self.station.business, other].map(|own| own.change(context.model))
        else {
            return Ok(true);
        };
        let [mut one, mut another] = [(); 2].map(|()| self.before.clone());
        for (y, changes) in [(&mut one, [first, second]), (&mut another, [second, first])] {
            for change in changes {
                context.change(change, self.visit.time, y)?;
            }
        }
        let mut pairs = one.values().iter().zip(another.values());
        Ok(pairs.all(|(one, another)| (one - another).abs() <= rounding(*one)))
    }

    /// What the second member's own change of the state `before` does to the quantity, beside the first's.
    fn resized(
        &self,
        context: &mut Context<'_, V>,
        members: [Model<'_, V>; 2],
        before: &V,
        phi: &[f64],
    ) -> Result<[f64; 2]> {
        let [Some(centre), Some(moved)] =
            members.map(|member| self.station.business.change(member))
        else {
            return Ok([0.0; 2]);
        };
        Changed::new(context, centre, self.visit.time, before.clone())?.miss(
            context,
            moved,
            self.visit.time,
            phi,
        )
    }
}
