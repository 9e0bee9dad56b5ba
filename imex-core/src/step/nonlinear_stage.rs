//! The stage equation for any `g`: a prediction, and corrections until they have converged.

use super::correction::{Correction, Residual, find_residual};
use super::newton::{Equation, Newton, Trust};
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Linearity, Part, Term};
use crate::vector::passes::{add, offset, sums, update};
use crate::vector::{State, apart, aside, copy, is_small};

const MAX_ITERATIONS: usize = 12;
const MAX_REFRESHES: usize = 2;
/// The least error that is assumed to remain after a correction, as a share of the correction.
const LEAST_REMAINDER: f64 = 1e-5;

/// At this rate, a guess that is a few times worse seldom costs an iteration.
const FAST: f64 = 3e-3;
/// The default tolerance must not show in the answer, and allows for a rate this much worse than
/// the first one measured.
pub(crate) const FIRST_RATE_MARGIN: f64 = 100.0;

/// What a stage has from those before it.
pub(super) struct Known<'a, V> {
    /// Whether the stage takes one linear solve. `z` is then in `y`.
    pub(super) is_linear: bool,
    /// For a small state, an Euler step to this stage from the first.
    pub(super) euler: Option<V>,
    /// Whether the last stage value is the step's start. If not, it is in `y`.
    pub(super) at_start: bool,
    /// `g` at the last stage.
    pub(super) last_slope: Option<&'a V>,
    /// This step over that of the attempt before, if its slopes at this stage and the last are at hand.
    pub(super) growth: Option<f64>,
    /// Whether convergence must be measured, and not assumed.
    pub(super) verify: bool,
}

