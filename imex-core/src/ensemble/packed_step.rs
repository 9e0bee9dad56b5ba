//! A generated step, run in every lane at once.

use std::convert::Infallible;

use super::lanes::{Lanes, MAX_LEN, Members, Packed, ZERO, len};
use super::packed_newton::{PackedEquation, PackedNewton};
use crate::linalg::with_simd;
use crate::problem::{Role, System, Term};
use crate::scheme::Scheme;
use crate::scheme::stages::{Need, PerStage, Stage, Stages, Weighted};
use crate::step::Interval;

pub(super) struct PackedStepper<'p, S: Scheme, P: System> {
    pub(super) members: Members<'p, P>,
    pub(super) y: Packed,
    newton: PackedNewton,
    interval: Interval,
    z: Packed,
    stage: Packed,
    f: S::PerStage<Packed>,
    g: S::PerStage<Packed>,
    /// The stage whose `g` belongs to `stage`.
    last_slope: Option<usize>,
    /// Whether the members have a term `f`, and a term `g`.
    has: [bool; 2],
}

impl<'p, S: Scheme, P: System> PackedStepper<'p, S, P> {
    pub(super) fn new(members: Members<'p, P>, y: Packed, newton: PackedNewton) -> Self {
        let (f, g) = members.problems[0].terms();
        let slopes = || PerStage::from_fn(|_| [ZERO; MAX_LEN]);
        let has = [!f.is_zero(), !g.is_zero()];
        Self {
            members,
            y,
            newton,
            interval: Interval::default(),
            z: y,
            stage: y,
            f: slopes(),
            g: slopes(),
            last_slope: None,
            has,
        }
    }

    pub(super) fn step(&mut self, interval: Interval) {
        (self.interval, self.last_slope) = (interval, None);
        self.stage[..len::<P>()].copy_from_slice(&self.y[..len::<P>()]);
        let (start, end) = self.members.problems[0].span();
        self.members.stats.steps += 1;
        let Ok(()) = with_simd(
            #[inline(always)]
            |_| {
                self.newton
                    .start_step::<P>(&self.y, (end - start) / interval.step);
                S::step(self)
            },
        );
    }

    /// `k (sum of f + sum of g)` for one component. The slopes of a missing term stay zero.
    #[inline(always)]
    fn increment<const F: usize, const G: usize>(
        &self,
        index: usize,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Lanes {
        let mut sum = Lanes([-0.0; _]);
        for (stage, weight) in f {
            sum = sum.plus(self.interval.step * weight, self.f.as_ref()[stage][index]);
        }
        for (stage, weight) in g {
            sum = sum.plus(self.interval.step * weight, self.g.as_ref()[stage][index]);
        }
        sum
    }

    /// Not inlined, so that the stages share one copy of the iteration.
    #[inline(never)]
    fn solve(&mut self, stage: Stage) {
        let equation = PackedEquation {
            t: self.interval.at(stage.d),
            gamma: self.interval.step * stage.diagonal,
            z: &self.z,
        };
        let (earlier, slope) = self.g.as_mut().split_at_mut(stage.index);
        let last_slope = self.last_slope.map(|index| &earlier[index]);
        with_simd(
            #[inline(always)]
            |_| {
                self.newton
                    .solve(&mut self.members, &equation, &mut self.stage, last_slope);
                for index in 0..len::<P>() {
                    slope[0][index] = ZERO.plus(
                        equation.gamma.recip(),
                        self.stage[index].plus(-1.0, self.z[index]),
                    );
                }
            },
        );
    }
}

impl<S: Scheme, P: System> Stages for PackedStepper<'_, S, P> {
    type Error = Infallible;

    #[inline(always)]
    fn stage<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Result<(), Infallible> {
        let (needs_f, needs_g) = (stage.f == Need::Always, stage.g == Need::Always);
        if !(needs_f || needs_g || stage.index + 1 == S::STAGES) {
            return Ok(());
        }
        let solves = stage.diagonal != 0.0 && self.has[1];
        for index in 0..len::<P>() {
            let known = self.y[index].plus(1.0, self.increment(index, f, g));
            (if solves { &mut self.z } else { &mut self.stage })[index] = known;
        }
        if solves {
            self.solve(stage);
        } else if needs_g && self.has[1] {
            self.members.eval(
                Role::Implicit,
                self.interval.at(stage.d),
                &self.stage,
                &mut self.g.as_mut()[stage.index],
            );
        }
        self.last_slope = (solves || needs_g).then_some(stage.index);
        if needs_f && self.has[0] {
            self.members.eval(
                Role::Explicit,
                self.interval.at(stage.c),
                &self.stage,
                &mut self.f.as_mut()[stage.index],
            );
        }
        Ok(())
    }

    /// Packs take fixed steps, and have no use for it.
    #[inline(always)]
    fn error<const F: usize, const G: usize>(&mut self, _f: [Weighted; F], _g: [Weighted; G]) {}

    #[inline(always)]
    fn finish<const F: usize, const G: usize>(
        &mut self,
        from_last_stage: bool,
        f: [Weighted; F],
        g: [Weighted; G],
    ) {
        for index in 0..len::<P>() {
            let base = if from_last_stage {
                self.stage[index]
            } else {
                self.y[index]
            };
            self.y[index] = base.plus(1.0, self.increment(index, f, g));
        }
    }
}
