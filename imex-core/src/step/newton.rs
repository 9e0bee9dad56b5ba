//! The stage equation `Y = z + gamma g(t, Y)`, by Newton's method with old Jacobians and factors.

use super::audit::Trust;
use super::shifted::Shifted;
use super::tolerance::{Absolute, Tolerance};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Floors, Linearity, Part, Term, increment_floor};
use crate::vector::passes::{add, offset, sums, update};
use crate::vector::{State, copy, is_small};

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

pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-13;
/// The first correction is mostly what converges at once, so the rate after it flatters. The default
/// tolerance must not show in the answer, and allows for a rate this much worse.
pub(crate) const FIRST_RATE_MARGIN: f64 = 100.0;
/// From order 4 on, a modest mesh is accurate enough for the default to show.
const HIGH_ORDER_TOLERANCE: f64 = 1e-14;
/// Below this `gamma |J|`, slopes predict a stage well and an old Jacobian cannot hide a residual.
const MILD: f64 = 0.25;
const MAX_ITERATIONS: usize = 12;
const MAX_REFRESHES: usize = 2;
/// The least error that is assumed to remain after a correction, as a share of the correction.
const LEAST_REMAINDER: f64 = 1e-5;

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

/// Whether the last stage value is the step's start (if not, it is in `y`), `g` there, and whether
/// convergence must be measured and not assumed.
pub(super) type Known<'a, V> = (bool, Option<&'a V>, bool);

/// What is kept of one slot's factors for the fast path.
#[derive(Clone)]
struct Ready {
    gamma: f64,
    mild: bool,
    /// For a small state, the inverse by columns: a product has a shorter latency than a solve.
    inverse: [f64; 64],
}

/// The size of one correction.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    /// Its mean square in units of the tolerance.
    pub(super) square: f64,
    /// The same for what an inexact linear solve left undone.
    pub(super) unsolved: f64,
    /// Whether the correction before it left a residual as it was.
    persists: bool,
}