impl<'p, V: State> Newton<'p, V> {
    /// Leaves the stage value in `y`, and `g` there in `slope`. `delta` is scratch.
    #[inline(always)]
    pub(super) fn solve_stage<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, delta, slope]: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        if known.is_linear {
            return self.solve_linear(context, (g, equation), [y, delta, slope]);
        }
        if known.at_start {
            copy(y, equation.start);
        }
        self.ensure_ready(context, equation, y)?;
        let mild = self.ready[equation.slot].mild;
        self.predict(context, equation, [y, delta], slope, &known)?;
        if !is_small::<V>() {
            std::mem::swap(&mut self.old_slope, slope);
        }
        let followed = if is_small::<V>() && self.inverted {
            Ok(())
        } else {
            aside(y, |y| self.systems.follow(context, equation.t, y))
        };
        let audited = known.verify && !mild;
        let residual = if audited {
            Residual::Kept
        } else {
            Residual::Dropped
        };
        let advanced = match followed {
            Ok(()) => self.advance(context, (g, equation), [y, delta, slope], residual),
            Err(error) => Err(error),
        };
        let mut first = match advanced {
            Ok(first) => first,
            // The prediction may have left the term's domain. As a NaN, it is given up for the start.
            // Not so for a distributed state, where the error may be an earlier call's.
            Err(error) if error.is_recoverable() && self.settings.persistent && !V::DISTRIBUTED => {
                y.values_mut().fill(f64::NAN);
                Correction {
                    square: f64::NAN,
                    unsolved: 0.0,
                    persisting: 0.0,
                }
            }
            Err(error) => return Err(error),
        };
        self.age += 1.0;
        let assumed = self.remainder < 1.0 && !audited;
        let enough = (is_small::<V>()
            && !V::DISTRIBUTED
            && assumed
            && self.inverted
            && self.is_plainly_enough(y, delta))
            || {
                first.square = self.mean_square(context, y, delta)?;
                assumed
                    && (self.strictness * self.remainder).powi(2) * first.square + first.unsolved
                        <= 1.0
            };
        if enough {
            self.remainder *= self.ageing();
        } else if !(g.linearity() != Linearity::Nonlinear
            && self.leaves_no_residual(context, (g, equation), y, delta)?)
        {
            equation.aside(|equation| {
                apart([y, delta, slope], |vectors| {
                    self.converge(context, (g, equation), vectors, (first, audited))
                })
            })?;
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
        stage: (&G, Equation<'_, V>),
        vectors: [&mut V; 3],
        known: Known<'_, V>,
    ) -> Result<()> {
        self.solve_stage(context, stage, vectors, known)
    }

    /// Whether an iterative solver's one pass over a linear stage was enough. A residual costs far
    /// less than the solve that would measure a rate.
    #[inline(always)]
    fn leaves_no_residual<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        y: &V,
        residual: &mut V,
    ) -> Result<bool> {
        find_residual(context, g, equation, y, residual)?;
        context.stats.newton_iterations -= 1;
        Ok(self.strictness.powi(2) * self.mean_square(context, y, residual)? <= 2.0)
    }

    /// By how much the rate may have worsened since the stage before. It grows with the distance
    /// from where the Jacobian was taken.
    #[inline(always)]
    fn ageing(&self) -> f64 {
        1.05 + 2.0 / self.age
    }

    #[inline(always)]
    fn predict(
        &mut self,
        context: &mut Context<'p, V>,
        equation: Equation<'_, V>,
        [y, delta]: [&mut V; 2],
        old_slope: &V,
        known: &Known<'_, V>,
    ) -> Result<()> {
        let Equation { gamma, slot, z, .. } = equation;
        let Some(last_slope) = known.last_slope else {
            return Ok(());
        };
        if let Some(euler) = known
            .euler
            .as_ref()
            .filter(|_| self.ready[slot].mild && self.remainder < FAST)
        {
            // A rougher guess that does not wait for the stage before, so that the two overlap.
            copy(y, euler);
        } else if self.ready[slot].mild
            || (!is_small::<V>()
                && (self.remainder < 0.1 || self.linearity != Linearity::Nonlinear))
        {
            match known.growth {
                // The slope changes from stage to stage much as it did in the step before.
                Some(ratio) => {
                    let inputs = [
                        z.values(),
                        last_slope.values(),
                        old_slope.values(),
                        self.old_slope.values(),
                    ];
                    update::<V, 4>(
                        y.values_mut(),
                        inputs,
                        move |_, [z, last, old, old_last]| {
                            z + gamma * (last + ratio * (old - old_last))
                        },
                    );
                }
                None => offset(y, z, gamma, last_slope),
            }
        } else if !self.systems.is_iterative() {
            // A Newton step from the last stage, which stays on a stiff problem's slow manifold.
            let inputs = [z.values(), y.values(), last_slope.values()];
            update::<V, 3>(delta.values_mut(), inputs, move |_, [z, y, g]| {
                (z - y) + gamma * g
            });
            self.divide(context, slot, delta, 0.0)?;
            add(y, 1.0, delta);
        }
        Ok(())
    }

    /// Whether `delta`, which a fresh Jacobian no longer shrinks, is small enough to be rounding.
    #[cold]
    pub(super) fn is_rounding(
        &mut self,
        context: &mut Context<'p, V>,
        y: &V,
        delta: &V,
        square: f64,
    ) -> Result<bool> {
        let [moved, size] = context
            .sum(sums::<V, 2, 2>([delta.values(), y.values()], |[x, y]| {
                [x.abs(), y.abs()]
            }))?;
        let rounding = square <= 1.0
            || square.sqrt() * self.tolerance.relative <= 1e-9 && moved <= 1e-9 * size
            || self.settings.tolerance.is_none() && moved <= 1e-14 * size;
        if rounding {
            self.noise = self.noise.max(4.0 * square);
        }
        Ok(rounding)
    }

    #[inline(never)]
    fn converge<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, delta, scratch]: [&mut V; 3],
        (first, audited): (Correction, bool),
    ) -> Result<()> {
        let iterated = if is_small::<V>() {
            // On copies, which can stay in registers.
            let [mut own_y, mut own_delta, mut kept] = [y.clone(), delta.clone(), scratch.clone()];
            let iterated = self.iterate(
                context,
                (g, equation),
                [&mut own_y, &mut own_delta, &mut kept],
                (first, audited),
            );
            *y = own_y;
            iterated
        } else {
            self.iterate(
                context,
                (g, equation),
                [y, delta, scratch],
                (first, audited),
            )
        };
        let suspect = match iterated {
            Err(error) if error.is_recoverable() => {
                self.expire();
                if !self.settings.persistent {
                    return Err(error);
                }
                self.damped(context, equation, [y, delta, scratch])?;
                audited
            }
            outcome => outcome?,
        };
        if suspect {
            self.audit(context, equation, y, delta)?;
        }
        if self.trust == Trust::Retaking {
            self.expire();
        }
        Ok(())
    }

    /// Returns whether the result needs an audit, which only an `audited` stage can.
    #[inline(always)]
    fn iterate<G: Term<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (g, equation): (&G, Equation<'_, V>),
        [y, delta, kept]: [&mut V; 3],
        (first, audited): (Correction, bool),
    ) -> Result<bool> {
        let residuals = if audited {
            [Residual::Kept, Residual::ComparedAndKept]
        } else {
            [Residual::Dropped; 2]
        };
        let (mut last, mut refreshes) = (first, 0);
        // A Jacobian from this very stage converges faster than it will at any other.
        let mut fresh = self.age <= 1.0;
        let mut expected = if self.remainder < 1.0 {
            self.remainder
        } else {
            0.0
        };
        let mut comparable = !(first.square > 1e20 && aside(y, |y| self.rescale(context, y))?);
        for iteration in 2..=MAX_ITERATIONS {
            if last.square <= self.noise {
                return Ok(audited && last.square > 0.0);
            }
            let next = if last.square.is_finite() {
                self.correct(context, (g, equation), [y, delta, kept], residuals[1])?
            } else {
                last
            };
            let rate = (next.square / last.square).sqrt();
            let remainder = if rate < 1.0 {
                rate / (1.0 - rate)
            } else {
                f64::INFINITY
            };
            // The first correction is mostly what converges at once, so the rate after it flatters.
            // And the iteration is linear, so a rate far better than the last is luck.
            let cautious = match iteration {
                2 if self.settings.tolerance.is_none() => (FIRST_RATE_MARGIN * remainder).min(1.0),
                _ => 0.3 * expected,
            }
            .max(remainder);
            expected = remainder.min(1.0);
            let error = (self.strictness * cautious).powi(2) * next.square;
            if comparable && error + next.unsolved <= 1.0 || next.square <= self.noise {
                if !fresh {
                    let measured = if next.square > self.noise {
                        remainder
                    } else {
                        (self.noise / last.square).sqrt()
                    };
                    self.remainder = measured.max(LEAST_REMAINDER) * self.ageing();
                }
                // A new Jacobian could do no better than the least remainder.
                if iteration > 2 || remainder > LEAST_REMAINDER {
                    self.regret += iteration as f64 - 1.75;
                }
                if self.regret >= self.refresh_cost && self.linearity != Linearity::Linear {
                    self.expire();
                }
                return Ok(next.persisting > 0.0);
            }
            // Whether three more iterations at this rate would do.
            let promising = rate < 0.02 || rate < 0.9 && error * rate.powi(6) <= 1.0;
            (last, comparable) = (next, true);
            if promising {
                continue;
            }
            if fresh
                && rate > 0.3
                && apart([y, delta], |[y, delta]| {
                    self.is_rounding(context, y, delta, next.square)
                })?
            {
                return Ok(audited);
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
            self.ensure_ready(context, equation, y)?;
            (refreshes, fresh, expected) = (refreshes + 1, true, 0.0);
            last = self.correct(context, (g, equation), [y, delta, kept], residuals[0])?;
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
