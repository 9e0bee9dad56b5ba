//! Which side of its root each event is on, from step to step.

use super::chatter::heading;
use super::functions::{Functions, ON_ROOT, Sample};
use super::locate::{Approach, Bracket};
use super::path::{StepPath, Taken};
use super::twins::gather;
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Direction};
use crate::solve::checkpoint::{SavedEvent, SavedPosition};
use crate::solve::crossing::{Crossing, Discontinuity};
use crate::solve::dense::Dense;
use crate::step::{Engine, Interval};
use crate::vector::State;

/// Twice as far as it takes to be on a root, so that rounding cannot carry a point off it.
const OFF_ROOT: f64 = 2.0 * ON_ROOT;
/// Each probe for the side that an event leaves its root by is this much further than the last.
const PROBE_GROWTH: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
enum RootSide {
    /// With this sign.
    Off(f64),
    /// On a root that needs no report, since this step or the start.
    Arrived,
    /// On it for a whole step or more.
    Resting,
}

pub(in crate::solve) struct Watch<'p, V> {
    functions: Functions<'p, V>,
    sides: Vec<RootSide>,
    /// The values at the end of the last step that was scanned, and at its start.
    values: Vec<f64>,
    earlier_values: Vec<f64>,
    /// For each event that is on its root, any side that it must not leave by.
    barriers: Vec<Option<f64>>,
    /// The length of the last step, or a share of that of an earlier and longer one.
    reach: f64,
    /// An event that has gone through its barrier.
    breach: Option<usize>,
}

impl<'p, V: State> Watch<'p, V> {
    pub(in crate::solve) fn new(engine: &Engine<'p, V>, start: &V) -> Result<Self> {
        let model = engine.model;
        let count = model.events.len();
        let mut watch = Self {
            functions: Functions::new(model.events, model.initial.state()),
            sides: vec![RootSide::Arrived; count],
            values: vec![0.0; count],
            earlier_values: vec![0.0; count],
            barriers: vec![None; count],
            reach: 0.0,
            breach: None,
        };
        watch.start_at(model.span.0, start)?;
        Ok(watch)
    }

    fn start_at(&mut self, t: f64, y: &V) -> Result<()> {
        self.functions.evaluate(t, y, &mut self.values)?;
        for (event, (side, &value)) in self.sides.iter_mut().zip(&self.values).enumerate() {
            *side = match self.functions.is_on_root(event, (t, y), value, ON_ROOT) {
                true => RootSide::Arrived,
                false => RootSide::Off(value.signum()),
            };
        }
        self.functions.check()
    }

    /// Goes on from a state that the caller has changed. Only an event on its root keeps its barrier.
    pub(in crate::solve) fn move_to(&mut self, t: f64, y: &V) -> Result<()> {
        self.start_at(t, y)?;
        for (barrier, side) in self.barriers.iter_mut().zip(&self.sides) {
            barrier.take_if(|_| *side != RootSide::Arrived);
        }
        Ok(())
    }

    /// Starts again after a `jump`, where it has `met` these roots.
    pub(in crate::solve) fn resume(
        &mut self,
        context: &mut Context<'_, V>,
        jump: &Discontinuity<V>,
        met: &[Crossing<V>],
    ) -> Result<()> {
        let (before, after) = ((jump.time, &jump.before), (jump.time, &jump.after));
        let earlier = self.sides.clone();
        self.functions
            .evaluate(before.0, before.1, &mut self.earlier_values)?;
        self.start_at(after.0, after.1)?;
        let step = self
            .reach
            .copysign(context.model.span.1 - context.model.span.0);
        for (event, own) in self.functions.events.iter().enumerate() {
            let fired = met.iter().find(|crossing| crossing.event == event);
            let value = self.earlier_values[event];
            // The side that it came from, and that which it must avoid if it is turned back.
            let (origin, barrier) = match (fired.map(Crossing::sign_before), earlier[event]) {
                _ if own.reset.is_none() || self.sides[event] != RootSide::Arrived => {
                    self.barriers[event] = None;
                    continue;
                }
                (Some(sign), _) => (sign, -sign),
                // It has come the way that does not count, and would fire at once on the way back.
                (None, RootSide::Off(sign))
                    if !own.direction.counts_from(sign)
                        && self.functions.is_on_root(event, before, value, ON_ROOT) =>
                {
                    (sign, sign)
                }
                _ => continue,
            };
            let is_turned_back = heading(context, &own, after, step)? == Some(origin);
            self.barriers[event] = is_turned_back.then_some(barrier);
        }
        Ok(())
    }

