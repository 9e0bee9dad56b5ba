//! The stage equation for a `g` that is declared linear.

use super::Newton;
use super::residual::StageEquation;
use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Linearity, Role, probe_pattern};
use crate::span::Span;
use crate::step::Interval;
use crate::step::access::{Access, InPlace};
use crate::vector::passes::{add, offset, sums, update};
use crate::vector::{State, copy};

/// When the declaration is put to the test: in the first step, and in the last, since a term that
/// was linear at the start need not have stayed so. Where no step is known to be the last, it
/// is whenever the run has doubled in length.
#[derive(Default)]
pub(super) struct LinearityProbe {
    passed: bool,
    /// How far into the span it was last due.
    elapsed: f64,
    /// Each probe goes the other way from the one before, so that a switch is met from both sides.
    is_reversed: bool,
}

impl LinearityProbe {
    #[inline(always)]
    pub(super) fn start_step(&mut self, interval: Interval, span: Span) {
        let elapsed = (interval.end - span.start).abs();
        let due = if span.is_endless() {
            elapsed > 2.0 * self.elapsed
        } else {
            (span.end - interval.end).abs() <= 0.5 * interval.step.abs()
        };
        if due {
            (self.passed, self.elapsed) = (false, elapsed);
        }
    }
}

impl<'p, V: State> Newton<'p, V> {
    /// The slope `s` obeys `(M - gamma J) s = g(t, z)`, and then `Y = z + gamma s`. To save a pass
    /// through memory, `z` comes in `y` and not in the equation.
    #[inline(always)]
    pub(super) fn solve_linear<A: Access<V>>(
        &mut self,
        context: &mut Context<'p, V>,
        (access, equation): (A, StageEquation<'_, A::Held>),
        [y, delta, slope]: [&mut A::Held; 3],
    ) -> Result<()> {
        if self.matrix.linearity() == Linearity::TimeVaryingLinear {
            self.matrix.expire();
        }
        self.matrix
            .ensure_ready::<A>(context, equation, equation.start)?;
        if !self.probe.passed {
            let terms = equation.terms();
            A::lend(
                context,
                [equation.start],
                [delta],
                |context, [start], delta| {
                    (self.detours.check_linearity)(
                        self,
                        context,
                        StageEquation::of(terms, [start; 2]),
                        delta,
                        (),
                    )
                },
            )?;
        }
        access.eval(context, Role::Implicit, equation.t, y, slope)?;
        self.matrix.solve::<A>(context, equation.slot, slope)?;
        add(y, equation.gamma, slope);
        Ok(())
    }

    /// With no iteration to correct it, a false declaration or a wrong Jacobian would give a wrong
    /// answer silently. So one system is solved for a probe and put back into `g` itself.
    #[cold]
    pub(super) fn check_linearity(
        &mut self,
        context: &mut Context<'p, V>,
        equation: StageEquation<'_, V>,
        delta: &mut V,
    ) -> Result<()> {
        let StageEquation {
            t,
            gamma,
            slot,
            start,
            ..
        } = equation;
        let (first, last) = context.model.span;
        let later = first + 0.618 * (last - first);
        let later = (self.matrix.linearity() == Linearity::Linear
            && !Span::from(context.model.span).is_endless()
            && (later - t) * (last - first) > 0.0)
            .then_some(later);
        let sign = if self.probe.is_reversed { -1.0 } else { 1.0 };
        let g = context.term(Role::Implicit);
        let [mut probe, mut x, mut base, mut rate, mut moved, mut aside] =
            [(); 6].map(|()| context.borrow_vector());
        for time in [t].into_iter().chain(later) {
            context.eval_undivided(Role::Implicit, g, time, start, &mut base)?;
            copy(&mut rate, &base);
            context.solve_mass(rate.values_mut(), false);
            // Each component has its own scale, so that a huge one hides no other.
            let scale = move |y: f64, g: f64| y.abs().max((gamma * g).abs()).max(1.0);
            for (index, value) in probe.values_mut().iter_mut().enumerate() {
                *value = scale(start.values()[index], rate.values()[index])
                    * probe_pattern(index)
                    * sign;
            }
            copy(&mut x, &probe);
            context.multiply_by_mass(x.values_mut(), false);
            self.matrix.solve::<InPlace>(context, slot, &mut x)?;
            // That keeps to the constraints, so their unknowns are also moved off them. The last solve undoes it.
            copy(&mut aside, &probe);
            match &mut context.mass {
                Some(mass) if mass.is_singular() => mass.keep_algebraic(aside.values_mut(), false),
                _ => aside.values_mut().fill(0.0),
            }
            offset(&mut moved, start, 1.0, &x);
            add(&mut moved, 1.0, &aside);
            context.eval_undivided(Role::Implicit, g, time, &moved, delta)?;
            add(&mut probe, -1.0, &x);
            context.multiply_by_mass(probe.values_mut(), false);
            let inputs = [base.values(), probe.values()];
            update::<V, 2>(delta.values_mut(), inputs, move |g, [base, gap]| {
                gap + gamma * (g - base)
            });
            self.matrix.solve::<InPlace>(context, slot, delta)?;
            add(delta, 1.0, &aside);
            let inputs = [delta.values(), x.values(), start.values(), rate.values()];
            let [missed, size, slope] =
                context.sum(sums::<V, 4, 3>(inputs, move |[missed, x, y, g]| {
                    let unit = scale(y, g) + x.abs();
                    [(missed / unit).powi(2), (x / unit).powi(2), g.abs()]
                }))?;
            // A NaN in g itself is reported by the step that meets it.
            if slope.is_finite()
                && (missed.is_nan() || missed > 1e-10 * size + 1e-26 * context.unknowns)
            {
                return Err(ErrorKind::NotLinear.at(time));
            }
        }
        context.give_back([probe, x, base, rate, moved, aside]);
        (self.probe.passed, self.probe.is_reversed) = (true, !self.probe.is_reversed);
        Ok(())
    }
}
