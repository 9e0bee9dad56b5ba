//! What each line of a generated step does.
//!
//! All of it is inlined into that step, so indices and coefficients are constants here and the
//! branches on them fold away.

use super::constraints::Keeper;
use super::newton::{Equation, Known, Newton};
use super::stepping::Interval;
use super::vectors::Vectors;
use crate::error::{Error, Result};
use crate::problem::{Context, Linearity, Moment, Part, System, Term};
use crate::scheme::Scheme;
use crate::scheme::stages::{Need, Stage, Stages, Weighted};
use crate::vector::diagonal::solve_stage;
use crate::vector::passes::{Scaled, combine};
use crate::vector::{State, apart, aside, copy};

/// A `LEAN` step is that of a small state with no mass matrix. It stays in registers only if it is compiled without
/// the paths for one.
pub(super) struct Run<'a, 'p, S: Scheme, P: System, const LEAN: bool> {
    pub(super) problem: &'p P,
    pub(super) context: &'a mut Context<'p, P::State>,
    pub(super) newton: &'a mut Option<Newton<'p, P::State>>,
    pub(super) keeper: &'a mut Keeper<'p, P::State>,
    pub(super) vectors: &'a mut Vectors<S, P::State>,
    pub(super) first_known: &'a mut [bool; 2],
    pub(super) last_known: &'a mut [bool; 2],
    pub(super) recorded: &'a mut Option<Vec<P::State>>,
    pub(super) interval: Interval,
    pub(super) with_error: bool,
    /// Whether the latest stage value is the step's start, which is then not copied.
    pub(super) at_start: bool,
    /// The time of the latest stage value, for `g`.
    pub(super) last_time: f64,
    /// The stage whose `g` belongs to the latest stage value.
    pub(super) last_slope: Option<usize>,
    /// Whether Newton holds what that `g` was in the attempt before.
    pub(super) has_old_slope: bool,
    /// Whether the step's result is the last stage value itself.
    pub(super) ends_on_stage: bool,
    /// This step over that attempt's, if its slopes can help to predict stages.
    pub(super) growth: Option<f64>,
}

#[inline(always)]
fn scaled<'a, V: State, const N: usize>(
    step: f64,
    weights: [Weighted; N],
    slopes: &'a [V],
) -> [Scaled<'a>; N] {
    let mut terms = [(0.0, [].as_slice()); N];
    for index in 0..N {
        terms[index] = (step * weights[index].1, slopes[weights[index].0].values());
    }
    terms
}

/// `out = finish(base, k (sum of f + sum of g))`, leaving out a term that the problem lacks.
#[inline(always)]
fn accumulate<P: System, const F: usize, const G: usize>(
    problem: &P,
    (out, base, step): (&mut P::State, &P::State, f64),
    (f, f_slopes): ([Weighted; F], &[P::State]),
    (g, g_slopes): ([Weighted; G], &[P::State]),
    finish: impl Fn(f64, f64) -> f64 + Sync,
) {
    let (out, base) = (out.values_mut(), base.values());
    let (f, g) = (scaled(step, f, f_slopes), scaled(step, g, g_slopes));
    match (problem.terms().0.is_zero(), problem.terms().1.is_zero()) {
        (false, false) => combine::<P::State, F, G>(out, base, (f, g), finish),
        (false, true) => combine::<P::State, F, 0>(out, base, (f, []), finish),
        (true, false) => combine::<P::State, G, 0>(out, base, (g, []), finish),
        (true, true) => combine::<P::State, 0, 0>(out, base, ([], []), finish),
    }
}

#[inline(always)]
fn plus(base: f64, increment: f64) -> f64 {
    base + increment
}

#[inline(always)]
fn alone(_base: f64, increment: f64) -> f64 {
    increment
}

/// A long state's work is in its loops, so one copy of the code serves all stages and schemes.
#[inline(always)]
fn eval<V: State, T: Term<V>, const LEAN: bool>(
    context: &mut Context<'_, V>,
    part: Part,
    term: &T,
    t: f64,
    y: &V,
    out: &mut V,
) -> Result<()> {
    if LEAN {
        context.eval_undivided(part, term, t, y, out)
    } else {
        context.eval_shared(part, term, t, y, out)
    }
}

