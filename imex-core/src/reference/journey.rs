//! Taking `Z` along the run: from node to node, and through each station.
//!
//! `Z` meets each root at a time of its own, and never goes back in time. If it is early it waits there
//! for the run, and if it is late it goes on to the root and waits for the nodes that it has passed.

mod roots;

pub(crate) use roots::GLIDE;

use super::doubt::Doubt;
use super::effort::Effort;
use super::equation::Equation;
use super::itinerary::{Business, Itinerary, Root, Station};
use super::lookout::Lookout;
use super::march::{self, Leg, Reference};
use super::path::Visit;
use super::scale::Units;
use crate::error::{Result, UnlessRecoverable};
use crate::span::up_to_a_stop;
use crate::vector::rows::offset;

#[derive(Clone)]
struct Position {
    /// The time of `Z`, and that of the run's last node.
    time: f64,
    node: f64,
    /// The next station.
    station: usize,
    /// If `Z` is on the next root, how it got there.
    waiting: Option<OnRoot>,
    /// Whether it has passed the root that ended the run.
    has_ended: bool,
    /// Why `Z` was given up. The error is then carried on as it was.
    lost: Option<Doubt>,
}

#[derive(Clone)]
struct OnRoot {
    slope: Vec<f64>,
    glide: f64,
    /// By how much time it may still miss the root.
    miss: f64,
    /// How far rounding may have moved the root itself.
    rounding: f64,
}

impl OnRoot {
    fn error(&self) -> Vec<f64> {
        self.slope.iter().map(|slope| slope * self.miss).collect()
    }
}

/// All that the reference needs to go on from a node of the run.
#[derive(Clone)]
pub(crate) struct Mark(march::Mark, Position);

pub(super) struct Journey<'e> {
    pub(super) reference: Reference<'e>,
    itinerary: &'e Itinerary,
    at: Position,
    /// Where the last leg started, if `Z` is still at its end.
    leg_start: Option<f64>,
    /// Whether `Z` ends when the run does, and not at its own root of a terminal event.
    keeps_final_time: bool,
    /// How much later than the run `Z` came to each station; NaN for those it did not.
    pub(super) delays: Vec<f64>,
}

impl<'e> Journey<'e> {
    pub(super) fn new(
        equation: &'e mut dyn Equation,
        itinerary: &'e Itinerary,
        initial: &[f64],
        units: Units,
        effort: Effort,
    ) -> Result<Self> {
        let (start, mut lookout) = (itinerary.span.start, Lookout::new(&itinerary.watched));
        lookout.start_at(equation, (start, initial), None, &[])?;
        Ok(Self {
            reference: Reference::new(equation, initial, units, effort, lookout)?,
            itinerary,
            at: Position {
                time: start,
                node: start,
                station: 0,
                waiting: None,
                has_ended: false,
                lost: None,
            },
            leg_start: None,
            keeps_final_time: false,
            delays: vec![f64::NAN; itinerary.stations.len()],
        })
    }

