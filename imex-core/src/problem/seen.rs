//! The caller's problem and functions, as the solvers see them through a [`Lens`].

use std::marker::PhantomData;

use bytemuck::TransparentWrapper;

use super::event::Event;
use super::hooks::{HookSet, Hooks, Moment};
use super::jump::SharedChange;
use super::linear_solver::{Helper, StageSolver};
use super::model::{Callbacks, Change, Events, Function, Initial, Model, TimedChange, Trigger};
use super::system::System;
use super::term::{Linearity, Term};
use crate::error::CallbackError;
use crate::linalg::{Matrix, Structure, with_simd_on};
use crate::vector::{Lens, State, edited, is_small};

type CallbackResult = Result<(), CallbackError>;

#[derive(TransparentWrapper)]
#[repr(transparent)]
#[transparent(T)]
struct Seen<L, T>(PhantomData<L>, T);

fn seen<L, T>(own: &T) -> &Seen<L, T> {
    Seen::wrap_ref(own)
}

impl<'p, V> Model<'p, V> {
    pub(crate) fn of<L, P>(problem: &'p P) -> Self
    where
        L: Lens<Work = V> + 'p,
        P: System<State = L::Own>,
    {
        let ((f, g), initial) = (problem.terms(), problem.initial_state());
        let (hooks, callbacks) = (problem.hooks(), seen::<L, P>(problem));
        Self {
            initial: Initial {
                like: L::like(initial),
                values: initial.values(),
            },
            is_small: is_small::<L::Own>(),
            span: problem.span(),
            terms: [seen::<L, _>(f), seen::<L, _>(g)],
            symbol_has_shape: f.symbol_has_shape_of(initial) && g.symbol_has_shape_of(initial),
            mass: problem.mass_matrix(),
            index: 0,
            linear_solver: problem.linear_solver().map(|solver| &solver.inversion),
            events: Events {
                callbacks,
                len: problem.events().len(),
            },
            jumps: problem.jumps().len(),
            hooks: Hooks {
                set: callbacks,
                after_stage: hooks.after_stage,
                after_step: hooks.after_step,
            },
            callbacks,
        }
    }
}

impl<L: Lens, T: Term<L::Own>> Term<L::Work> for Seen<L, T> {
    fn eval(&self, t: f64, y: &L::Work, out: &mut L::Work) -> CallbackResult {
        let (term, y) = (&self.1, L::view(y));
        edited::<L, _>(out, Ok(()), |out| {
            if const { is_small::<L::Own>() } {
                term.eval(t, y, out)
            } else {
                // The caller's loops gain the wider SIMD too, when they are inlined here.
                with_simd_on(
                    out,
                    #[inline(always)]
                    |out, _| term.eval(t, y, out),
                )
            }
        })
    }

    fn structure(&self) -> Structure {
        self.1.structure()
    }

    fn linearity(&self) -> Linearity {
        self.1.linearity()
    }

    fn jacobian(&self, t: f64, y: &L::Work, out: &mut Matrix) -> Option<CallbackResult> {
        self.1.jacobian(t, L::view(y), out)
    }

    fn product(
        &self,
        t: f64,
        y: &L::Work,
        v: &L::Work,
        out: &mut L::Work,
    ) -> Option<CallbackResult> {
        edited::<L, _>(out, None, |out| {
            self.1.product(t, L::view(y), L::view(v), out)
        })
    }

    fn transposed_product(
        &self,
        t: f64,
        y: &L::Work,
        v: &L::Work,
        out: &mut L::Work,
    ) -> Option<CallbackResult> {
        edited::<L, _>(out, None, |out| {
            self.1.transposed_product(t, L::view(y), L::view(v), out)
        })
    }

    fn diagonal_symbol(&self) -> Option<&[f64]> {
        self.1.diagonal_symbol()
    }

    fn is_zero(&self) -> bool {
        self.1.is_zero()
    }
}

impl<L: Lens, P: System<State = L::Own>> HookSet<L::Work> for Seen<L, P> {
    fn has(&self, moment: Moment) -> bool {
        self.1.hooks().set.has(moment)
    }

    fn call(&self, moment: Moment, t: f64, y: &mut L::Work) {
        L::edit(y, &mut |y| self.1.hooks().set.call(moment, t, y));
    }

    fn has_limit(&self) -> bool {
        self.1.hooks().set.has_limit()
    }

    fn limit(&self, t: f64, y: &L::Work) -> f64 {
        self.1.hooks().set.limit(t, L::view(y))
    }
}

impl<L: Lens, P: System<State = L::Own>> Callbacks<L::Work> for Seen<L, P> {
    fn event(&self, number: usize) -> Trigger<'_, L::Work> {
        let event = &self.1.events()[number];
        Trigger {
            function: seen::<L, _>(event),
            direction: event.direction,
            terminal: event.terminal,
            reset: event.reset.as_ref().map(|reset| seen::<L, _>(reset) as _),
        }
    }

    fn jump(&self, number: usize) -> TimedChange<'_, L::Work> {
        let jump = &self.1.jumps()[number];
        TimedChange {
            time: jump.time,
            change: seen::<L, _>(&jump.change),
            is_made: jump.is_made,
        }
    }

    fn stage_solver(&self) -> Option<Box<dyn StageSolver<L::Work> + '_>> {
        match &self.1.linear_solver()?.helper {
            Some(Helper::Solver(make)) => Some(Box::new(Seen::<L, _>(PhantomData, make()))),
            _ => None,
        }
    }

    fn approximate_jacobian(&self, t: f64, y: &L::Work, out: &mut Matrix) {
        let helper = self
            .1
            .linear_solver()
            .and_then(|solver| solver.helper.as_ref());
        if let Some(Helper::Jacobian(fill)) = helper {
            fill(t, L::view(y), out);
        }
    }
}

impl<L: Lens> Function<L::Work> for Seen<L, Event<L::Own>> {
    fn at(&self, t: f64, y: &L::Work) -> f64 {
        (self.1.function)(t, L::view(y))
    }
}

impl<L: Lens> Change<L::Work> for Seen<L, SharedChange<L::Own>> {
    fn apply(&self, t: f64, y: &mut L::Work) {
        L::edit(y, &mut |y| (self.1)(t, y));
    }
}

impl<L: Lens, T: StageSolver<L::Own>> StageSolver<L::Work> for Seen<L, T> {
    fn factor(&mut self, t: f64, y: &L::Work, gamma: f64) -> CallbackResult {
        self.1.factor(t, L::view(y), gamma)
    }

    fn solve(&mut self, b: &mut L::Work) -> CallbackResult {
        edited::<L, _>(b, Ok(()), |b| self.1.solve(b))
    }

    fn solve_transposed(&mut self, b: &mut L::Work) -> CallbackResult {
        edited::<L, _>(b, Ok(()), |b| self.1.solve_transposed(b))
    }
}