impl<S: Scheme, P: System, const LEAN: bool> Run<'_, '_, S, P, LEAN> {
    #[inline(always)]
    fn needs(&self, need: Need) -> bool {
        need == Need::Always || (need == Need::ForError && self.with_error)
    }

    /// The whole stage, for a `g` that is this diagonal.
    #[inline(always)]
    fn solve_diagonal<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        (f, g): ([Weighted; F], [Weighted; G]),
        symbol: &P::State,
    ) {
        let (vectors, step) = (&mut *self.vectors, self.interval.step);
        let (earlier, slope) = vectors.g.as_mut().split_at_mut(stage.index);
        let outputs = [vectors.stage.values_mut(), slope[0].values_mut()];
        let (base, symbol, gamma) = (vectors.y.values(), symbol.values(), step * stage.diagonal);
        let (f, g) = (
            scaled(step, f, vectors.f.as_ref()),
            scaled(step, g, earlier),
        );
        self.context.stats.linear_solves += 1;
        match self.problem.terms().0.is_zero() {
            true => solve_stage::<P::State, 0, G>(outputs, base, ([], g), gamma, symbol),
            false => solve_stage::<P::State, F, G>(outputs, base, (f, g), gamma, symbol),
        }
    }

    /// Finds the stage value, and the slope of `g` if it `solves`.
    #[inline(always)]
    fn find_value<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        (f, g): ([Weighted; F], [Weighted; G]),
        solves: bool,
    ) -> Result<()> {
        let (explicit, implicit) = self.problem.terms();
        if let Some(symbol) = implicit.diagonal_symbol()
            && solves
            && self.newton.is_none()
        {
            self.solve_diagonal(stage, (f, g), symbol);
            self.at_start = false;
            return Ok(());
        }
        let from_start = (F == 0 || explicit.is_zero()) && (G == 0 || implicit.is_zero());
        let is_linear = solves
            && implicit.linearity() != Linearity::Nonlinear
            && self.newton.as_ref().is_some_and(Newton::needs_one_solve);
        if from_start && is_linear {
            copy(&mut self.vectors.stage, &self.vectors.y);
        }
        if !from_start {
            let Vectors {
                y,
                z,
                stage: value,
                f: f_slopes,
                g: g_slopes,
                ..
            } = &mut *self.vectors;
            let out = if solves && !is_linear { z } else { value };
            accumulate(
                self.problem,
                (out, y, self.interval.step),
                (f, f_slopes.as_ref()),
                (g, g_slopes.as_ref()),
                plus,
            );
        }
        if solves {
            self.solve(stage, from_start, is_linear)?;
        }
        self.at_start = from_start && !solves;
        Ok(())
    }

    #[inline(always)]
    fn solve(&mut self, stage: Stage, from_start: bool, is_linear: bool) -> Result<()> {
        let (
            Some(newton),
            Vectors {
                y,
                next,
                z,
                stage: value,
                g,
                ..
            },
        ) = (&mut *self.newton, &mut *self.vectors)
        else {
            return Ok(());
        };
        let equation = Equation {
            t: self.interval.at(stage.d),
            gamma: self.interval.step * stage.diagonal,
            slot: stage.slot,
            z: if from_start { &*y } else { &*z },
            start: &*y,
        };
        let (earlier, slope) = g.as_mut().split_at_mut(stage.index);
        let known = Known {
            is_linear,
            at_start: self.at_start,
            last_time: self.last_time,
            last_slope: self.last_slope.map(|index| &earlier[index]),
            growth: self.growth.filter(|_| self.has_old_slope),
        };
        let (term, vectors) = (
            (self.problem.terms().1, equation),
            [value, next, &mut slope[0]],
        );
        if LEAN {
            newton.solve_stage::<_, true>(self.context, term, vectors, known)
        } else {
            newton.solve_stage_shared(self.context, term, vectors, known)
        }
    }
}

impl<S: Scheme, P: System, const LEAN: bool> Stages for Run<'_, '_, S, P, LEAN> {
    type Error = Error;

