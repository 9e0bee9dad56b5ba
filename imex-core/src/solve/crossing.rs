//! What happened to a run beside its steps: the roots that it met, and its jumps.

use crate::problem::Direction;

/// A root of an [`Event`](crate::Event).
#[derive(Clone, Debug)]
pub struct Crossing<V> {
    pub(super) event: usize,
    pub(super) time: f64,
    pub(super) direction: Direction,
    pub(super) terminal: bool,
    pub(super) state: V,
}

impl<V> Crossing<V> {
    pub(super) fn map<W>(&self, convert: fn(&V) -> W) -> Crossing<W> {
        Crossing {
            event: self.event,
            time: self.time,
            direction: self.direction,
            terminal: self.terminal,
            state: convert(&self.state),
        }
    }

    /// The event's number, from zero in the order in which they were added.
    pub fn event(&self) -> usize {
        self.event
    }

    /// The time, at or a few roundings past the root of the dense output.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// [`Rising`](Direction::Rising) or [`Falling`](Direction::Falling).
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// The sign that the function had on its way to the root.
    pub(crate) fn sign_before(&self) -> f64 {
        if self.direction == Direction::Rising {
            -1.0
        } else {
            1.0
        }
    }

    /// Whether it ended the run.
    pub fn is_terminal(&self) -> bool {
        self.terminal
    }

    /// The state at that time, before any reset, moved by rounding onto the root. A run that starts
    /// from it does not meet this root again.
    pub fn state(&self) -> &V {
        &self.state
    }
}

/// Both sides of a time at which [resets](crate::Event::reset) or
/// [jumps](crate::Problem::with_jump) changed the state. Before and after are as seen along the run.
#[derive(Clone, Debug)]
pub struct Discontinuity<V> {
    pub(super) time: f64,
    pub(super) before: V,
    pub(super) after: V,
    pub(super) events: Vec<usize>,
    pub(super) jumps: Vec<usize>,
}

impl<V> Discontinuity<V> {
    pub(super) fn map<W>(&self, convert: fn(&V) -> W) -> Discontinuity<W> {
        Discontinuity {
            time: self.time,
            before: convert(&self.before),
            after: convert(&self.after),
            events: self.events.clone(),
            jumps: self.jumps.clone(),
        }
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state that the run came with.
    pub fn before(&self) -> &V {
        &self.before
    }

    /// The state that it went on from.
    pub fn after(&self) -> &V {
        &self.after
    }

    /// The numbers of the events whose resets were made, in that order.
    pub fn events(&self) -> &[usize] {
        &self.events
    }

    /// The numbers of the jumps that were made after those, from zero in the order in which they
    /// were added.
    pub fn jumps(&self) -> &[usize] {
        &self.jumps
    }
}