    pub(in crate::solve) fn save(&self, position: &mut SavedPosition) {
        let each = (0..self.sides.len()).map(|event| SavedEvent {
            value: self.values[event],
            sign: match self.sides[event] {
                RootSide::Off(sign) => sign,
                _ => 0.0,
            },
            is_resting: self.sides[event] == RootSide::Resting,
            barrier: self.barriers[event].unwrap_or(0.0),
        });
        (position.events, position.event_reach) = (each.collect(), self.reach);
    }

    pub(in crate::solve) fn restore(&mut self, position: &SavedPosition) {
        self.reach = position.event_reach;
        for (event, own) in position.events.iter().enumerate().take(self.sides.len()) {
            self.values[event] = own.value;
            self.sides[event] = match own.sign {
                0.0 if own.is_resting => RootSide::Resting,
                0.0 => RootSide::Arrived,
                sign => RootSide::Off(sign),
            };
            self.barriers[event] = Some(own.barrier).filter(|&side| side != 0.0);
        }
    }

    pub(in crate::solve) fn reductions(&self) -> usize {
        self.functions.reductions
    }

    /// Adds the step's crossings to `found` in order, up to the first that acts, and its twins.
    pub(in crate::solve) fn scan(
        &mut self,
        engine: &Engine<'p, V>,
        dense: &mut Dense<'p, V>,
        taken: &Taken<'_, V>,
        found: &mut Vec<Crossing<V>>,
    ) -> Result<()> {
        let end = (taken.interval.end, taken.after);
        self.reach = taken.interval.step.abs().max(0.5 * self.reach);
        std::mem::swap(&mut self.values, &mut self.earlier_values);
        self.functions.evaluate(end.0, end.1, &mut self.values)?;
        let (mut leaving, mut arriving) = (false, false);
        for (event, &value) in self.values.iter().enumerate() {
            match self.sides[event] {
                RootSide::Off(sign) => arriving |= sign * value <= 0.0,
                RootSide::Arrived => leaving = true,
                RootSide::Resting => {
                    leaving |= !self.functions.is_on_root(event, end, value, OFF_ROOT)
                }
            }
        }
        let mut path = StepPath {
            engine,
            dense,
            taken,
        };
        let halted = (leaving || arriving) && self.search(&mut path, leaving, found)?;
        if !halted && end.0 == engine.model.span.1 {
            self.report_roots_at_end(taken, found);
        }
        if let Some(event) = self.breach {
            return Err(ErrorKind::Chatter { event }.at(taken.interval.start));
        }
        self.functions.check()
    }

    /// Goes through the step, and tells whether an event cuts it short.
    fn search(
        &mut self,
        path: &mut StepPath<'_, 'p, V>,
        leaving: bool,
        found: &mut Vec<Crossing<V>>,
    ) -> Result<bool> {
        let Interval { start, step, end } = path.taken.interval;
        let mut behind = Sample {
            time: start,
            state: path.taken.before.clone(),
            values: self.earlier_values.clone(),
        };
        for side in self
            .sides
            .iter_mut()
            .filter(|side| **side == RootSide::Arrived)
        {
            *side = RootSide::Resting;
        }
        // The next root may follow at any distance, as the bounces of a ball do, so the probes
        // begin at the least that there is.
        let mut reach = (f64::EPSILON * start.abs().max(step.abs())).max(f64::MIN_POSITIVE);
        while leaving && reach < step.abs() && self.sides.contains(&RootSide::Resting) {
            let time = start + reach.copysign(step);
            let probe = self.functions.point(time, path.at(time)?)?;
            if self.cross(path, behind, &probe, found)? {
                return Ok(true);
            }
            (behind, reach) = (probe, PROBE_GROWTH * reach);
        }
        let last = Sample {
            time: end,
            state: path.taken.after.clone(),
            values: self.values.clone(),
        };
        self.cross(path, behind, &last, found)
    }

