//! What happens along a run beside its steps, in order. The reference must do the same.

use crate::problem::{Change, Direction, Model};
use crate::solve::Run;
use crate::span::{Span, Stop, rounding};
use crate::vector::State;

/// Times that are this share of the run apart are one, as for the roots of the run itself.
const SAME_TIME: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(crate) struct Station {
    /// When the run was there.
    pub(crate) time: f64,
    pub(crate) business: Business,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Business {
    /// The reference goes to its own root of the event, and makes any reset there.
    Root(Root),
    /// The jump of this number.
    Jump(usize),
    /// Some quantity reads the state.
    Observation,
}

impl Business {
    pub(crate) fn change<'p, V>(self, model: Model<'p, V>) -> Option<&'p dyn Change<V>> {
        match self {
            Self::Root(root) => model.events.get(root.event)?.reset,
            Self::Jump(jump) => (jump < model.jumps).then(|| model.jump(jump).change),
            Self::Observation => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Root {
    pub(crate) event: usize,
    /// That of the function on its way there.
    pub(crate) sign: f64,
    /// Whether it is the event's first, and whether it ended the run.
    pub(crate) is_first: bool,
    pub(crate) is_end: bool,
}

/// What quantities ask for beyond what changed the run.
#[derive(Clone, Default)]
pub(crate) struct Requests {
    pub(crate) times: Vec<f64>,
    /// The events whose first roots are wanted.
    pub(crate) events: Vec<usize>,
}

/// An event whose roots must be the same for the reference as for the run.
#[derive(Clone, Copy)]
pub(super) struct Watched {
    pub(super) event: usize,
    pub(super) direction: Direction,
    /// If not, only its first root counts.
    pub(super) acts: bool,
}

pub(crate) struct Itinerary {
    pub(crate) stations: Vec<Station>,
    pub(super) watched: Vec<Watched>,
    pub(super) span: Span,
    /// In increasing order.
    pub(super) stops: Vec<Stop>,
    /// Where the run ended.
    pub(super) end: f64,
}

impl Itinerary {
    pub(crate) fn new<V: State>(run: &Run<'_, '_, V>, requests: &Requests) -> Self {
        // The parts of a distributed state each know only their share of an event.
        let events = run.engine.model.events.only_if(!V::DISTRIBUTED);
        let matters = |event: usize| events.get(event).is_some_and(|own| own.acts());
        let watched = (0..events.len())
            .filter(|&event| matters(event) || requests.events.contains(&event))
            .map(|event| Watched {
                event,
                direction: events.at(event).direction,
                acts: matters(event),
            });

        // At one time, the order is by these ranks.
        let (mut ranked, mut has_fired) = (Vec::new(), vec![false; run.engine.model.events.len()]);
        let crossings = run.trajectory.crossings();
        for crossing in crossings {
            let event = crossing.event();
            let is_first = !std::mem::replace(&mut has_fired[event], true);
            if matters(event) || is_first && requests.events.contains(&event) {
                let resets = events.at(event).reset.is_some();
                // A reset may take the state off another event's root, so that comes first.
                let is_alone = run.discontinuity_at(crossing.time()).is_none();
                let rank = match (resets, crossing.is_terminal() && is_alone) {
                    (true, _) => 1,
                    (false, true) => 4,
                    (false, false) => 0,
                };
                let root = Root {
                    event,
                    sign: crossing.sign_before(),
                    is_first,
                    is_end: false,
                };
                ranked.push((crossing.time(), rank, Business::Root(root)));
            }
        }
        for own in run.trajectory.discontinuities() {
            ranked.extend(
                own.jumps()
                    .iter()
                    .map(|&jump| (own.time(), 2, Business::Jump(jump))),
            );
        }
        ranked.extend(
            requests
                .times
                .iter()
                .map(|&time| (time, 3, Business::Observation)),
        );
        let span = run.span();
        ranked.sort_by(|a, b| span.order(a.0, b.0).then(a.1.cmp(&b.1)));
        ranked.dedup();
        let mut stations = Vec::from_iter(
            ranked
                .into_iter()
                .map(|(time, _, business)| Station { time, business }),
        );
        if crossings.iter().any(|crossing| crossing.is_terminal()) {
            let mut roots = stations.iter_mut().rev();
            if let Some(root) = roots.find_map(|station| match &mut station.business {
                Business::Root(root) => Some(root),
                _ => None,
            }) {
                root.is_end = true;
            }
        }
        Self {
            stations,
            watched: watched.collect(),
            span,
            stops: run.engine.stops.to_vec(),
            end: run.trajectory.final_time(),
        }
    }

    /// All stations that the run was at together with the one of this number.
    pub(crate) fn at_time_of(&self, number: usize) -> &[Station] {
        let time = self.stations[number].time;
        let first = self
            .stations
            .partition_point(|own| self.span.is_before(own.time, time));
        let count = self.stations[first..].partition_point(|own| own.time == time);
        &self.stations[first..first + count]
    }

    pub(super) fn is_stop(&self, time: f64) -> bool {
        self.stops
            .binary_search_by(|stop| stop.node.total_cmp(&time))
            .is_ok()
    }

    pub(super) fn is_same_time(&self, time: f64, other: f64) -> bool {
        (time - other).abs() <= SAME_TIME * (time - self.span.start).abs() + rounding(time)
    }
}
