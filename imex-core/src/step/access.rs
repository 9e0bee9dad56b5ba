//! The two ways in which a step reaches its vectors and its terms.
//!
//! Stages are written once, for any [`Access`]. With [`InPlace`] they are compiled for no particular
//! problem. With [`InRegisters`] their usual path is compiled into a small problem's own step, and
//! the rest is lent back.

use crate::error::Result;
use crate::problem::{Context, Role, System};
use crate::vector::{State, check_len};

/// `V` is the type of the vectors that the library keeps.
pub(super) trait Access<V: State>: Copy {
    /// The type of those that the step works on.
    type Held: State;
    /// If so, the problem has no hooks, and the matrices of its stages are inverted.
    const IN_REGISTERS: bool;

    /// A term as it was given, before division by the mass matrix.
    fn eval(
        self,
        context: &mut Context<'_, V>,
        role: Role,
        t: f64,
        y: &Self::Held,
        out: &mut Self::Held,
    ) -> Result<()>;

    /// Runs `work` on some vectors as the library's own.
    fn lend<'p, const R: usize, const W: usize, T>(
        context: &mut Context<'p, V>,
        read: [&Self::Held; R],
        written: [&mut Self::Held; W],
        work: impl FnOnce(&mut Context<'p, V>, [&V; R], [&mut V; W]) -> T,
    ) -> T;

    /// A constant in registers.
    #[inline(always)]
    fn is_small(context: &Context<'_, V>) -> bool {
        Self::IN_REGISTERS || context.model.is_small
    }
}

#[derive(Clone, Copy)]
pub(super) struct InPlace;

impl<V: State> Access<V> for InPlace {
    type Held = V;
    const IN_REGISTERS: bool = false;

    #[inline]
    fn eval(
        self,
        context: &mut Context<'_, V>,
        role: Role,
        t: f64,
        y: &V,
        out: &mut V,
    ) -> Result<()> {
        context.eval_undivided(role, context.term(role), t, y, out)
    }

    #[inline(always)]
    fn lend<'p, const R: usize, const W: usize, T>(
        context: &mut Context<'p, V>,
        read: [&V; R],
        written: [&mut V; W],
        work: impl FnOnce(&mut Context<'p, V>, [&V; R], [&mut V; W]) -> T,
    ) -> T {
        work(context, read, written)
    }
}

/// The most vectors that are lent at once.
pub(super) const MAX_LENT: usize = 6;

pub(super) struct InRegisters<'p, P>(pub(super) &'p P);

impl<P> Clone for InRegisters<'_, P> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for InRegisters<'_, P> {}

impl<V: State, P: System> Access<V> for InRegisters<'_, P> {
    type Held = P::State;
    const IN_REGISTERS: bool = true;

    #[inline(always)]
    fn eval(
        self,
        context: &mut Context<'_, V>,
        role: Role,
        t: f64,
        y: &P::State,
        out: &mut P::State,
    ) -> Result<()> {
        let outcome = match role {
            Role::Explicit => context.call(role, self.0.terms().0, t, y, out),
            Role::Implicit => context.call(role, self.0.terms().1, t, y, out),
        };
        context.check(t, outcome)?;
        context.check(
            t,
            check_len::<V>(role.name(), y.values().len(), out.values().len()),
        )
    }

    /// Only copies leave: a vector whose address no call has seen can stay in registers, which halves the time
    /// of a step.
    #[inline(always)]
    fn lend<'p, const R: usize, const W: usize, T>(
        context: &mut Context<'p, V>,
        read: [&P::State; R],
        written: [&mut P::State; W],
        work: impl FnOnce(&mut Context<'p, V>, [&V; R], [&mut V; W]) -> T,
    ) -> T {
        off_the_hot_path();
        let mut copies = clones(&written);
        let result = lend_copies(context, &clones(&read), &mut copies, work);
        for index in 0..W {
            written[index].clone_from(&copies[index]);
        }
        result
    }
}

#[inline(always)]
pub(super) fn clones<X: Clone, const N: usize>(
    vectors: &[impl std::ops::Deref<Target = X>; N],
) -> [X; N] {
    std::array::from_fn(
        #[inline(always)]
        |index| X::clone(&vectors[index]),
    )
}

#[inline(never)]
fn lend_copies<'p, V: State, X: State, const R: usize, const W: usize, T>(
    context: &mut Context<'p, V>,
    read: &[X; R],
    written: &mut [X; W],
    work: impl FnOnce(&mut Context<'p, V>, [&V; R], [&mut V; W]) -> T,
) -> T {
    let mut lend = |own: &X| context.borrow_copy(own.values());
    let (first, mut second) = (read.each_ref().map(&mut lend), written.each_ref().map(lend));
    let result = work(context, first.each_ref(), second.each_mut());
    for index in 0..W {
        transfer(&mut written[index], &second[index]);
    }
    context.give_back(first);
    context.give_back(second);
    result
}

/// Copies between two types of vector.
#[inline(always)]
pub(super) fn transfer<A: State, B: State>(to: &mut A, from: &B) {
    let (to, from) = (to.values_mut(), from.values());
    // A term can have resized a state of the caller's own type, and the step then fails.
    if to.len() == from.len() {
        to.copy_from_slice(from);
    }
}

/// Tells the optimiser to spill registers in this branch, and not before it.
#[cold]
#[inline(always)]
pub(super) fn off_the_hot_path() {}
