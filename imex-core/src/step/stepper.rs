//! The steps of a scheme on a problem, and what is kept from one to the next.

use super::access::{InPlace, MAX_LENT};
use super::constraints::Keeper;
use super::method::{Facts, Pairing};
use super::newton::{Newton, NewtonSettings};
use super::small_step::SmallStep;
use super::stages::{KnownSlopes, Settle, StagePass, TermShapes, Trail};
use super::stepping::{Interval, Stepping};
use super::tolerance::Tolerance;
use super::vectors::Vectors;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Linearity, Moment, Role};
use crate::scheme::stages::MAX_STAGES;
use crate::vector::State;
use crate::vector::diagonal::is_singular;
use crate::vector::passes::magnitude;

pub(crate) struct Stepper<'p, V> {
    facts: &'static Facts,
    shape: TermShapes<'p>,
    small_step: Option<&'p dyn SmallStep<V>>,
    pub(super) context: Context<'p, V>,
    pub(super) newton: Option<Newton<'p, V>>,
    pub(super) keeper: Keeper<'p, V>,
    /// Behind a pointer, so that it is not compiled again with a small step.
    pub(super) settle: Settle<'p, V>,
    pub(super) vectors: Vectors<V>,
    pub(super) known: KnownSlopes,

    /// The step whose slopes of `g` are all in place, or zero.
    slopes_step: f64,
    recorded: Option<Vec<V>>,
    /// The sums of magnitudes of `y`, when known, and of `next`.
    magnitudes: (Option<f64>, f64),
    last_step: f64,
}

/// What the stages of a step tell of it.
pub(crate) struct StagesTaken {
    /// Whether the result is the last stage value itself.
    pub(super) ends_on_stage: bool,
    /// What [`measure`] gives, if that is known.
    pub(super) sums: Option<[f64; 2]>,
}

/// This part's sums of the magnitudes of a step's result, and of the squares of its error.
#[inline(always)]
pub(super) fn measure<V: State, L>(
    vectors: &Vectors<V, L>,
    tolerance: Option<&Tolerance>,
) -> [f64; 2] {
    let squares = match tolerance {
        Some(tolerance) => tolerance.squares(&vectors.z, &vectors.y, &vectors.next),
        None => 0.0,
    };
    [magnitude::<V>(vectors.next.values()), squares]
}

impl<'p, V: State> Stepper<'p, V> {
    pub(super) fn new(pairing: Pairing<'p, V>, settings: NewtonSettings) -> Result<Self> {
        let Pairing { model, facts, .. } = pairing;
        let mut context = Context::new(model)?;
        let shape = TermShapes {
            has: model.terms.map(|term| !term.is_zero()),
            is_linear: model.terms[1].linearity() != Linearity::Nonlinear,
            diagonal: model.diagonal(),
        };
        let keeper = Keeper::new(settings.tolerance.clone());
        let newton = (shape.has[1] && facts.plan.diagonals > 0 && shape.diagonal.is_none())
            .then(|| Newton::new(&mut context, facts.plan.diagonals, facts.order, settings))
            .transpose()?;
        let has_hooks = model.hooks.change_states();
        let small_step = pairing.small_step.filter(|_| {
            !has_hooks
                && shape.diagonal.is_none()
                && newton.as_ref().is_none_or(Newton::has_inverses)
        });
        let spare = small_step.map_or(usize::from(has_hooks), |_| MAX_LENT);
        context.give_back(context.many_zeros(spare));

        let y = model.initial.state();
        let vector = |is_used: bool| match is_used {
            true => context.zeros(),
            false => y.placeholder(),
        };
        let slopes = |has: bool| (0..facts.stages).map(|_| vector(has)).collect();
        let iterates = newton.as_ref().is_some_and(|own| !own.needs_one_solve());
        let vectors = Vectors {
            next: y.clone(),
            z: y.clone(),
            stage: y.clone(),
            residual: vector(iterates),
            retired: vector(iterates),
            f: slopes(shape.has[0]),
            g: slopes(shape.has[1]),
            y,
        };
        Ok(Self {
            facts,
            shape,
            small_step,
            context,
            newton,
            keeper,
            settle: Keeper::settle,
            vectors,
            known: KnownSlopes::default(),
            slopes_step: 0.0,
            recorded: None,
            magnitudes: (None, 0.0),
            last_step: 0.0,
        })
    }

