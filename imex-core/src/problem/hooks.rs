//! The caller's own part in a step: a limit on its length, and changes to its states.

use std::fmt;

use super::mutable::Mutable;

/// When a hook is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Stage,
    Step,
}

/// A problem's hooks, each wrapped round those that were added before it. They are part of its type,
/// so that a step with none is compiled with no trace of them.
pub trait HookSet<V> {
    fn has(&self, moment: Moment) -> bool;
    fn call(&self, moment: Moment, t: f64, y: &mut V);
    fn has_limit(&self) -> bool;
    fn limit(&self, t: f64, y: &V) -> f64;
}

impl<V> HookSet<V> for () {
    #[inline(always)]
    fn has(&self, _: Moment) -> bool {
        false
    }

    fn call(&self, _: Moment, _: f64, _: &mut V) {}

    fn has_limit(&self) -> bool {
        false
    }

    fn limit(&self, _: f64, _: &V) -> f64 {
        f64::INFINITY
    }
}

/// The hooks `H`, and then one that changes the state.
#[derive(Clone, Debug)]
pub struct WithHook<H, C> {
    pub(super) earlier: H,
    pub(super) moment: Moment,
    pub(super) hook: Mutable<C>,
}

impl<V, H: HookSet<V>, C: FnMut(f64, &mut V)> HookSet<V> for WithHook<H, C> {
    #[inline(always)]
    fn has(&self, moment: Moment) -> bool {
        self.moment == moment || self.earlier.has(moment)
    }

    fn call(&self, moment: Moment, t: f64, y: &mut V) {
        self.earlier.call(moment, t, y);
        if self.moment == moment {
            self.hook.lock()(t, y);
        }
    }

    fn has_limit(&self) -> bool {
        self.earlier.has_limit()
    }

    fn limit(&self, t: f64, y: &V) -> f64 {
        self.earlier.limit(t, y)
    }
}

/// The hooks `H`, and a limit on the step.
#[derive(Clone, Debug)]
pub struct WithLimit<H, C> {
    pub(super) earlier: H,
    pub(super) limit: Mutable<C>,
}

impl<V, H: HookSet<V>, C: FnMut(f64, &V) -> f64> HookSet<V> for WithLimit<H, C> {
    #[inline(always)]
    fn has(&self, moment: Moment) -> bool {
        self.earlier.has(moment)
    }

    fn call(&self, moment: Moment, t: f64, y: &mut V) {
        self.earlier.call(moment, t, y);
    }

    fn has_limit(&self) -> bool {
        true
    }

    fn limit(&self, t: f64, y: &V) -> f64 {
        let (earlier, own) = (self.earlier.limit(t, y), self.limit.lock()(t, y));
        // `min` would hide a NaN.
        if own < earlier || own.is_nan() {
            own
        } else {
            earlier
        }
    }
}

/// A [`Problem`](crate::Problem)'s step limits, stage hooks and step hooks. The default has none.
///
/// Only a [`System`](crate::System) of your own that wraps a problem needs to name it, to pass them on.
pub struct Hooks<'p, V> {
    pub(crate) set: &'p dyn HookSet<V>,
    // Asked while the set's type is known, so that they are constants in a step.
    pub(crate) after_stage: bool,
    pub(crate) after_step: bool,
}

impl<'p, V> Hooks<'p, V> {
    #[inline(always)]
    pub(super) fn of(set: &'p impl HookSet<V>) -> Self {
        Self {
            set,
            after_stage: set.has(Moment::Stage),
            after_step: set.has(Moment::Step),
        }
    }

    #[inline(always)]
    pub(crate) fn change_states(self) -> bool {
        self.after_stage || self.after_step
    }
}

impl<V> Default for Hooks<'_, V> {
    #[inline(always)]
    fn default() -> Self {
        Self::of(&())
    }
}

impl<V> Clone for Hooks<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Hooks<'_, V> {}

impl<V> fmt::Debug for Hooks<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hooks").finish_non_exhaustive()
    }
}
