//! Bringing `Z` onto its own root of an event, by Newton's method on the end of its last leg.

use super::{Journey, OnRoot};
use crate::error::{Result, UnlessRecoverable};
use crate::reference::itinerary::{Business, Root};
use crate::reference::march::Leg;
use crate::span::rounding;
use crate::step::{Interval, one_sided};
use crate::vector::rows::{add, offset};

/// Enough for bisection alone to come within a glide, and for the slow approach to a double root.
const MAX_ITERATIONS: usize = 40;
/// Over this share of a part, `Z` follows its tangent. The error of that is about this share of the way.
pub(crate) const GLIDE: f64 = 1e-5;
/// A leg towards a root that is still ahead is at most this many parts long.
const MAX_EXTENSION: f64 = 2.0;
/// At a double root the rate goes as the root of the error, so from the run's time to that of `Z` it falls
/// some five times. At a simple one it hardly changes.
const GRAZING_RATIO: f64 = 2.0;

impl Journey<'_> {
    /// Looks into the roots that the last leg has passed.
    pub(super) fn heed_arrivals(&mut self) -> Result<()> {
        if self.is_lost() || self.reference.lookout.arrivals().next().is_none() {
            return Ok(());
        }
        let has_arrived = |root: &Root| {
            self.reference
                .lookout
                .arrivals()
                .any(|own| own.0 == root.event)
        };
        let Some(root) = self
            .roots_ahead()
            .next()
            .map(|next| next.1)
            .filter(has_arrived)
        else {
            if self.has_strangers() {
                self.give_up();
            }
            return Ok(());
        };
        self.locate(root)?;
        if self.is_put_off(root) && self.at.waiting.take().is_some() {
            self.reference.lookout.retire();
            self.reference.start_afresh()?;
            self.at.station = self.itinerary.stations.len();
        }
        Ok(())
    }

    /// Whether an event has arrived that the run did not meet next, or together with the next.
    fn has_strangers(&self) -> bool {
        let time = self.roots_ahead().next().map(|next| next.0);
        let twins = || self.roots_ahead().take_while(|root| Some(root.0) == time);
        let mut arrivals = self.reference.lookout.arrivals();
        arrivals.any(|(event, _)| twins().all(|twin| twin.1.event != event))
    }

    /// With the times at which the run met them.
    fn roots_ahead(&self) -> impl Iterator<Item = (f64, Root)> {
        let ahead = self.itinerary.stations[self.at.station..].iter();
        ahead.filter_map(|station| match station.business {
            Business::Root(root) => Some((station.time, root)),
            _ => None,
        })
    }

    /// Puts `Z` on the root, unless it is there or is lost.
    pub(super) fn locate(&mut self, root: Root) -> Result<()> {
        if self.at.waiting.is_some() || self.is_lost() {
            return Ok(());
        }
        self.at.waiting = self.close_in(root).unless_recoverable()?.flatten();
        if self.at.waiting.is_none() || self.has_strangers() {
            self.give_up();
        } else if self.is_put_off(root) {
            self.delays[self.itinerary.stations.len() - 1] = self.at.time - self.itinerary.end;
        }
        Ok(())
    }

    fn close_in(&mut self, root: Root) -> Result<Option<OnRoot>> {
        let (itinerary, mut first_rate) = (self.itinerary, None);
        let span = itinerary.span;
        for _ in 0..MAX_ITERATIONS {
            let (time, reach) = (self.at.time, self.reference.reach);
            let slope = self.slope()?;
            let (value, rate) = self.approach(root, &slope)?;
            let (is_closing, target) = (
                root.sign * rate * span.direction() < 0.0,
                time - value / rate,
            );
            let arrival = self
                .reference
                .lookout
                .arrivals()
                .find(|own| own.0 == root.event);
            let is_last = arrival.is_none_or(|(_, [behind, _])| (time - behind).abs() <= reach);
            let first_rate = *first_rate.get_or_insert(rate);
            let is_within_a_glide = itinerary.is_same_time(time, target)
                || (target - time).abs() <= GLIDE * reach
                    && itinerary.up_to_a_stop(time, target) == target
                    && !(itinerary.is_stop(time) && span.is_before(time, target))
                    && span.contains(target);
            if is_closing && is_last && is_within_a_glide {
                let ratio = (first_rate / rate).abs();
                self.reference.lookout.has_grazed |= ratio > GRAZING_RATIO;
                return self.glide(root, slope, rate).map(Some);
            }
            if arrival.is_none() && root.sign * value > 0.0 {
                if !is_closing || time == span.end {
                    break;
                }
                let end =
                    time + (target - time).abs().min(MAX_EXTENSION * reach) * span.direction();
                let end =
                    itinerary.up_to_a_stop(time, if span.contains(end) { end } else { span.end });
                self.cross(end, [self.at.node; 2], true, None)?;
            } else {
                let Some(start) = self.leg_start else { break };
                let [behind, ahead] = arrival.map_or([start, time], |own| own.1);
                let is_inside = span.is_before(behind, target) && span.is_before(target, ahead);
                self.shorten(
                    start,
                    if is_closing && is_inside {
                        target
                    } else {
                        behind.midpoint(ahead)
                    },
                )?;
            }
            if self.is_lost() {
                break;
            }
        }
        Ok(None)
    }

    /// Takes the last leg again, to an earlier `end`.
    fn shorten(&mut self, start: f64, end: f64) -> Result<()> {
        self.reference.rewind();
        self.at.time = end;
        if let Some(leg) = self
            .reference
            .path
            .as_mut()
            .and_then(|path| path.last_leg())
        {
            leg.times[1] = end;
        }
        if start == end {
            return Ok(());
        }
        self.follow(
            Leg::new(&self.itinerary.stops, [start, end], true, None),
            None,
        )
    }

    fn slope(&mut self) -> Result<Vec<f64>> {
        // At a stop, a term has the value that it came with.
        let behind = self.at.time - self.reference.reach * self.itinerary.span.direction();
        let (inside, _) = one_sided(
            &self.itinerary.stops,
            Interval::between(behind, self.at.time),
        );
        self.reference.slope(inside.end).map(<[f64]>::to_vec)
    }

    /// The event's value at `Z`, and its rate along the `slope`.
    fn approach(&mut self, root: Root, slope: &[f64]) -> Result<(f64, f64)> {
        let (time, z, equation) = (
            self.at.time,
            &self.reference.z,
            &mut *self.reference.equation,
        );
        let length = (GLIDE * self.reference.reach).max(16.0 * rounding(time));
        let (value, mut moved) = (equation.event(root.event, time, z)?, z.clone());
        let mut chords = Vec::new();
        for stride in [length, -length].map(|stride| (time + stride) - time) {
            offset(&mut moved, z, stride, slope);
            let sample = equation
                .event(root.event, time + stride, &moved)
                .unless_recoverable()?;
            chords.extend(sample.map(|sample| (sample - value) / stride));
        }
        Ok((value, chords.iter().sum::<f64>() / chords.len() as f64))
    }

    /// Moves along the tangent onto the root. The second move takes out what the first has rounded.
    fn glide(&mut self, root: Root, slope: Vec<f64>, rate: f64) -> Result<OnRoot> {
        let (start, mut glide) = (self.at.time, 0.0);
        for _ in 0..2 {
            let reference = &mut self.reference;
            let stride = -reference
                .equation
                .event(root.event, self.at.time, &reference.z)?
                / rate;
            add(&mut reference.z, stride, &slope);
            glide += stride;
            self.at.time = start + glide;
        }
        let miss = GLIDE * glide.abs() + rounding(start.abs() + self.reference.reach);
        Ok(OnRoot { slope, glide, miss })
    }
}