    /// The next root of `event`, if that counts.
    fn approach(&self, event: usize) -> Option<Approach> {
        let RootSide::Off(sign) = self.sides[event] else {
            return None;
        };
        (self.functions.events.at(event).direction)
            .counts_from(sign)
            .then_some(Approach { event, sign })
    }

    fn approaches(&self) -> Vec<Approach> {
        Vec::from_iter((0..self.sides.len()).filter_map(|event| self.approach(event)))
    }

    /// Reports the roots between two points, and tells whether one acts.
    fn cross(
        &mut self,
        path: &mut StepPath<'_, 'p, V>,
        mut behind: Sample<V>,
        ahead: &Sample<V>,
        found: &mut Vec<Crossing<V>>,
    ) -> Result<bool> {
        loop {
            let approaches = self.approaches();
            let mut due = approaches.clone();
            due.retain(|approach| approach.has_arrived(&ahead.values));
            if due.is_empty() {
                self.take_sides(ahead);
                return Ok(false);
            }
            let mut bracket = Bracket {
                approaches: &due,
                behind,
                ahead: ahead.clone(),
            };
            let (functions, node) = (&mut self.functions, path.taken.interval.start);
            bracket.narrow(node, |time| functions.point(time, path.at(time)?))?;
            let mut root = bracket.close(functions)?;
            if approaches.iter().any(|it| !it.has_arrived(&root.values)) {
                let (time, state) = path.beyond(&root)?;
                let beyond = functions.point(time, state)?;
                root = gather(functions, &approaches, root, &beyond)?;
            }
            if self.report_roots_at(&root, ahead, found) {
                return Ok(true);
            }
            behind = root;
        }
    }

    /// Reports the events that have a root at `root`, and tells whether one acts.
    fn report_roots_at(
        &mut self,
        root: &Sample<V>,
        ahead: &Sample<V>,
        found: &mut Vec<Crossing<V>>,
    ) -> bool {
        let (mut here, at) = (self.approaches(), (root.time, &root.state));
        here.retain(|it| {
            it.has_arrived(&root.values) && it.has_arrived(&ahead.values)
                || (self.functions).is_on_root(it.event, at, root.values[it.event], ON_ROOT)
        });
        let events = self.functions.events;
        let halts = here.iter().any(|it| events.at(it.event).acts());
        // A run that goes on will come to the others by itself.
        here.retain(|approach| halts || approach.has_arrived(&ahead.values));
        for approach in here {
            found.push(self.crossing(approach, at));
        }
        halts
    }

    /// A run that goes on from the end would pass over a root that this one misses by rounding.
    fn report_roots_at_end(&mut self, taken: &Taken<'_, V>, found: &mut Vec<Crossing<V>>) {
        let Interval { start, end, .. } = taken.interval;
        for event in 0..self.sides.len() {
            let Some(approach) = self.approach(event) else {
                continue;
            };
            let functions = &mut self.functions;
            let (now, earlier) = (self.values[event], self.earlier_values[event]);
            // One that was there a step ago only tends to zero.
            if functions.is_on_root(event, (end, taken.after), now, ON_ROOT)
                && !functions.is_on_root(event, (start, taken.before), earlier, ON_ROOT)
            {
                found.push(self.crossing(approach, (end, taken.after)));
            }
        }
    }

    fn crossing(&mut self, approach: Approach, (time, state): (f64, &V)) -> Crossing<V> {
        self.sides[approach.event] = RootSide::Arrived;
        Crossing {
            event: approach.event,
            time,
            direction: Direction::away_from(approach.sign),
            terminal: self.functions.events.at(approach.event).terminal,
            state: state.clone(),
        }
    }

    /// Notes the signs at `point`, up to which all roots have been reported.
    fn take_sides(&mut self, point: &Sample<V>) {
        let at = (point.time, &point.state);
        for (event, (side, &value)) in self.sides.iter_mut().zip(&point.values).enumerate() {
            *side = match *side {
                RootSide::Off(sign) if sign * value > 0.0 => continue,
                _ if !self.functions.is_on_root(event, at, value, OFF_ROOT) => {
                    if self.barriers[event].take() == Some(value.signum()) {
                        self.breach.get_or_insert(event);
                    }
                    RootSide::Off(value.signum())
                }
                RootSide::Resting => RootSide::Resting,
                _ => RootSide::Arrived,
            };
        }
    }
}