    pub(super) fn keeping_final_time(self, keeps_final_time: bool) -> Self {
        Self {
            keeps_final_time,
            ..self
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark(self.reference.mark(), self.at.clone())
    }

    pub(super) fn resume(&mut self, mark: &Mark, y: &[f64]) -> Result<()> {
        (self.at, self.leg_start) = (mark.1.clone(), None);
        self.reference.resume(&mark.0, y)
    }

    /// The time of the run that it has come to.
    pub(super) fn node(&self) -> f64 {
        self.at.node
    }

    /// Whether `Z` is at that time too.
    pub(super) fn is_abreast(&self) -> bool {
        self.itinerary.is_same_time(self.at.node, self.at.time)
    }

    pub(super) fn is_lost(&self) -> bool {
        self.at.lost.is_some()
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        self.reference
            .lookout
            .has_grazed
            .then_some(Doubt::Grazing)
            .or(self.at.lost)
    }

    fn next(&self) -> Option<Station> {
        self.itinerary.stations.get(self.at.station).copied()
    }

    /// Goes to the run's next node, which it came to in the state `y`. The stations there are not passed.
    pub(super) fn advance(&mut self, node: f64, y: &[f64]) -> Result<()> {
        while let Some(station) = self
            .next()
            .filter(|next| self.itinerary.span.is_before(next.time, node))
        {
            self.reach(station.time, None)?;
            self.pass(station)?;
        }
        self.reach(node, Some(y))?;
        match self.next() {
            Some(Station {
                time,
                business: Business::Root(root),
            }) if time == node && !self.is_put_off(root) => self.locate(root),
            _ => Ok(()),
        }
    }

    /// Passes the stations at the node, which the run left in the state `y`.
    pub(super) fn leave(&mut self, y: &[f64]) -> Result<()> {
        let first = self.at.station;
        while let Some(station) = self.next().filter(|next| next.time == self.at.node) {
            if matches!(station.business, Business::Root(root) if self.is_put_off(root)) {
                break;
            }
            self.pass(station)?;
        }
        if self.at.node == self.itinerary.end && !self.at.has_ended {
            self.keep_abreast()?;
        }
        if self.is_lost() && self.at.station > first {
            offset(&mut self.reference.z, y, 1.0, &self.reference.scale.error);
            let Reference { path, z, .. } = &mut self.reference;
            path.iter_mut().for_each(|path| path.end_at(z));
        }
        Ok(())
    }

    /// Once the last node is left, looks for any root that was put off. `Z` may go past the end for that.
    pub(super) fn finish(&mut self) -> Result<()> {
        if let Some(Station {
            business: Business::Root(root),
            ..
        }) = self.next()
        {
            self.locate(root)?;
        }
        Ok(())
    }

    fn is_put_off(&self, root: Root) -> bool {
        root.is_end && self.keeps_final_time
    }

    /// Goes as far towards the run's `time` as the next root allows.
    fn reach(&mut self, time: f64, y: Option<&[f64]>) -> Result<()> {
        let (from, itinerary) = (std::mem::replace(&mut self.at.node, time), self.itinerary);
        let is_read = time == itinerary.end || self.next().is_some_and(|next| next.time == time);
        let mut is_covered = from == time;
        while self.at.waiting.is_none() && itinerary.span.is_before(self.at.time, time) {
            let end = up_to_a_stop(&itinerary.stops, self.at.time, time);
            is_covered = end == time;
            let run_times = [from, if is_covered { time } else { from }];
            self.cross(end, run_times, is_read, y.filter(|_| is_covered))?;
            self.heed_arrivals()?;
        }
        if !is_covered && let Some(path) = &mut self.reference.path {
            path.begin_leg([self.at.time; 2], [from, time]);
        }
        Ok(())
    }

    /// Takes one leg, to `end`.
    fn cross(
        &mut self,
        end: f64,
        run_times: [f64; 2],
        is_read: bool,
        y: Option<&[f64]>,
    ) -> Result<()> {
        let times = [std::mem::replace(&mut self.at.time, end), end];
        self.reference
            .path
            .iter_mut()
            .for_each(|path| path.begin_leg(times, run_times));
        self.leg_start = Some(times[0]);
        self.follow(Leg::new(&self.itinerary.stops, times, is_read, y), y)
    }

    fn follow(&mut self, leg: Leg, y: Option<&[f64]>) -> Result<()> {
        if !self.is_lost() {
            if self.reference.follow(leg).unless_recoverable()? == Some(true) {
                return Ok(());
            }
            self.at.lost = Some(Doubt::WorkLimit);
        }
        let Reference {
            path,
            z,
            scale,
            equation,
            ..
        } = &mut self.reference;
        y.into_iter().for_each(|y| offset(z, y, 1.0, &scale.error));
        match path {
            Some(path) => path.leap_to(z).or_else(|error| equation.fail(error)),
            None => Ok(()),
        }
    }

    fn give_up(&mut self) {
        self.at.lost.get_or_insert(Doubt::DifferentEvents);
        self.at.waiting = None;
    }

    /// Brings `Z` to the time of the run, unless an event lies between the two.
    fn catch_up(&mut self) -> Result<bool> {
        if !self.is_abreast() && !self.at.has_ended {
            self.reach(self.at.node, None)?;
        }
        Ok(self.is_abreast())
    }

    fn keep_abreast(&mut self) -> Result<()> {
        if !self.catch_up()? {
            self.give_up();
        }
        Ok(())
    }

    fn pass(&mut self, station: Station) -> Result<()> {
        let met = match station.business {
            Business::Root(root) => {
                self.at.has_ended = root.is_end;
                self.locate(root).map(|()| Some(root.event))?
            }
            // An observation on the wrong side of a root spoils only its own quantity.
            Business::Observation => self.catch_up().map(|_| None)?,
            Business::Jump(_) => self.keep_abreast().map(|()| None)?,
        };
        let on_root = self.at.waiting.take_if(|_| met.is_some());
        let (before, time) = (self.reference.z.clone(), self.at.time);
        if !self.is_lost()
            && self
                .change(station.business, met, on_root.as_ref())
                .unless_recoverable()?
                .is_none()
        {
            self.reference.z.copy_from_slice(&before);
            self.give_up();
        }
        let visit = Visit {
            station: self.at.station,
            time,
            glide: on_root.as_ref().map_or(0.0, |own| own.glide),
            is_lost: self.is_lost() || met.is_none() && !self.is_abreast(),
            substep: 0,
        };
        if !visit.is_lost {
            self.delays[visit.station] = time - station.time;
        }
        self.at.station += 1;
        self.leg_start = None;
        let Reference {
            path, z, equation, ..
        } = &mut self.reference;
        let slope = on_root.as_ref().map_or(&before, |own| &own.slope);
        match path {
            Some(path) => path
                .visit(visit, [&before, slope, z])
                .or_else(|error| equation.fail(error)),
            None => Ok(()),
        }
    }

    fn change(
        &mut self,
        business: Business,
        met: Option<usize>,
        on_root: Option<&OnRoot>,
    ) -> Result<()> {
        if business == Business::Observation {
            return Ok(());
        }
        let Reference {
            equation,
            z,
            lookout,
            ..
        } = &mut self.reference;
        equation.change(business, self.at.time, z)?;
        let error = on_root.map_or_else(Vec::new, OnRoot::error);
        lookout.start_at(*equation, (self.at.time, z), met, &error)?;
        self.reference.start_afresh()?;
        if let Some(root) = on_root {
            let reference = &mut self.reference;
            reference
                .ledger
                .book_root(&reference.scale, &root.slope, root.rounding);
        }
        Ok(())
    }
}