    #[inline(always)]
    fn stage<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Result<()> {
        let (explicit, implicit) = self.problem.terms();
        let (index, last) = (stage.index, stage.index + 1 == S::STAGES);
        let (needs_f, needs_g) = (self.needs(stage.f), self.needs(stage.g));
        let recording = self.recorded.is_some();
        let (needs_f, needs_g) = (
            (needs_f || recording) && !explicit.is_zero(),
            (needs_g || recording) && !implicit.is_zero(),
        );
        if !(needs_f || needs_g || last || recording) {
            return Ok(());
        }

        let solves = stage.diagonal != 0.0 && !implicit.is_zero();
        self.find_value(stage, (f, g), solves)?;
        if !LEAN
            && S::MAX_DAE_INDEX > 0
            && !solves
            && !self.at_start
            && self.context.model.index == 1
        {
            let t = self.interval.at(stage.d);
            (self.keeper).settle(self.context, t, &mut self.vectors.stage)?;
        }
        // Whether the solve has given the slope of `g` at the stage value as it now is.
        let mut has_g = solves;
        if self.problem.hooks().after_stage && !self.at_start {
            let t = self.interval.at(stage.c);
            if last && S::STIFFLY_ACCURATE {
                copy(&mut self.vectors.next, &self.vectors.stage);
            }
            has_g &= !apart([&mut self.vectors.stage], |[value]| {
                self.context.hook(Moment::Stage, t, value, solves)
            })?;
        }

        let Self {
            context,
            newton,
            first_known,
            last_known,
            recorded,
            ..
        } = self;
        let Vectors {
            y,
            stage: value,
            f,
            g,
            ..
        } = &mut *self.vectors;
        let value = if self.at_start { &*y } else { &*value };
        let reusable = index == 0 && self.at_start;
        let evaluates_g = needs_g && !has_g && !(reusable && first_known[1]);
        self.has_old_slope = solves || evaluates_g;
        if evaluates_g {
            if let Some(newton) = newton.as_mut().filter(|_| self.growth.is_some() && !solves) {
                newton.retire_slope(&mut g.as_mut()[index]);
            }
            eval::<_, _, LEAN>(
                context,
                Part::Implicit,
                implicit,
                self.interval.at(stage.d),
                value,
                &mut g.as_mut()[index],
            )?;
        }
        if needs_f && !(reusable && first_known[0]) {
            eval::<_, _, LEAN>(
                context,
                Part::Explicit,
                explicit,
                self.interval.at(stage.c),
                value,
                &mut f.as_mut()[index],
            )?;
        }
        self.last_time = self.interval.at(stage.d);
        self.last_slope = (has_g || needs_g).then_some(index);
        if reusable {
            **first_known = [needs_f && stage.c == 0.0, needs_g && stage.d == 0.0];
        }
        if last {
            **last_known = [needs_f, has_g || needs_g];
        }
        if let Some(recorded) = recorded {
            aside(value, |value| recorded.push(value.clone()));
        }
        Ok(())
    }

    #[inline(always)]
    fn error<const F: usize, const G: usize>(&mut self, f: [Weighted; F], g: [Weighted; G]) {
        if self.with_error {
            let Vectors {
                y,
                z,
                f: f_slopes,
                g: g_slopes,
                ..
            } = &mut *self.vectors;
            accumulate(
                self.problem,
                (z, y, self.interval.step),
                (f, f_slopes.as_ref()),
                (g, g_slopes.as_ref()),
                alone,
            );
        }
    }

    #[inline(always)]
    fn finish<const F: usize, const G: usize>(
        &mut self,
        from_last_stage: bool,
        f: [Weighted; F],
        g: [Weighted; G],
    ) {
        let Vectors {
            y,
            next,
            stage,
            f: f_slopes,
            g: g_slopes,
            ..
        } = &mut *self.vectors;
        let from_stage = from_last_stage && !self.at_start;
        if from_stage && G == 0 && (F == 0 || self.problem.terms().0.is_zero()) {
            self.ends_on_stage = true;
            return if P::State::LEN.is_some() {
                copy(next, stage)
            } else {
                std::mem::swap(next, stage)
            };
        }
        if from_stage && S::STIFFLY_ACCURATE && self.problem.hooks().after_stage {
            // What a limiter added to the last stage must not be added to the result as well.
            copy(stage, next);
        }
        let base = if from_stage { stage } else { y };
        accumulate(
            self.problem,
            (next, base, self.interval.step),
            (f, f_slopes.as_ref()),
            (g, g_slopes.as_ref()),
            plus,
        );
    }
}
