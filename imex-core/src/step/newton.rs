//! What Newton's method keeps from one stage equation `Y = z + gamma g(t, Y)` to the next: the
//! Jacobian, its factors, and how well they have been converging.

use super::shifted::Shifted;
use super::tolerance::{Absolute, Tolerance};
use crate::error::Result;
use crate::problem::{Context, Floors, Linearity, Part, increment_floor};
use crate::vector::passes::sums;
use crate::vector::{State, aside, is_small};

#[derive(Clone, Debug)]
pub(crate) struct NewtonSettings {
    /// `None` iterates to just above rounding, whatever the scale of the state.
    pub(crate) tolerance: Option<Tolerance>,
    /// Whether a failure is final, so that it is worth trying every means first.
    pub(crate) persistent: bool,
    /// By how much, relatively, `gamma` may differ from the one that was factored.
    pub(crate) slack: f64,
}

impl NewtonSettings {
    /// Steps that depend on nothing but their arguments, as long as the Jacobian is forgotten.
    pub(crate) const REPLAY: Self = Self {
        tolerance: None,
        persistent: true,
        slack: 0.0,
    };
}

/// The relative tolerance when none is given. From order 4 on, a modest mesh is accurate enough for
/// the looser one to show.
pub(crate) const fn default_tolerance(order: usize) -> f64 {
    if order < 4 { 1e-13 } else { TIGHTEST_TOLERANCE }
}

const TIGHTEST_TOLERANCE: f64 = 1e-14;
/// Below this `gamma |J|`, slopes predict a stage well and an old Jacobian cannot hide a residual.
const MILD: f64 = 0.25;

pub(super) struct Equation<'a, V> {
    pub(super) t: f64,
    pub(super) gamma: f64,
    pub(super) slot: usize,
    pub(super) z: &'a V,
    /// The state at the start of the step.
    pub(super) start: &'a V,
}

impl<V> Clone for Equation<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Equation<'_, V> {}

impl<V: State> Equation<'_, V> {
    /// See [`aside`].
    #[inline(always)]
    pub(super) fn aside<R>(self, work: impl FnOnce(Equation<'_, V>) -> R) -> R {
        aside(self.z, |z| {
            aside(self.start, |start| work(Equation { z, start, ..self }))
        })
    }
}

/// How far the Jacobian is believed in this step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Usual,
    /// Earlier stages may have been misled, so the step must be taken again.
    Lost,
    /// It is being taken again, with a new Jacobian for each stage.
    Retaking,
}

/// What is kept of one slot's factors for the fast path.
#[derive(Clone)]
pub(super) struct Ready {
    gamma: f64,
    pub(super) mild: bool,
    /// For a small state, the inverse by columns: a product has a shorter latency than a solve.
    pub(super) inverse: [f64; 64],
}

pub(super) struct Newton<'p, V> {
    pub(super) systems: Shifted<'p, V>,
    pub(super) linearity: Linearity,
    pub(super) linearity_checked: bool,
    pub(super) trust: Trust,
    pub(super) settings: NewtonSettings,
    pub(super) tolerance: Tolerance,
    /// Added to the absolute tolerance; it follows the state when no tolerance was given.
    pub(super) floor: f64,
    /// Multiplies the error that an iteration is thought to leave.
    pub(super) strictness: f64,
    pub(super) per_unknown: f64,
    pub(super) ready: Vec<Ready>,
    pub(super) inverted: bool,
    stale: bool,
    stiffness: f64,
    /// The error left by a correction, as a share of it: last measured, and aged since.
    pub(super) remainder: f64,
    /// Stages solved with this Jacobian.
    pub(super) age: f64,
    /// Iterations that a fresh Jacobian would have saved; a refresh is due when they pay for it.
    pub(super) regret: f64,
    pub(super) refresh_cost: f64,
    /// The mean square below which corrections are known to be rounding.
    pub(super) noise: f64,
    /// What the last stage's slope was in the attempt before.
    pub(super) old_slope: V,
}

