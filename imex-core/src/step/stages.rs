//! What each line of a generated step does.
//!
//! For a small state all of it is inlined into that step, so indices and coefficients are constants here and the
//! branches on them fold away. A long state's work is in its loops, so one copy of the code serves all schemes.

use super::access::Access;
use super::constraints::Keeper;
use super::method::Facts;
use super::newton::{Known, Newton, Room, StageEquation};
use super::stepping::Interval;
use super::vectors::Vectors;
use crate::error::{Error, Result};
use crate::problem::{Context, Moment, Role};
use crate::scheme::stages::{Need, Stage, Stages, Weighted};
use crate::vector::combination::Combination;
use crate::vector::diagonal::solve_stage;
use crate::vector::{State, copy};

/// Those of `f` and those of `g`.
type Weights<'a> = [&'a [Weighted]; 2];

/// [`Stages`] in a form that can be behind a pointer.
pub(crate) trait AnyStages {
    fn stage(&mut self, stage: Stage, weights: Weights<'_>) -> Result<()>;
    fn error(&mut self, weights: Weights<'_>);
    fn finish(&mut self, from_last_stage: bool, weights: Weights<'_>);
}

pub(super) struct Unrolled<'a, T: ?Sized>(pub(super) &'a mut T);

impl<T: AnyStages + ?Sized> Stages for Unrolled<'_, T> {
    type Error = Error;

    #[inline(always)]
    fn stage<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Result<()> {
        self.0.stage(stage, [&f, &g])
    }

    #[inline(always)]
    fn error<const F: usize, const G: usize>(&mut self, f: [Weighted; F], g: [Weighted; G]) {
        self.0.error([&f, &g]);
    }

    #[inline(always)]
    fn finish<const F: usize, const G: usize>(
        &mut self,
        from_last_stage: bool,
        f: [Weighted; F],
        g: [Weighted; G],
    ) {
        self.0.finish(from_last_stage, [&f, &g]);
    }
}

/// What the terms are like.
#[derive(Clone, Copy)]
pub(super) struct TermShapes<'p> {
    /// Whether there is an `f`, and a `g`.
    pub(super) has: [bool; 2],
    /// As `g` is declared.
    pub(super) is_linear: bool,
    /// If dividing by it is all that a stage takes.
    pub(super) diagonal: Option<&'p [f64]>,
}

/// Whether `f` and `g` are known.
#[derive(Default)]
pub(super) struct KnownSlopes {
    /// At the first stage, as those of `y`.
    pub(super) first: [bool; 2],
    /// At the last stage of the last attempt.
    pub(super) last: [bool; 2],
}

/// What a stage leaves to the next.
pub(super) struct Trail {
    /// Whether the latest stage value is the step's start, which is then not copied.
    at_start: bool,
    /// The time of the latest stage value, for `g`.
    time: f64,
    /// The stage whose `g` belongs to the latest stage value.
    slope: Option<usize>,
    /// Whether what that `g` was in the attempt before has been retired.
    has_old_slope: bool,
    /// Whether the step's result is the last stage value itself.
    pub(super) ends_on_stage: bool,
}

impl Trail {
    #[inline(always)]
    pub(super) fn at(start: f64) -> Self {
        Self {
            at_start: true,
            time: start,
            slope: None,
            has_old_slope: false,
            ends_on_stage: false,
        }
    }
}

pub(super) type Settle<'p, V> =
    fn(&mut Keeper<'p, V>, &mut Context<'p, V>, f64, &mut V) -> Result<()>;

/// `MASS` says whether there is a mass matrix.
pub(super) struct StagePass<'a, 'p, V: State, A: Access<V>, L, const MASS: bool> {
    pub(super) access: A,
    pub(super) facts: &'static Facts,
    pub(super) shape: TermShapes<'p>,
    pub(super) context: &'a mut Context<'p, V>,
    pub(super) newton: &'a mut Option<Newton<'p, V>>,
    pub(super) keeper: &'a mut Keeper<'p, V>,
    pub(super) settle: Settle<'p, V>,
    pub(super) vectors: &'a mut Vectors<A::Held, L>,
    pub(super) known: &'a mut KnownSlopes,
    pub(super) recorded: Option<&'a mut Vec<A::Held>>,
    pub(super) interval: Interval,
    pub(super) with_error: bool,
    /// This step over the last attempt's, if its slopes can help to predict stages.
    pub(super) growth: Option<f64>,
    pub(super) trail: Trail,
}

