//! The sweep at observations, jumps and roots, and where the run and the reference differ in time.

use super::Sweep;
use crate::adjoint::Step;
use crate::error::{Result, UnlessRecoverable};
use crate::estimate::quantity::{Linearised, When};
use crate::estimate::saltation::Saltation;
use crate::estimate::subinterval::Cover;
use crate::estimate::track::Track;
use crate::reference::{Business, Path, Station, Visit};
use crate::step::{Interval, one_sided};
use crate::vector::State;
use crate::vector::rows::add;

impl<V: State> Sweep<'_, '_, '_, '_, V> {
    /// Goes back across a station. It is in a `step`, unless it is at the start of the span.
    pub(super) fn visit(&mut self, path: &Path, visit: Visit, step: Option<&Step>) -> Result<()> {
        let station = self.record.itinerary.stations[visit.station];
        let [.., after] = path.states_at(visit);
        let inside = step.filter(|step| step.interval.end != station.time);
        self.resolution.start_afresh(visit.time);
        self.at.start_afresh(path.leads_to(visit));
        if station.business != Business::Observation {
            return self.cross_change(path, visit, inside.is_some());
        }
        let y = match inside {
            Some(step) => {
                // As `Solution::at` finds it.
                self.dense.forget();
                let node = (step.interval, step.y[0]);
                let interpolant = self.run.trajectory.interpolant(step.interval.start);
                self.dense
                    .at(&self.run.engine, node, interpolant, station.time)?
                    .values()
                    .to_vec()
            }
            None => step.map_or(after, |step| step.after).to_vec(),
        };
        self.observe(
            station.time,
            (!visit.is_lost).then_some(after),
            &y,
            inside.is_some(),
        )
    }

    /// Takes each adjoint back across a root or a jump.
    fn cross_change(&mut self, path: &Path, visit: Visit, is_inside_a_step: bool) -> Result<()> {
        let station = self.record.itinerary.stations[visit.station];
        let [before, slope, after] = path.states_at(visit);
        self.terms.forget();
        let length = self
            .resolution
            .usual_length()
            .copysign(self.run.span().direction());
        let inside_of = |start: f64, end: f64| {
            one_sided(&self.run.engine.stops, Interval::between(start, end)).0
        };
        let saltation = Saltation {
            station,
            visit,
            sides: [
                inside_of(visit.time - length, visit.time).end,
                inside_of(visit.time, visit.time + length).start,
            ],
            before: self.run.engine.model.initial.with_values(before),
            slope,
            after,
            length,
            neighbours: self.record.itinerary.at_time_of(visit.station),
        };
        for track in &mut self.tracks {
            let context = &mut self.terms.context;
            let weight = read_time_of_root(track, station, visit, is_inside_a_step);
            if visit.glide != 0.0 {
                let integrand = track.qoi.evaluate(
                    context,
                    When::Throughout,
                    saltation.sides[0],
                    before,
                    None,
                )?;
                track.add_unmatched([visit.glide * integrand, 0.0]);
            }
            if visit.is_lost
                || saltation
                    .cross(context, track, weight)
                    .unless_recoverable()?
                    .is_none()
            {
                track.lose_adjoint();
            }
            track.reduce_at(&mut self.terms, (saltation.sides[0], before))?;
        }
        Ok(())
    }

    /// Reads the run's state `y` at `time`, and `Z` if that is known.
    fn observe(
        &mut self,
        time: f64,
        z: Option<&[f64]>,
        y: &[f64],
        is_inside_a_step: bool,
    ) -> Result<()> {
        let (states, mut gradient) = ([z.unwrap_or(y), y], vec![0.0; y.len()]);
        for track in &mut self.tracks {
            while let Some((_, number)) = track.observations.pop_if(|next| next.0 == time) {
                let own = track.qoi.read(
                    &mut self.terms.context,
                    When::At(number),
                    time,
                    states,
                    &mut gradient,
                )?;
                track.read(time, own, is_inside_a_step);
                track.found.has_blind_observation |= z.is_none();
                let mut phi = std::mem::take(&mut track.adjoint.inflow);
                add(&mut phi, 1.0, &gradient);
                track.jump_to(phi);
                track.reduce_at(&mut self.terms, (time, states[0]))?;
            }
        }
        Ok(())
    }

    /// Integrates over a stretch of the run during which `Z` stands still.
    pub(super) fn cross_alone(&mut self, cover: Cover) -> Result<()> {
        let mut y = vec![0.0; self.terms.context.len()];
        for (&node, weight) in self.element.nodes.iter().zip(&self.element.weights) {
            let fraction = cover.at(node);
            self.retake.galerkin.sample(&[fraction], &mut y);
            self.terms.settle(&[cover.step.at(fraction)], &mut y)?;
            for track in self
                .tracks
                .iter_mut()
                .filter(|track| track.qoi.has_integral())
            {
                let t = cover.step.at(fraction);
                let integrand =
                    track
                        .qoi
                        .evaluate(&mut self.terms.context, When::Throughout, t, &y, None)?;
                track.add_unmatched([0.0, cover.length() * weight * integrand]);
            }
        }
        Ok(())
    }
}

/// Reads the station's time as often as the quantity counts it, and returns how often that is.
fn read_time_of_root<V: State>(
    track: &mut Track<'_, '_, V>,
    station: Station,
    visit: Visit,
    is_inside_a_step: bool,
) -> f64 {
    let weight = match station.business {
        Business::Root(root) if root.is_first => {
            let events = track.qoi.crossings.iter();
            events.filter(|&&event| event == root.event).count() as f64
        }
        _ => 0.0,
    };
    if weight != 0.0 {
        let gain = if visit.is_lost {
            0.0
        } else {
            weight * (visit.time - station.time)
        };
        let value = weight * station.time;
        let own = Linearised {
            value,
            gain,
            second_order: 0.0,
            exposure: gain.abs(),
            size: value.abs(),
        };
        track.read(station.time, own, is_inside_a_step);
    }
    weight
}
