//! A problem as the solvers read it, with only the type of their vectors left.

use super::event::{Direction, EVENT_NOT_FINITE};
use super::hooks::Hooks;
use super::linear_solver::{Inversion, StageSolver};
use super::term::Term;
use crate::error::{ErrorKind, Result};
use crate::linalg::Matrix;
use crate::vector::{State, check_len, in_order, with_values};

pub(crate) struct Model<'p, V> {
    pub(crate) initial: Initial<'p, V>,
    /// Whether the caller's type of state is [small](crate::vector::is_small).
    pub(crate) is_small: bool,
    pub(crate) span: (f64, f64),
    pub(crate) terms: [&'p dyn Term<V>; 2],
    /// Whether a diagonal term has the state's shape, which only the caller's type can tell.
    pub(crate) symbol_has_shape: bool,
    pub(crate) mass: Option<&'p Matrix>,
    /// That of the constraints, once a run has found it, and else zero.
    pub(crate) index: usize,
    pub(crate) linear_solver: Option<&'p Inversion>,
    pub(crate) events: Events<'p, V>,
    pub(crate) jumps: usize,
    pub(crate) hooks: Hooks<'p, V>,
    pub(crate) callbacks: &'p dyn Callbacks<V>,
}

/// The caller's functions beside the terms and the hooks.
pub(crate) trait Callbacks<V> {
    fn event(&self, number: usize) -> Trigger<'_, V>;
    fn jump(&self, number: usize) -> TimedChange<'_, V>;
    fn stage_solver(&self) -> Option<Box<dyn StageSolver<V> + '_>>;
    fn approximate_jacobian(&self, t: f64, y: &V, out: &mut Matrix);
}

pub(crate) trait Function<V> {
    fn at(&self, t: f64, y: &V) -> f64;
}

/// What a jump or a reset does.
pub(crate) trait Change<V> {
    fn apply(&self, t: f64, y: &mut V);
}

/// The initial state, which also shows how to make others.
pub(crate) struct Initial<'p, V> {
    /// It knows the other parts of a distributed state, but need not have the values.
    pub(crate) like: &'p V,
    pub(super) values: &'p [f64],
}

/// An [`Event`](crate::Event).
pub(crate) struct Trigger<'p, V> {
    pub(crate) function: &'p dyn Function<V>,
    pub(crate) direction: Direction,
    pub(crate) terminal: bool,
    pub(crate) reset: Option<&'p dyn Change<V>>,
}

/// A [`Jump`](crate::Jump).
pub(crate) struct TimedChange<'p, V> {
    pub(crate) time: f64,
    pub(crate) change: &'p dyn Change<V>,
    pub(crate) is_made: bool,
}

pub(crate) struct Events<'p, V> {
    pub(super) callbacks: &'p dyn Callbacks<V>,
    pub(super) len: usize,
}

/// A derived `Copy` would ask for that of the vectors.
macro_rules! copy_for_any_vectors {
    ($($name:ident),*) => {$(
        impl<V> Clone for $name<'_, V> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<V> Copy for $name<'_, V> {}
    )*};
}
pub(crate) use copy_for_any_vectors;

copy_for_any_vectors!(Model, Initial, Events);

impl<'p, V> Model<'p, V> {
    /// The diagonal of `g`, if dividing by it is all that a stage takes.
    pub(crate) fn diagonal(&self) -> Option<&'p [f64]> {
        let is_plain = self.mass.is_none() && self.linear_solver.is_none_or(Inversion::is_direct);
        self.terms[1].diagonal_symbol().filter(|_| is_plain)
    }

    pub(crate) fn has_resets(&self) -> bool {
        self.events.iter().any(|event| event.reset.is_some())
    }

    pub(crate) fn has_terminal_event(&self) -> bool {
        self.events.iter().any(|event| event.terminal)
    }

    pub(crate) fn jump(&self, number: usize) -> TimedChange<'p, V> {
        self.callbacks.jump(number)
    }
}

impl<'p, V: State> Initial<'p, V> {
    pub(crate) fn values(self) -> &'p [f64] {
        self.values
    }

    pub(crate) fn state(self) -> V {
        match self.values {
            // An ndarray that is out of order shows no values, and a failure still hands it back.
            [] => in_order(self.like.clone()),
            values => self.with_values(values),
        }
    }

    /// Refuses a `state` of the caller's that has another size or shape.
    pub(crate) fn check(self, what: &'static str, state: &V) -> Result<(), ErrorKind> {
        check_len::<V>(what, self.values.len(), state.values().len())?;
        self.check_shape(what, state)
    }

    #[inline(always)]
    pub(super) fn check_shape(self, what: &'static str, state: &V) -> Result<(), ErrorKind> {
        match state.__has_shape_of(self.like) {
            true => Ok(()),
            false => Err(ErrorKind::Shape { what }),
        }
    }

    pub(crate) fn with_values(self, values: &[f64]) -> V {
        with_values(self.like, values)
    }
}

impl<V> Trigger<'_, V> {
    pub(crate) fn value(&self, t: f64, y: &V) -> Result<f64> {
        Some(self.function.at(t, y))
            .filter(|value| value.is_finite())
            .ok_or_else(|| EVENT_NOT_FINITE.at(t))
    }

    /// Whether its roots change the run, and are not only recorded.
    pub(crate) fn acts(&self) -> bool {
        self.terminal || self.reset.is_some()
    }
}

impl<'p, V> Events<'p, V> {
    pub(crate) fn len(self) -> usize {
        self.len
    }

    pub(crate) fn is_empty(self) -> bool {
        self.len == 0
    }

    pub(crate) fn at(self, number: usize) -> Trigger<'p, V> {
        self.callbacks.event(number)
    }

    pub(crate) fn get(self, number: usize) -> Option<Trigger<'p, V>> {
        (number < self.len).then(|| self.at(number))
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = Trigger<'p, V>> {
        (0..self.len).map(move |number| self.at(number))
    }

    /// All of them if they are `wanted`, and else none.
    pub(crate) fn only_if(self, wanted: bool) -> Self {
        let len = if wanted { self.len } else { 0 };
        Self { len, ..self }
    }
}
