//! Small states side by side, one member to a lane.

use crate::error::{CallbackError, Error, ErrorKind};
use crate::problem::{Role, Stats, System, Term};
use crate::vector::State;

/// Four AVX-512 registers to a component, which hides the latency of each.
pub(super) const LANES: usize = 32;
pub(super) const MAX_LEN: usize = 8;

/// One number for each member.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; LANES]);

/// One state for each member, component by component. Those beyond the state's length lie unused.
pub(super) type Packed = [Lanes; MAX_LEN];

pub(super) const ZERO: Lanes = Lanes([0.0; LANES]);

impl Lanes {
    #[inline(always)]
    pub(super) fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub(super) fn map(self, rule: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(|lane| rule(self.0[lane]))
    }

    #[inline(always)]
    pub(super) fn zip(self, other: Self, rule: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|lane| rule(self.0[lane], other.0[lane]))
    }

    #[inline(always)]
    pub(super) fn are_zero(self) -> bool {
        self.0.iter().fold(true, |all, &value| all & (value == 0.0))
    }

    /// `self + scale * other`.
    #[inline(always)]
    pub(super) fn plus(self, scale: f64, other: Self) -> Self {
        Self::from_fn(|lane| self.0[lane] + scale * other.0[lane])
    }

    /// `self + a * b`.
    #[inline(always)]
    pub(super) fn plus_product(self, a: Self, b: Self) -> Self {
        Self::from_fn(|lane| self.0[lane] + a.0[lane] * b.0[lane])
    }
}

pub(super) const fn len<P: System>() -> usize {
    match P::State::LEN {
        Some(len @ ..=MAX_LEN) => len,
        _ => 0,
    }
}

/// The members of a pack, and the calls of their terms.
pub(super) struct Members<'p, P: System> {
    pub(super) problems: &'p [P; LANES],
    /// Each member's work, which is the pack's.
    pub(super) stats: Stats,
    /// The lanes whose terms have asked for their run to end, with the error, until it is taken.
    pub(super) fatal: Vec<(usize, Error)>,
    ended: [bool; LANES],
}

impl<'p, P: System> Members<'p, P> {
    pub(super) fn new(problems: &'p [P; LANES]) -> Self {
        Self {
            problems,
            stats: Stats::default(),
            fatal: Vec::new(),
            ended: [false; LANES],
        }
    }

    /// A lane that has dropped out is called with NaN, and what it answers to that means nothing.
    #[cold]
    fn note(&mut self, lane: usize, t: f64, state: &P::State, error: CallbackError) {
        let in_use = !self.ended[lane] && state.values().iter().all(|value| value.is_finite());
        if in_use && !error.is_recoverable() {
            self.ended[lane] = true;
            self.fatal.push((lane, ErrorKind::from(error).at(t)));
        }
    }

    #[inline(always)]
    pub(super) fn state(&self, packed: &Packed, lane: usize) -> P::State {
        let mut state = self.problems[0].initial_state().clone();
        for (value, component) in state.values_mut().iter_mut().zip(packed) {
            *value = component.0[lane];
        }
        state
    }

    /// Calls each member's own term. Inlined, the loop over lanes becomes SIMD code. A failure
    /// becomes a NaN, which drops the member from the pack.
    #[inline(always)]
    pub(super) fn eval(&mut self, role: Role, t: f64, y: &Packed, out: &mut Packed) {
        match role {
            Role::Explicit => self.stats.explicit_evaluations += 1,
            Role::Implicit => self.stats.implicit_evaluations += 1,
        }
        for (lane, problem) in self.problems.iter().enumerate() {
            let state = self.state(y, lane);
            let mut slope = state.clone();
            let outcome = match role {
                Role::Explicit => problem.terms().0.eval(t, &state, &mut slope),
                Role::Implicit => problem.terms().1.eval(t, &state, &mut slope),
            };
            let failed = outcome.is_err();
            if let Err(error) = outcome {
                self.note(lane, t, &state, error);
            }
            for (component, &value) in out.iter_mut().zip(slope.values()) {
                component.0[lane] = if failed { f64::NAN } else { value };
            }
        }
    }
}
