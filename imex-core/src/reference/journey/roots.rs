//! Bringing `Z` onto its own root of an event, by moving the end of its last leg to where
//! the tangent there meets the root.

use super::{Journey, OnRoot};
use crate::error::{Result, UnlessRecoverable};
use crate::reference::itinerary::{Business, Root};
use crate::reference::lookout::{ON_ROOT_ULPS, blur};
use crate::reference::march::{Leg, Reference};
use crate::reference::tangent::Tangent;
use crate::span::rounding;
use crate::span::up_to_a_stop;
use crate::step::{Interval, one_sided};
use crate::vector::rows::add;

/// Enough for bisection alone to come within a glide, and for the slow approach to a double root.
const MAX_ITERATIONS: usize = 40;
/// Over this share of a substep, `Z` follows its tangent. The error of that is about this share of the way.
pub(crate) const GLIDE: f64 = 1e-5;
/// A leg towards a root that is still ahead is at most this many substeps long.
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
        let (span, mut first_rate, mut is_grazing) = (self.itinerary.span, None, false);
        for _ in 0..MAX_ITERATIONS {
            let (time, slope) = (self.at.time, self.slope()?);
            let reach = self.reference.reach * span.direction();
            let shortest = (GLIDE * reach.abs()).max(rounding(time)).copysign(reach);
            let Reference {
                equation,
                z,
                lookout,
                ..
            } = &mut self.reference;
            let mut tangent = Tangent {
                equation: *equation,
                root,
                time,
                z,
                slope: &slope,
            };
            let (distance, stride) = (
                tangent.distance(0.0)?,
                tangent.find_root(shortest, MAX_EXTENSION * reach)?,
            );
            let rate = (distance - tangent.distance(-shortest)?) / shortest.abs();
            // Past the root, a term may have switched.
            if distance > 0.0 {
                let first_rate: f64 = *first_rate.get_or_insert(rate);
                is_grazing = first_rate.abs() > GRAZING_RATIO * rate.abs();
            }
            let arrival = lookout
                .arrivals()
                .find(|own| own.0 == root.event)
                .map(|own| own.1);
            let is_last = arrival.is_none_or(|[behind, _]| (time - behind).abs() <= reach.abs());
            if let Some(glide) = stride.filter(|&stride| is_last && self.may_glide(stride)) {
                let Reference {
                    equation,
                    z,
                    lookout,
                    ..
                } = &mut self.reference;
                add(z, glide, &slope);
                self.at.time += glide;
                lookout.has_grazed |= is_grazing;
                lookout.reconsider(*equation, self.at.time, z)?;
                let miss = rounding(time.abs() + reach.abs()).copysign(reach);
                let blurred = blur(*equation, root.event, (self.at.time, z), &[])?
                    / (ON_ROOT_ULPS * rate.abs());
                // A function that jumps has no rate to tell by.
                let rounding =
                    if blurred.is_finite() { blurred } else { 0.0 }.max(f64::EPSILON * time.abs());
                return Ok(Some(OnRoot {
                    slope,
                    glide,
                    miss,
                    rounding,
                }));
            }
            if arrival.is_none() && distance > 0.0 {
                if rate > 0.0 || time == span.end {
                    break;
                }
                let end = time + stride.unwrap_or(MAX_EXTENSION * reach);
                let end = if span.contains(end) { end } else { span.end };
                self.cross(
                    up_to_a_stop(&self.itinerary.stops, time, end),
                    [self.at.node; 2],
                    true,
                    None,
                )?;
            } else {
                let Some(start) = self.leg_start else { break };
                let [behind, ahead] = arrival.unwrap_or([start, time]);
                let is_inside =
                    |end: &f64| span.is_before(behind, *end) && span.is_before(*end, ahead);
                let end = stride.map(|stride| time + stride).filter(is_inside);
                self.shorten(start, end.unwrap_or(behind.midpoint(ahead)))?;
            }
            if self.is_lost() {
                break;
            }
        }
        Ok(None)
    }

    /// Whether the tangent holds so far. At a stop, a term may jump.
    fn may_glide(&self, stride: f64) -> bool {
        let (itinerary, time) = (self.itinerary, self.at.time);
        let end = time + stride;
        let leaves_a_stop = itinerary.is_stop(time) && itinerary.span.is_before(time, end);
        let is_smooth = !leaves_a_stop
            && up_to_a_stop(&itinerary.stops, time, end) == end
            && itinerary.span.contains(end);
        itinerary.is_same_time(time, end)
            || is_smooth && stride.abs() <= GLIDE * self.reference.last_substep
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
}