pub(super) struct Newton<'p, V> {
    pub(super) systems: Shifted<'p, V>,
    pub(super) linearity: Linearity,
    pub(super) linearity_checked: bool,
    pub(super) trust: Trust,
    settings: NewtonSettings,
    pub(super) tolerance: Tolerance,
    /// Added to the absolute tolerance; it follows the state when no tolerance was given.
    pub(super) floor: f64,
    /// Multiplies the square of the error that an iteration is thought to leave.
    strictness: f64,
    per_unknown: f64,
    ready: Vec<Ready>,
    inverted: bool,
    stale: bool,
    stiffness: f64,
    /// The error left by a correction, as a share of it: last measured, and aged since.
    remainder: f64,
    /// Stages solved with this Jacobian.
    age: f64,
    /// Iterations that a fresh Jacobian would have saved; a refresh is due when they pay for it.
    regret: f64,
    pub(super) refresh_cost: f64,
    /// The mean square below which corrections are known to be rounding.
    pub(super) noise: f64,
    pub(super) delta: V,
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
            relative: if order < 4 {
                DEFAULT_TOLERANCE
            } else {
                HIGH_ORDER_TOLERANCE
            },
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
            delta: context.zeros(),
            systems,
        };
        if !newton.needs_one_solve() {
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
        let rounding = 2.0 * f64::EPSILON / self.tolerance.relative.max(HIGH_ORDER_TOLERANCE);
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
            self.strictness = (0.01 * steps).clamp(1.0, 100.0).powi(2);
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
            self.prepare(context, equation, point)
        }
    }

    #[inline(never)]
    fn prepare(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        point: &V,
    ) -> Result<()> {
        let Equation { t, gamma, slot, .. } = equation;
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

    /// Solves `(I - gamma J) x = b` in place.
    #[inline(always)]
    pub(super) fn divide(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        b: Option<&mut V>,
        relative: f64,
    ) -> Result<f64> {
        let b = b.unwrap_or(&mut self.delta).values_mut();
        if !(is_small::<V>() && self.inverted) {
            return self.systems.solve(context, slot, b, relative);
        }
        context.stats.linear_solves += 1;
        let (len, inverse) = (b.len(), &self.ready[slot].inverse);
        let mut x = [-0.0; 8];
        for column in 0..len {
            for row in 0..len {
                x[row] += inverse[column * len + row] * b[column];
            }
        }
        b.copy_from_slice(&x[..len]);
        Ok(0.0)
    }

    /// Leaves the stage value in `y`, and `g` there in `slope`.
    #[inline(always)]
    pub(super) fn solve_stage<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        (y, slope): (&mut V, &mut V),
        (at_start, last_slope, verify): Known<'_, V>,
    ) -> Result<()> {
        if g.linearity() != Linearity::Nonlinear && self.needs_one_solve() {
            return self.solve_linear(context, g, equation, (y, slope));
        }
        if at_start {
            copy(y, equation.start);
        }
        self.ensure_ready(context, equation, y)?;
        let mild = self.ready[equation.slot].mild;
        if let Some(last_slope) = last_slope {
            self.predict(context, equation, mild, y, last_slope)?;
        }
        let audited = verify && !mild;
        let first = self.correct(
            context,
            g,
            equation,
            y,
            (audited.then_some(&mut *slope), false),
        )?;
        self.age += 1.0;
        let error =
            self.strictness * self.remainder * self.remainder * first.square + first.unsolved;
        if error <= 1.0 && self.remainder < 1.0 && !audited {
            self.remainder *= 1.05 + 2.0 / self.age;
        } else {
            self.converge(context, g, equation, (y, slope), (first, audited))?;
        }
        // Calling g would multiply what is left of the iteration's error by the stiffness.
        let reciprocal = equation.gamma.recip();
        update::<V, 2>(
            slope.values_mut(),
            [y.values(), equation.z.values()],
            move |_, [y, z]| (y - z) * reciprocal,
        );
        Ok(())
    }

    #[inline(never)]
    pub(super) fn solve_stage_shared<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        out: (&mut V, &mut V),
        known: Known<'_, V>,
    ) -> Result<()> {
        self.solve_stage(context, g, equation, out, known)
    }

    #[inline(always)]
    fn predict(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        mild: bool,
        y: &mut V,
        last_slope: &V,
    ) -> Result<()> {
        let Equation { gamma, slot, z, .. } = equation;
        if mild || (!is_small::<V>() && self.remainder < 0.1) {
            offset(y, z, gamma, last_slope);
        } else if !self.systems.is_iterative() {
            // A Newton step from the last stage, which stays on a stiff problem's slow manifold.
            let inputs = [z.values(), y.values(), last_slope.values()];
            update::<V, 3>(self.delta.values_mut(), inputs, move |_, [z, y, g]| {
                (z - y) + gamma * g
            });
            self.divide(context, slot, None, 0.0)?;
            add(y, 1.0, &self.delta);
        }
        Ok(())
    }

    /// Leaves the Newton correction at `y` in `delta`, and returns what GMRES left unsolved.
    #[inline(always)]
    pub(super) fn find_correction<G: Term<V> + ?Sized>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        y: &V,
    ) -> Result<f64> {
        self.find_residual(context, g, equation, y)?;
        self.divide_residual(context, equation.slot, y)
    }

    #[inline(always)]
    pub(super) fn find_residual<G: Term<V> + ?Sized>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        y: &V,
    ) -> Result<()> {
        let Equation { t, gamma, z, .. } = equation;
        context.stats.newton_iterations += 1;
        context.eval_typed(Part::Implicit, g, t, y, &mut self.delta)?;
        update::<V, 2>(
            self.delta.values_mut(),
            [z.values(), y.values()],
            move |g, [z, y]| (z - y) + gamma * g,
        );
        Ok(())
    }

    #[inline(always)]
    pub(super) fn divide_residual(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        y: &V,
    ) -> Result<f64> {
        if (is_small::<V>() && self.inverted) || !self.systems.is_iterative() {
            return self.divide(context, slot, None, 0.0);
        }
        self.divide_iteratively(context, slot, y)
    }

    #[inline(never)]
    fn divide_iteratively(
        &mut self,
        context: &mut Context<'p, V>,
        slot: usize,
        y: &V,
    ) -> Result<f64> {
        let residual = self.mean_square(context, y)?;
        // Differenced products are good to seven digits.
        let shrunk = self.divide(
            context,
            slot,
            None,
            (0.5 / residual.sqrt()).clamp(1e-7, 0.3),
        )?;
        Ok(shrunk * shrunk * residual)
    }

    /// The mean square of `delta` in units of the tolerance at `y`.
    #[inline(always)]
    pub(super) fn mean_square(&self, context: &mut Context<'p, V>, y: &V) -> Result<f64> {
        let vectors = [self.delta.values(), y.values(), y.values()];
        let [sum] = context.sum(self.tolerance.sums::<V, 1>(
            vectors,
            self.floor,
            |x, _, allowed| [(x / allowed).powi(2)],
        ))?;
        Ok(sum * self.per_unknown)
    }

    /// Given room for it, keeps the residual, after comparing it with the one there if asked to.
    #[inline(always)]
    fn correct<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        y: &mut V,
        (previous, compare): (Option<&mut V>, bool),
    ) -> Result<Correction> {
        self.find_residual(context, g, equation, y)?;
        let mut persists = false;
        if let Some(previous) = previous {
            persists = compare && self.persists(context, y, previous)?;
            copy(previous, &self.delta);
        }
        let unsolved = self.divide_residual(context, equation.slot, y)?;
        add(y, 1.0, &self.delta);
        Ok(Correction {
            square: self.mean_square(context, y)?,
            unsolved,
            persists,
        })
    }

    /// Whether `delta`, which a fresh Jacobian no longer shrinks, is small enough to be rounding.
    #[cold]
    pub(super) fn is_rounding(
        &mut self,
        context: &mut Context<'p, V>,
        y: &V,
        square: f64,
    ) -> Result<bool> {
        let [moved, size] = context.sum(sums::<V, 2, 2>(
            [self.delta.values(), y.values()],
            |[x, y]| [x.abs(), y.abs()],
        ))?;
        let rounding = square <= 1.0
            || square.sqrt() * self.tolerance.relative <= 1e-9 && moved <= 1e-9 * size
            || self.settings.tolerance.is_none() && moved <= 1e-14 * size;
        if rounding {
            self.noise = self.noise.max(4.0 * square);
        }
        Ok(rounding)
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

    #[inline(never)]
    fn converge<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        (y, scratch): (&mut V, &mut V),
        (first, audited): (Correction, bool),
    ) -> Result<()> {
        let previous = audited.then_some(&mut *scratch);
        let suspect = match self.iterate(context, g, equation, (y, previous), first) {
            Err(error) if error.is_recoverable() => {
                self.expire();
                if !self.settings.persistent {
                    return Err(error);
                }
                self.damped(context, equation, y, scratch)?;
                audited
            }
            outcome => outcome?,
        };
        if suspect {
            self.audit(context, equation, y)?;
        }
        if self.trust == Trust::Retaking {
            self.expire();
        }
        Ok(())
    }

    /// Given room for the `previous` residual, returns whether the result needs an audit.
    #[inline(always)]
    fn iterate<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        g: &G,
        equation: Equation<'_, V>,
        (y, mut previous): (&mut V, Option<&mut V>),
        first: Correction,
    ) -> Result<bool> {
        let (mut last, mut refreshes) = (first, 0);
        // A Jacobian from this very stage converges faster than it will at any other.
        let mut fresh = self.age <= 1.0;
        let mut comparable = !(first.square > 1e20 && self.rescale(context, y)?);
        for iteration in 2..=MAX_ITERATIONS {
            if last.square <= self.noise {
                return Ok(previous.is_some() && last.square > 0.0);
            }

            let next = if last.square.is_finite() {
                self.correct(context, g, equation, y, (previous.as_deref_mut(), true))?
            } else {
                last
            };
            let rate = (next.square / last.square).sqrt();
            let remainder = if rate < 1.0 {
                rate / (1.0 - rate)
            } else {
                f64::INFINITY
            };
            let error = self.strictness * remainder * remainder * next.square;
            if comparable && error + next.unsolved <= 1.0 || next.square <= self.noise {
                if !fresh && next.square > self.noise {
                    self.remainder = remainder.max(LEAST_REMAINDER) * (1.05 + 2.0 / self.age);
                } else if !fresh {
                    self.remainder = (self.noise / last.square).sqrt().max(LEAST_REMAINDER)
                        * (1.05 + 2.0 / self.age);
                }
                // A new Jacobian could do no better than the least remainder.
                if iteration > 2 || remainder > LEAST_REMAINDER {
                    self.regret += iteration as f64 - 1.75;
                }
                if self.regret >= self.refresh_cost && self.linearity != Linearity::Linear {
                    self.expire();
                }
                return Ok(next.persists);
            }
            // Whether three more iterations at this rate would do.
            let promising = rate < 0.02 || rate < 0.9 && error * rate.powi(6) <= 1.0;
            (last, comparable) = (next, true);
            if promising {
                continue;
            }
            if fresh && rate > 0.3 && self.is_rounding(context, y, next.square)? {
                return Ok(previous.is_some());
            }
            if !fresh && (0.98..1.02).contains(&rate) && next.square > 100.0 * self.noise {
                self.lose_trust();
            }
            let diverged = rate.is_nan() || rate > 2.0;
            if refreshes == MAX_REFRESHES || (diverged && refreshes > 0) {
                break;
            }
            if diverged {
                copy(y, equation.start);
            }
            self.expire();
            self.prepare(context, equation, y)?;
            (refreshes, fresh) = (refreshes + 1, true);
            last = self.correct(context, g, equation, y, (previous.as_deref_mut(), false))?;
        }
        Err(match last.square.is_nan() {
            true => ErrorKind::NotFinite {
                what: Part::Implicit.name(),
            },
            false => ErrorKind::NewtonFailed {
                iterations: MAX_ITERATIONS,
            },
        }
        .at(equation.t))
    }
}