    #[inline(always)]
    fn try_step(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        // A slope recovered from a very short step is mostly rounding.
        if interval.step.abs() > 100.0 * self.last_step.abs() {
            self.known.first[1] = false;
        }
        self.last_step = interval.step;
        if let Some(newton) = &mut self.newton {
            newton.start_step(
                &mut self.context,
                (interval, &self.vectors.y),
                |context| match self.magnitudes.0 {
                    Some(size) => Ok(size),
                    None => Ok(context.sum([magnitude::<V>(self.vectors.y.values())])?[0]),
                },
            )?;
        }
        let StagesTaken {
            ends_on_stage,
            sums,
        } = self.run_stages(interval, tolerance)?;
        let has_constraints = self.facts.max_index > 0 && self.context.model.index > 0;
        if let Some(newton) = &mut self.newton
            && has_constraints
            && tolerance.is_some()
        {
            newton.complete_error(&mut self.context, &mut self.vectors.z)?;
        }
        let sums = sums.unwrap_or_else(|| measure(&self.vectors, tolerance));
        let [size, squares] = self.context.sum(sums)?;
        if !size.is_finite() || squares.is_nan() {
            return Err(ErrorKind::NotFinite { what: "the state" }.at(interval.end));
        }
        (self.magnitudes.1, self.slopes_step) = (size, interval.step);
        let error = if tolerance.is_some() {
            (squares / self.context.unknowns).sqrt()
        } else {
            0.0
        };
        let has_hooks = self.context.model.hooks.change_states();
        if has_hooks && error <= 1.0 {
            self.hook_result(interval.end, ends_on_stage)?;
        }
        if has_constraints && error <= 1.0 && self.context.model.index == 1 {
            let Vectors { y, next, .. } = &mut self.vectors;
            if has_hooks || !ends_on_stage {
                self.keeper.settle(&mut self.context, interval.end, next)?;
                self.known.last = [false; 2];
            }
            self.keeper
                .check_branch(&mut self.context, interval, [y, next])?;
        }
        Ok(error)
    }

    /// A result that `is_a_stage` has had the stage hooks already.
    fn hook_result(&mut self, t: f64, is_a_stage: bool) -> Result<()> {
        let (hooks, next) = (self.context.model.hooks, &mut self.vectors.next);
        let due = [
            (Moment::Stage, hooks.after_stage && !is_a_stage),
            (Moment::Step, hooks.after_step),
        ];
        for (moment, is_due) in due {
            if is_due
                && self
                    .context
                    .hook(moment, t, next, self.facts.first_same_as_last)?
            {
                self.known.last = [false; 2];
            }
        }
        [self.magnitudes.1] = self.context.sum([magnitude::<V>(next.values())])?;
        Ok(())
    }

    #[inline(always)]
    fn run_stages(
        &mut self,
        interval: Interval,
        tolerance: Option<&Tolerance>,
    ) -> Result<StagesTaken> {
        let ends_on_stage = match (self.small_step, &self.context.mass) {
            (Some(small), _) if self.recorded.is_none() => {
                return small.take(self, interval, tolerance);
            }
            (_, None) => self.run_in_place::<false>(interval, tolerance.is_some()),
            (_, Some(_)) => self.run_in_place::<true>(interval, tolerance.is_some()),
        }?;
        let sums = None;
        Ok(StagesTaken {
            ends_on_stage,
            sums,
        })
    }

    #[inline(never)]
    fn run_in_place<const MASS: bool>(
        &mut self,
        interval: Interval,
        with_error: bool,
    ) -> Result<bool> {
        let iterates = self
            .newton
            .as_ref()
            .is_some_and(|own| !own.needs_one_solve());
        let predicts = iterates && !self.context.model.is_small && !self.facts.first_same_as_last;
        let growth = interval.step / self.slopes_step;
        let mut run = StagePass::<V, _, _, MASS> {
            access: InPlace,
            facts: self.facts,
            shape: self.shape,
            context: &mut self.context,
            newton: &mut self.newton,
            keeper: &mut self.keeper,
            settle: self.settle,
            vectors: &mut self.vectors,
            known: &mut self.known,
            recorded: self.recorded.as_mut(),
            interval,
            with_error,
            growth: (predicts && (0.0..10.0).contains(&growth)).then_some(growth),
            trail: Trail::at(interval.start),
        };
        (self.facts.step)(&mut run).map(|()| run.trail.ends_on_stage)
    }

