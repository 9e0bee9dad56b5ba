//! A problem with states of any type, as an [`Equation`] on slices.

use std::array::from_fn;

use nalgebra::Complex;

use super::equation::{Equation, Shape, StageVectors};
use super::itinerary::Business;
use crate::error::{Error, ErrorKind, Result, UnlessRecoverable};
use crate::problem::{Context, Linearity, Moment, Role, Stats};
use crate::solve::{Observer, Progress, Run};
use crate::span::Span;
use crate::step::{Interval, Keeper, Leeway, ShiftedSystems, make_consistent, slope};
use crate::vector::passes::{add, magnitude};
use crate::vector::{State, copy};

/// What an iterative solver leaves of a residual, which adds about as much to the contraction rate. The
/// higher the index, the more the algebraic unknowns magnify it.
const LINEAR_TOLERANCES: [f64; 3] = [1e-2, 1e-4, 1e-6];

pub(super) struct Adapter<'o, 'p, V> {
    pub(super) context: Context<'p, V>,
    pub(super) observer: Option<Observer<'o, V>>,
    systems: Option<ShiftedSystems<'p, V>>,
    keeper: Keeper<'p, V>,
    shape: Shape,
    span: Span,
    /// The steps that the observer has been shown.
    shown: usize,
    values: [V; 4],
    slopes: [V; 4],
    scratch: V,
}

impl<'o, 'p, V: State> Adapter<'o, 'p, V> {
    pub(super) fn new(run: &Run<'_, 'p, V>, observer: Option<Observer<'o, V>>) -> Result<Self> {
        let mut context = Context::new(run.engine.model)?;
        context.floors = run.settings.newton().floors::<V>();
        let g = context.term(Role::Implicit);
        let systems = (!g.is_zero())
            .then(|| ShiftedSystems::new(&mut context, 2, false))
            .transpose()?;
        Ok(Self {
            shape: Shape {
                len: context.len(),
                unknowns: context.unknowns,
                is_implicit: systems.is_some(),
                has_mass: context.mass.is_some(),
                index: context.model.index,
                has_constant_jacobian: g.linearity() == Linearity::Linear,
                renewal_cost: systems
                    .as_ref()
                    .map_or(0.0, |systems| systems.refresh_cost(&context)),
            },
            span: (run.engine.model.span.0, run.trajectory.final_time()).into(),
            keeper: Keeper::new(None),
            shown: 0,
            values: from_fn(|_| context.zeros()),
            slopes: from_fn(|_| context.zeros()),
            scratch: context.zeros(),
            systems,
            observer,
            context,
        })
    }

    /// The run's first step mends what its initial state misses of a constraint of index 2, so `Z` starts mended.
    pub(super) fn start(&mut self, run: &Run<'_, 'p, V>) -> Result<V> {
        let mut z = run.engine.model.initial.with_values(run.initial());
        if self.shape.index == 2 {
            make_consistent(
                &mut self.context,
                (self.span.start, &mut z),
                Leeway::Projected,
            )?;
        }
        Ok(z)
    }
}

fn sum_terms<V: State>(
    context: &mut Context<'_, V>,
    t: f64,
    y: &V,
    [sum, scratch]: [&mut V; 2],
) -> Result<()> {
    let mut roles = context.roles();
    if let Some(role) = roles.next() {
        context.eval_undivided(role, context.term(role), t, y, sum)?;
    }
    if let Some(role) = roles.next() {
        context.eval_undivided(role, context.term(role), t, y, scratch)?;
        add(sum, 1.0, scratch);
    }
    Ok(())
}