impl<'p, V: State> Newton<'p, V> {
    pub(super) fn new(
        context: &mut Context<'p, V>,
        (slots, order): (usize, usize),
        settings: NewtonSettings,
    ) -> Result<Self> {
        let systems = Shifted::new(context, slots, false)?;
        if let Some(tolerance) = &settings.tolerance {
            // A few times the step's tolerance, of which Newton's is a small share.
            context.floors = Floors::from_negligible(tolerance.scaled(100.0).absolute.values());
        }
        let default = Tolerance {
            relative: default_tolerance(order),
            absolute: Absolute::Same(0.0),
        };
        let mut newton = Self {
            linearity: context.term(Part::Implicit).linearity(),
            linearity_checked: false,
            trust: Trust::Usual,
            tolerance: settings.tolerance.clone().unwrap_or(default),
            settings,
            floor: f64::MIN_POSITIVE,
            strictness: 1.0,
            per_unknown: context.unknowns.recip(),
            ready: vec![
                Ready {
                    gamma: f64::NAN,
                    mild: false,
                    inverse: [0.0; 64]
                };
                slots
            ],
            inverted: is_small::<V>() && systems.is_direct(),
            stale: true,
            stiffness: f64::INFINITY,
            remainder: 1.0,
            age: 0.0,
            regret: 0.0,
            refresh_cost: systems.refresh_cost(context),
            noise: 0.0,
            old_slope: context.model.initial.placeholder(),
            systems,
        };
        if !newton.needs_one_solve() {
            newton.old_slope = context.zeros();
            // An audit can first come late in a run, and must not allocate then.
            let vectors = if newton.systems.is_iterative() { 10 } else { 4 };
            context.give_back(context.many_zeros(vectors));
        }
        newton.forget();
        Ok(newton)
    }

    /// Drops all that was learnt from earlier stages, but for factors that cannot have changed.
    pub(super) fn forget(&mut self) {
        if self.linearity != Linearity::Linear {
            self.expire();
        }
        let rounding = 2.0 * f64::EPSILON / self.tolerance.relative.max(TIGHTEST_TOLERANCE);
        (self.remainder, self.age, self.noise) = (1.0, 0.0, rounding * rounding);
    }

    pub(super) fn expire(&mut self) {
        self.stale = true;
        self.ready
            .iter_mut()
            .for_each(|ready| ready.gamma = f64::NAN);
    }

    /// What the iterations leave has one sign and adds up, so on a fine mesh each step may leave
    /// less, down to rounding.
    #[inline(always)]
    pub(super) fn share_among(&mut self, steps: f64) {
        if self.settings.tolerance.is_none() {
            self.strictness = (0.01 * steps).clamp(1.0, 100.0);
        }
    }

    #[inline(always)]
    pub(super) fn needs_scale(&self) -> bool {
        self.settings.tolerance.is_none() && !self.needs_one_solve()
    }

    /// Tells the sum of the state's magnitudes.
    #[inline(always)]
    pub(super) fn set_scale(&mut self, magnitude: f64) {
        if self.settings.tolerance.is_none() {
            self.floor = self.tolerance.relative
                * (10.0 * increment_floor(magnitude * self.per_unknown)).max(1e-100);
        }
    }

    #[inline(always)]
    pub(super) fn ensure_ready(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        point: &V,
    ) -> Result<()> {
        if self.ready[equation.slot].gamma == equation.gamma {
            Ok(())
        } else {
            let Equation { t, gamma, slot, .. } = equation;
            aside(point, |point| {
                self.prepare(context, (t, gamma, slot), point)
            })
        }
    }

    #[inline(never)]
    fn prepare(
        &mut self,
        context: &mut Context<'p, V>,
        (t, gamma, slot): (f64, f64, usize),
        point: &V,
    ) -> Result<()> {
        if self.stale {
            self.systems.linearise(context, t, point)?;
            self.stiffness = self.systems.stiffness(context);
            (self.stale, self.remainder, self.age, self.regret) = (false, 1.0, 0.0, 0.0);
        }
        let ready = &mut self.ready[slot];
        // A longer step slows the iteration, by about as much.
        self.remainder *= (gamma / ready.gamma).max(1.0).powi(2);
        ready.gamma = f64::NAN;
        self.systems
            .prepare(context, slot, gamma.into(), self.settings.slack)
            .map_err(|error| error.at(t))?;
        if self.inverted {
            let (len, solves) = (context.len(), context.stats.linear_solves);
            for (index, column) in ready.inverse.chunks_mut(len).take(len).enumerate() {
                column.fill(0.0);
                column[index] = 1.0;
                self.systems.solve(context, slot, column, 0.0)?;
            }
            context.stats.linear_solves = solves;
        }
        let mut mild = gamma.abs() * self.stiffness < MILD;
        if V::DISTRIBUTED {
            // A vote pays for its reduction only where the iteration stops short of rounding.
            let pays = self.settings.tolerance.is_some()
                && self.systems.is_direct()
                && self.linearity == Linearity::Nonlinear;
            mild = pays && context.sum([f64::from(!mild)])? == [0.0];
        }
        (ready.gamma, ready.mild) = (gamma, mild);
        Ok(())
    }

    /// Lets the floor catch up with a state that has left zero. Returns whether it had to.
    pub(super) fn rescale(&mut self, context: &mut Context<'p, V>, y: &V) -> Result<bool> {
        let before = self.floor;
        let [size] = context.sum(sums::<V, 1, 1>([y.values()], |[y]| [y.abs()]))?;
        self.set_scale(size);
        let grew = self.floor > 2.0 * before && self.floor.is_finite();
        if !grew {
            self.floor = before;
        }
        Ok(grew)
    }
}