impl<V, A, L, const MASS: bool> StagePass<'_, '_, V, A, L, MASS>
where
    V: State,
    A: Access<V>,
    L: AsRef<[A::Held]> + AsMut<[A::Held]>,
{
    #[inline(always)]
    fn needs(&self, need: Need, role: Role) -> bool {
        let is_read = need == Need::Always || (need == Need::ForError && self.with_error);
        (is_read || self.is_recording()) && self.shape.has[role as usize]
    }

    #[inline(always)]
    fn is_recording(&self) -> bool {
        !A::IN_REGISTERS && self.recorded.is_some()
    }

    #[inline(always)]
    fn has_stage_hooks(&self) -> bool {
        !A::IN_REGISTERS && self.context.model.hooks.after_stage
    }

    /// Without those of a term that the problem lacks.
    #[inline(always)]
    fn present<'w>(&self, [f, g]: Weights<'w>) -> Weights<'w> {
        let [has_f, has_g] = self.shape.has;
        [if has_f { f } else { &[] }, if has_g { g } else { &[] }]
    }

    /// The whole stage, for a `g` that is this diagonal.
    fn solve_diagonal(&mut self, stage: Stage, [f, g]: Weights<'_>, symbol: &[f64]) {
        let (vectors, step) = (&mut *self.vectors, self.interval.step);
        let (earlier, slope) = vectors.g.as_mut().split_at_mut(stage.index);
        let (value, base) = (vectors.stage.values_mut(), vectors.y.values());
        self.context.stats.linear_solves += 1;
        let parts = [(f, vectors.f.as_ref()), (g, &*earlier)];
        Combination { step, parts }.with_terms(&mut |terms| {
            let outputs = [&mut *value, slope[0].values_mut()];
            solve_stage::<V>(outputs, (base, terms), step * stage.diagonal, symbol);
        });
    }

    /// Finds the stage value, and the slope of `g` if it `solves`.
    #[inline(always)]
    fn find_value(&mut self, stage: Stage, weights: Weights<'_>, solves: bool) -> Result<()> {
        let [f, g] = self.present(weights);
        if const { !A::IN_REGISTERS }
            && let Some(symbol) = self.shape.diagonal.filter(|_| solves)
        {
            self.solve_diagonal(stage, [f, g], symbol);
            self.trail.at_start = false;
            return Ok(());
        }
        let from_start = f.is_empty() && g.is_empty();
        let is_linear = solves
            && self.shape.is_linear
            && self.newton.as_ref().is_some_and(Newton::needs_one_solve);
        let (vectors, step) = (&mut *self.vectors, self.interval.step);
        if from_start && is_linear {
            copy(&mut vectors.stage, &vectors.y);
        }
        if !from_start {
            let out = match solves && !is_linear {
                true => &mut vectors.z,
                false => &mut vectors.stage,
            };
            let parts = [(f, vectors.f.as_ref()), (g, vectors.g.as_ref())];
            Combination { step, parts }.write(out, Some(&vectors.y));
        }
        if solves {
            self.solve(stage, from_start, is_linear)?;
        }
        self.trail.at_start = from_start && !solves;
        Ok(())
    }

    #[inline(always)]
    fn solve(&mut self, stage: Stage, from_start: bool, is_linear: bool) -> Result<()> {
        let (Some(newton), vectors) = (&mut *self.newton, &mut *self.vectors) else {
            return Ok(());
        };
        let equation = StageEquation {
            t: self.interval.at(stage.d),
            gamma: self.interval.step * stage.diagonal,
            slot: stage.slot,
            z: if from_start { &vectors.y } else { &vectors.z },
            start: &vectors.y,
        };
        let (earlier, slope) = vectors.g.as_mut().split_at_mut(stage.index);
        let known = Known {
            is_linear,
            at_start: self.trail.at_start,
            last_time: self.trail.time,
            last_slope: self.trail.slope.map(|index| &earlier[index]),
            growth: self.growth.filter(|_| self.trail.has_old_slope),
        };
        let room = Room {
            y: &mut vectors.stage,
            slope: &mut slope[0],
            retired: &mut vectors.retired,
            scratch: [&mut vectors.next, &mut vectors.residual],
        };
        newton.solve_stage::<A, MASS>(self.context, (self.access, equation), room, known)
    }

    /// Puts a stage value that no solve has found on the constraints, and shows it to the hooks. Tells whether those
    /// have changed one that a solve has.
    #[inline(always)]
    fn amend_value(&mut self, stage: Stage, solves: bool) -> Result<bool> {
        if self.trail.at_start {
            return Ok(false);
        }
        let (has_hooks, vectors) = (self.has_stage_hooks(), &mut *self.vectors);
        if MASS && self.facts.max_index > 0 && !solves && self.context.model.index == 1 {
            let (t, settle, keeper) = (self.interval.at(stage.d), self.settle, &mut *self.keeper);
            A::lend(
                self.context,
                [],
                [&mut vectors.stage],
                |context, [], [value]| settle(keeper, context, t, value),
            )?;
        }
        if const { !A::IN_REGISTERS } && has_hooks {
            if stage.index + 1 == self.facts.stages && self.facts.stiffly_accurate {
                copy(&mut vectors.next, &vectors.stage);
            }
            let t = self.interval.at(stage.c);
            return A::lend(
                self.context,
                [],
                [&mut vectors.stage],
                |context, [], [value]| context.hook(Moment::Stage, t, value, solves),
            );
        }
        Ok(false)
    }

    /// Finds a term's share of `y'` at the latest stage value.
    #[inline(always)]
    fn eval(&mut self, role: Role, stage: Stage) -> Result<()> {
        let vectors = &mut *self.vectors;
        let value = if self.trail.at_start {
            &vectors.y
        } else {
            &vectors.stage
        };
        let (t, slope) = match role {
            Role::Explicit => (
                self.interval.at(stage.c),
                &mut vectors.f.as_mut()[stage.index],
            ),
            Role::Implicit => (
                self.interval.at(stage.d),
                &mut vectors.g.as_mut()[stage.index],
            ),
        };
        self.access.eval(self.context, role, t, value, slope)?;
        if MASS {
            (self.context).divide_term::<A::Held>(role, t, slope.values_mut())?;
        }
        Ok(())
    }
}