impl<V: State> Equation for Adapter<'_, '_, V> {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn stages(&mut self) -> StageVectors<'_> {
        StageVectors {
            values: self.values.each_mut().map(V::values_mut),
            slopes: self.slopes.each_ref().map(V::values),
        }
    }

    fn evaluate(&mut self, times: &[f64]) -> Result<()> {
        let (context, scratch) = (&mut self.context, &mut self.scratch);
        // The parts of a distributed state would have to agree on a second call.
        let has_limiter = context.model.hooks.after_stage && !V::DISTRIBUTED;
        for ((&t, value), slope) in times.iter().zip(&self.values).zip(&mut self.slopes) {
            let outcome = sum_terms(context, t, value, [slope, scratch]);
            if !has_limiter {
                outcome?;
            } else if outcome.unless_recoverable()?.is_none()
                || !magnitude::<V>(slope.values()).is_finite()
            {
                // A limiter keeps the run in the terms' domain, at whose edge the exact solution may lie.
                let mut limited = context.borrow_vector();
                copy(&mut limited, value);
                context.hook(Moment::Stage, t, &mut limited, false)?;
                sum_terms(context, t, &limited, [slope, scratch])?;
                context.give_back([limited]);
            }
        }
        context.stats.newton_iterations += usize::from(times.len() == 4);
        Ok(())
    }

    fn slope(&mut self, t: f64, z: &[f64], out: &mut [f64]) -> Result<()> {
        if self.shape.index > 0 {
            return slope(&mut self.context, (t, z), self.span.direction(), out);
        }
        self.values[0].values_mut().copy_from_slice(z);
        self.evaluate(&[t])?;
        out.copy_from_slice(self.slopes[0].values());
        self.context.solve_mass(out, false);
        Ok(())
    }

    fn settle(&mut self, t: f64, z: &mut [f64]) -> Result<()> {
        self.scratch.values_mut().copy_from_slice(z);
        let settled = self.keeper.settle(&mut self.context, t, &mut self.scratch);
        (settled.unless_recoverable()?).inspect(|()| z.copy_from_slice(self.scratch.values()));
        Ok(())
    }

    fn check_branch(&mut self, step: Interval, z: &[f64]) -> Result<()> {
        self.scratch.values_mut().copy_from_slice(z);
        (self.keeper).check_branch(&mut self.context, step, [&self.scratch, &self.values[3]])
    }

    fn find_constraints(&mut self, t: f64, z: &mut [f64]) -> Result<()> {
        let (context, role) = (&mut self.context, Role::Implicit);
        self.scratch.values_mut().copy_from_slice(z);
        context.eval_undivided(
            role,
            context.term(role),
            t,
            &self.scratch,
            &mut self.slopes[0],
        )?;
        z.copy_from_slice(self.slopes[0].values());
        context.with_mass(|mass| mass.keep_residuals::<V>(z, false));
        Ok(())
    }

    fn keep_part(&mut self, x: &mut [f64], algebraic: bool) {
        self.context.with_mass(|mass| match algebraic {
            true => mass.keep_algebraic(x, false),
            false => mass.scale_algebraic(x, 0.0),
        });
    }

    fn multiply_by_mass(&mut self, x: &mut [f64]) {
        self.context.multiply_by_mass(x, false);
    }

    fn measure(&mut self, residual: &mut [f64], gamma: f64) {
        self.context
            .with_mass(|mass| mass.measure::<V>(residual, gamma));
    }

    fn linearise(&mut self, t: f64, seeks_kinks: bool) -> Result<()> {
        self.context.floors.seeks_kinks = seeks_kinks;
        self.systems
            .iter_mut()
            .try_for_each(|systems| systems.linearise(&mut self.context, t, &self.values[3]))
    }

    fn factor(&mut self, gammas: [Complex<f64>; 2]) -> Result<()> {
        if let Some(systems) = &mut self.systems {
            for (mode, gamma) in gammas.into_iter().enumerate() {
                systems.prepare(&mut self.context, mode, gamma, 0.0)?;
            }
        }
        Ok(())
    }

    fn solve(&mut self, mode: usize, x: &mut [f64], weights: &[f64]) -> Result<()> {
        let Some(systems) = &mut self.systems else {
            (x.chunks_mut(self.shape.len.max(1)))
                .for_each(|role| self.context.solve_mass(role, false));
            return Ok(());
        };
        let units = (systems.is_iterative() && self.shape.index == 0).then(|| {
            let units = self.scratch.values_mut();
            units
                .iter_mut()
                .zip(weights)
                .for_each(|(unit, weight)| *unit = weight.recip());
            &*units
        });
        systems
            .solve_in_units(
                &mut self.context,
                mode,
                x,
                units,
                LINEAR_TOLERANCES[self.shape.index],
            )
            .map(drop)
    }

    fn event(&mut self, event: usize, t: f64, z: &[f64]) -> Result<f64> {
        self.scratch.values_mut().copy_from_slice(z);
        self.context.model.events.at(event).value(t, &self.scratch)
    }

    fn change(&mut self, business: Business, t: f64, z: &mut [f64]) -> Result<()> {
        if let Some(change) = business.change(self.context.model) {
            self.scratch.values_mut().copy_from_slice(z);
            self.context.change(change, t, &mut self.scratch)?;
            let after = Span::from(self.context.model.span).just_after(t);
            make_consistent(
                &mut self.context,
                (after, &mut self.scratch),
                Leeway::Projected,
            )
            .map_err(|error| match error.kind() {
                // The run got through, so only the reference is lost.
                ErrorKind::InconsistentConstraints { .. } => ErrorKind::SingularMatrix.at(t),
                _ => error,
            })?;
            z.copy_from_slice(self.scratch.values());
        }
        Ok(())
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<()> {
        self.context.sum_slice(partial)
    }

    fn report(&mut self, t: f64, size: f64) -> Result<()> {
        let Some(observer) = &mut self.observer else {
            return Ok(());
        };
        self.shown += 1;
        let progress = Progress {
            state: &self.values[3],
            time: t,
            step_size: size,
            span: self.span,
            stats: Stats {
                steps: self.shown,
                ..self.context.stats
            },
        };
        self.context.agree(progress.show(*observer))
    }

    fn fail(&mut self, error: Error) -> Result<()> {
        self.context.fail(error)
    }
}