    /// Traces a failure back to the first slope that was not finite, if one was, and clears those.
    #[cold]
    fn diagnose(&mut self, interval: Interval, error: Error) -> Error {
        (self.known.first, self.slopes_step) = ([false; 2], 0.0);
        if !error.is_recoverable() {
            return error;
        }
        if let Some(newton) = &mut self.newton {
            // The Jacobian may be at fault, and one part's failure is heard of only after it is kept.
            newton.distrust_jacobian();
        }
        let mut sizes = [[0.0; 2]; MAX_STAGES];
        for (role, slopes) in [&mut self.vectors.g, &mut self.vectors.f]
            .into_iter()
            .enumerate()
        {
            for (size, slope) in sizes.iter_mut().zip(slopes) {
                size[role] = magnitude::<V>(slope.values());
                slope.values_mut().fill(0.0);
            }
        }
        let sizes = sizes[..self.facts.stages].as_flattened_mut();
        if let Err(error) = self.context.sum_slice(sizes) {
            return error;
        }
        if let Some(symbol) = self.context.model.diagonal() {
            let mut diagonals =
                (0..self.facts.stages).map(|stage| self.facts.tableau.b()[stage][stage]);
            let is_singular =
                diagonals.any(|entry| is_singular::<V>(interval.step * entry, symbol));
            match self.context.sum([f64::from(is_singular)]) {
                Ok([0.0]) => {}
                Ok(_) => return ErrorKind::SingularMatrix.at(interval.start),
                Err(error) => return error,
            }
        }
        match sizes.iter().position(|size| !size.is_finite()) {
            Some(at) if at % 2 == 0 => Role::Implicit
                .not_finite()
                .at(interval.at(self.facts.plan.nodes[at / 2])),
            Some(at) => Role::Explicit
                .not_finite()
                .at(interval.at(self.facts.tableau.c()[at / 2])),
            None => error,
        }
    }
}

impl<'p, V: State> Stepping<'p, V> for Stepper<'p, V> {
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        self.try_step(interval, tolerance)
            .map_err(|error| self.diagnose(interval, error))
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.vectors.y, &mut self.vectors.next);
        self.magnitudes.0 = Some(self.magnitudes.1);
        self.known.first = [false; 2];
        if self.facts.first_same_as_last {
            self.vectors.f.swap(0, self.facts.stages - 1);
            self.vectors.g.swap(0, self.facts.stages - 1);
            self.known.first = self.known.last;
        }
    }

    fn state(&self) -> &V {
        &self.vectors.y
    }

    fn other_state(&self) -> &V {
        &self.vectors.next
    }

    fn restart(&mut self, y: &[f64]) {
        self.vectors.y.values_mut().copy_from_slice(y);
        (self.known.first, self.magnitudes.0) = ([false; 2], None);
    }

    fn forget(&mut self) {
        (self.known.first, self.slopes_step) = ([false; 2], 0.0);
        if let Some(newton) = &mut self.newton {
            newton.forget();
        }
    }

    fn cross_stop(&mut self, t: f64) -> Result<()> {
        self.keeper
            .cross_stop(&mut self.context, t, &mut self.vectors.y)
    }

    fn settle(&mut self, t: f64, y: &mut V) -> Result<()> {
        self.keeper.settle(&mut self.context, t, y)
    }

    fn slopes(&self, role: Role) -> &[V] {
        match role {
            Role::Explicit => &self.vectors.f,
            Role::Implicit => &self.vectors.g,
        }
    }

    fn stage_values(&mut self, interval: Interval) -> Result<Vec<V>> {
        self.recorded = Some(Vec::new());
        let outcome = self.attempt(interval, None);
        let recorded = self.recorded.take();
        outcome.map(|_| recorded.unwrap_or_default())
    }

    fn has_memory(&self) -> bool {
        self.facts.first_same_as_last || self.newton.as_ref().is_some_and(Newton::has_memory)
    }

    fn resize_cost(&self) -> f64 {
        self.newton.as_ref().map_or(0.0, Newton::renewal_cost)
    }

    fn context(&self) -> &Context<'p, V> {
        &self.context
    }

    fn context_mut(&mut self) -> &mut Context<'p, V> {
        &mut self.context
    }
}