impl<V, A, L, const MASS: bool> AnyStages for StagePass<'_, '_, V, A, L, MASS>
where
    V: State,
    A: Access<V>,
    L: AsRef<[A::Held]> + AsMut<[A::Held]>,
{
    #[inline(always)]
    fn stage(&mut self, stage: Stage, weights: Weights<'_>) -> Result<()> {
        let (index, last) = (stage.index, stage.index + 1 == self.facts.stages);
        let needs_f = self.needs(stage.f, Role::Explicit);
        let needs_g = self.needs(stage.g, Role::Implicit);
        if !(needs_f || needs_g || last || self.is_recording()) {
            return Ok(());
        }
        let solves = stage.diagonal != 0.0 && self.shape.has[1];
        self.find_value(stage, weights, solves)?;
        // Whether the solve has given the slope of `g` at the stage value as it now is.
        let has_g = !self.amend_value(stage, solves)? && solves;

        let reusable = index == 0 && self.trail.at_start;
        let evaluates_g = needs_g && !has_g && !(reusable && self.known.first[1]);
        self.trail.has_old_slope = solves || evaluates_g;
        if evaluates_g {
            if !A::IN_REGISTERS && self.growth.is_some() && !solves {
                std::mem::swap(
                    &mut self.vectors.retired,
                    &mut self.vectors.g.as_mut()[index],
                );
            }
            self.eval(Role::Implicit, stage)?;
        }
        if needs_f && !(reusable && self.known.first[0]) {
            self.eval(Role::Explicit, stage)?;
        }
        self.trail.time = self.interval.at(stage.d);
        self.trail.slope = (has_g || needs_g).then_some(index);
        if reusable {
            self.known.first = [needs_f && stage.c == 0.0, needs_g && stage.d == 0.0];
        }
        if last {
            self.known.last = [needs_f, has_g || needs_g];
        }
        if const { !A::IN_REGISTERS }
            && let Some(recorded) = &mut self.recorded
        {
            let Vectors { y, stage, .. } = &*self.vectors;
            recorded.push(if self.trail.at_start { y } else { stage }.clone());
        }
        Ok(())
    }

    #[inline(always)]
    fn error(&mut self, weights: Weights<'_>) {
        if self.with_error {
            let ([f, g], step) = (self.present(weights), self.interval.step);
            let vectors = &mut *self.vectors;
            let parts = [(f, vectors.f.as_ref()), (g, vectors.g.as_ref())];
            Combination { step, parts }.write(&mut vectors.z, None);
        }
    }

    #[inline(always)]
    fn finish(&mut self, from_last_stage: bool, weights: Weights<'_>) {
        let ([f, g], step) = (self.present(weights), self.interval.step);
        let (has_hooks, vectors) = (self.has_stage_hooks(), &mut *self.vectors);
        let from_stage = from_last_stage && !self.trail.at_start;
        if from_stage && f.is_empty() && weights[1].is_empty() {
            self.trail.ends_on_stage = true;
            return match A::Held::LEN {
                Some(_) => copy(&mut vectors.next, &vectors.stage),
                None => std::mem::swap(&mut vectors.next, &mut vectors.stage),
            };
        }
        if from_stage && self.facts.stiffly_accurate && has_hooks {
            // What a limiter added to the last stage must not be added to the result as well.
            copy(&mut vectors.stage, &vectors.next);
        }
        let base = if from_stage {
            &vectors.stage
        } else {
            &vectors.y
        };
        let parts = [(f, vectors.f.as_ref()), (g, vectors.g.as_ref())];
        Combination { step, parts }.write(&mut vectors.next, Some(base));
    }
}
