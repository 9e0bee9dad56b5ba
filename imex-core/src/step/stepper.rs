//! A scheme and a problem, joined: the only code that is compiled for each pair of them.

use super::constraints::Keeper;
use super::newton::{Newton, NewtonSettings};
use super::stages::Run;
use super::stepping::{Interval, Stepping};
use super::tolerance::Tolerance;
use super::vectors::Vectors;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Context, Model, Moment, Part, System, Term};
use crate::scheme::Scheme;
use crate::scheme::stages::PerStage;
use crate::vector::diagonal::is_singular;
use crate::vector::passes::magnitude;
use crate::vector::{State, is_small};

pub(super) struct Stepper<'p, S: Scheme, P: System> {
    problem: &'p P,
    context: Context<'p, P::State>,
    newton: Option<Newton<'p, P::State>>,
    keeper: Keeper<'p, P::State>,
    vectors: Vectors<S, P::State>,

    /// The step whose slopes of `g` are all in place, or zero.
    slopes_step: f64,
    /// Whether `f` and `g` at the first stage are already those of `y`.
    first_known: [bool; 2],
    /// Whether the last attempt computed `f` and `g` at the last stage.
    last_known: [bool; 2],
    recorded: Option<Vec<P::State>>,
    /// The sums of magnitudes of `y`, when known, and of `next`.
    magnitudes: (Option<f64>, f64),
    last_step: f64,
}

impl<'p, S: Scheme, P: System> Stepper<'p, S, P> {
    pub(super) fn new(problem: &'p P, settings: NewtonSettings) -> Result<Self> {
        let mut context = Context::new(Model::of(problem))?;
        let (f, g) = problem.terms();
        let solves = !g.is_zero() && S::PLAN.diagonals > 0 && context.model.diagonal().is_none();
        let keeper = Keeper::new(settings.tolerance.clone());
        let newton = solves
            .then(|| Newton::new(&mut context, S::PLAN.diagonals, S::ORDER, settings))
            .transpose()?;
        if problem.hooks().change_states() {
            context.give_back(context.many_zeros(1));
        }
        let y = problem.initial_state().clone();

        let slopes = |absent: bool| {
            PerStage::from_fn(|_| {
                if absent {
                    y.placeholder()
                } else {
                    context.zeros()
                }
            })
        };
        Ok(Self {
            problem,
            newton,
            keeper,
            slopes_step: 0.0,
            vectors: Vectors {
                next: y.clone(),
                z: y.clone(),
                stage: y.clone(),
                f: slopes(f.is_zero()),
                g: slopes(g.is_zero()),
                y,
            },
            context,
            first_known: [false; 2],
            last_known: [false; 2],
            recorded: None,
            magnitudes: (None, 0.0),
            last_step: 0.0,
        })
    }

    #[inline(always)]
    fn try_step(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        // A slope recovered from a very short step is mostly rounding.
        if interval.step.abs() > 100.0 * self.last_step.abs() {
            self.first_known[1] = false;
        }
        self.last_step = interval.step;
        if let Some(newton) = &mut self.newton {
            newton.start_step(
                &mut self.context,
                (interval, &self.vectors.y),
                |context| match self.magnitudes.0 {
                    Some(size) => Ok(size),
                    None => Ok(context.sum([magnitude::<P::State>(self.vectors.y.values())])?[0]),
                },
            )?;
        }
        let ends_on_stage = self.run_stages(interval, tolerance.is_some())?;
        let has_constraints = S::MAX_DAE_INDEX > 0 && self.context.model.index > 0;
        if let Some(newton) = &mut self.newton
            && has_constraints
            && tolerance.is_some()
        {
            newton.complete_error(&mut self.context, &mut self.vectors.z)?;
        }
        let squares = tolerance.map_or(0.0, |tolerance| {
            tolerance.squares(&self.vectors.z, &self.vectors.y, &self.vectors.next)
        });
        let [size, squares] = self
            .context
            .sum([magnitude::<P::State>(self.vectors.next.values()), squares])?;
        if !size.is_finite() || squares.is_nan() {
            return Err(ErrorKind::NotFinite { what: "the state" }.at(interval.end));
        }
        (self.magnitudes.1, self.slopes_step) = (size, interval.step);
        let error = if tolerance.is_some() {
            (squares / self.context.unknowns).sqrt()
        } else {
            0.0
        };
        let has_hooks = self.problem.hooks().change_states();
        if has_hooks && error <= 1.0 {
            self.hook_result(interval.end, ends_on_stage)?;
        }
        if has_constraints && error <= 1.0 && self.context.model.index == 1 {
            let Vectors { y, next, .. } = &mut self.vectors;
            if has_hooks || !ends_on_stage {
                self.keeper.settle(&mut self.context, interval.end, next)?;
                self.last_known = [false; 2];
            }
            self.keeper
                .check_branch(&mut self.context, interval, [y, next])?;
        }
        Ok(error)
    }

    /// A result that `is_a_stage` has had the stage hooks already.
    fn hook_result(&mut self, t: f64, is_a_stage: bool) -> Result<()> {
        let (hooks, next) = (self.problem.hooks(), &mut self.vectors.next);
        let due = [
            (Moment::Stage, hooks.after_stage && !is_a_stage),
            (Moment::Step, hooks.after_step),
        ];
        for (moment, is_due) in due {
            if is_due && self.context.hook(moment, t, next, S::FIRST_SAME_AS_LAST)? {
                self.last_known = [false; 2];
            }
        }
        [self.magnitudes.1] = self.context.sum([magnitude::<P::State>(next.values())])?;
        Ok(())
    }

    /// Tells whether the result is the last stage value itself.
    #[inline(always)]
    fn run_stages(&mut self, interval: Interval, with_error: bool) -> Result<bool> {
        // In this form, a long state's lean step is not even compiled.
        if const { is_small::<P::State>() } {
            match self.context.mass {
                None => self.run_stages_as::<true>(interval, with_error),
                Some(_) => self.run_stages_in_place(interval, with_error),
            }
        } else {
            self.run_stages_in_place(interval, with_error)
        }
    }

    #[inline(never)]
    fn run_stages_in_place(&mut self, interval: Interval, with_error: bool) -> Result<bool> {
        self.run_stages_as::<false>(interval, with_error)
    }

    #[inline(always)]
    fn run_stages_as<const LEAN: bool>(
        &mut self,
        interval: Interval,
        with_error: bool,
    ) -> Result<bool> {
        let small = is_small::<P::State>();
        let iterates = self
            .newton
            .as_ref()
            .is_some_and(|newton| !newton.needs_one_solve());
        let growth = interval.step / self.slopes_step;
        // A lean step works on a copy that nothing else can see, and so in registers.
        let mut copies = LEAN.then(|| self.vectors.duplicate());
        let mut run = Run::<S, P, LEAN> {
            problem: self.problem,
            context: &mut self.context,
            newton: &mut self.newton,
            keeper: &mut self.keeper,
            vectors: copies.as_mut().unwrap_or(&mut self.vectors),
            first_known: &mut self.first_known,
            last_known: &mut self.last_known,
            recorded: &mut self.recorded,
            interval,
            with_error,
            at_start: true,
            last_time: interval.start,
            last_slope: None,
            has_old_slope: false,
            ends_on_stage: false,
            growth: (!small && iterates && !S::FIRST_SAME_AS_LAST && (0.0..10.0).contains(&growth))
                .then_some(growth),
        };
        let outcome = S::step(&mut run).map(|()| run.ends_on_stage);
        if let Some(copies) = copies {
            self.vectors = copies;
        }
        outcome
    }

    /// Traces a failure back to the first slope that was not finite, if one was, and clears those.
    #[cold]
    fn diagnose(&mut self, interval: Interval, error: Error) -> Error {
        (self.first_known, self.slopes_step) = ([false; 2], 0.0);
        if !error.is_recoverable() {
            return error;
        }
        if let Some(newton) = &mut self.newton {
            // The Jacobian may be at fault, and one part's failure is heard of only after it is kept.
            newton.distrust_jacobian();
        }
        let mut sizes = S::PerStage::from_fn(|_| [0.0; 2]);
        for (part, slopes) in [self.vectors.g.as_mut(), self.vectors.f.as_mut()]
            .into_iter()
            .enumerate()
        {
            for (size, slope) in sizes.as_mut().iter_mut().zip(slopes) {
                size[part] = magnitude::<P::State>(slope.values());
                slope.values_mut().fill(0.0);
            }
        }
        let sizes = sizes.as_mut().as_flattened_mut();
        if let Err(error) = self.context.sum_slice(sizes) {
            return error;
        }
        if let Some(symbol) = self.context.model.diagonal() {
            let mut diagonals = (0..S::STAGES).map(|stage| S::TABLEAU.b()[stage][stage]);
            let is_singular = diagonals
                .any(|entry| is_singular::<P::State>(interval.step * entry, symbol.values()));
            match self.context.sum([f64::from(is_singular)]) {
                Ok([0.0]) => {}
                Ok(_) => return ErrorKind::SingularMatrix.at(interval.start),
                Err(error) => return error,
            }
        }
        match sizes.iter().position(|size| !size.is_finite()) {
            Some(at) if at % 2 == 0 => Part::Implicit
                .not_finite()
                .at(interval.at(S::PLAN.nodes[at / 2])),
            Some(at) => Part::Explicit
                .not_finite()
                .at(interval.at(S::TABLEAU.c()[at / 2])),
            None => error,
        }
    }
}

impl<'p, S: Scheme, P: System> Stepping<'p, P::State> for Stepper<'p, S, P> {
    fn attempt(&mut self, interval: Interval, tolerance: Option<&Tolerance>) -> Result<f64> {
        self.try_step(interval, tolerance)
            .map_err(|error| self.diagnose(interval, error))
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.vectors.y, &mut self.vectors.next);
        self.magnitudes.0 = Some(self.magnitudes.1);
        self.first_known = [false; 2];
        if S::FIRST_SAME_AS_LAST {
            self.vectors.f.as_mut().swap(0, S::STAGES - 1);
            self.vectors.g.as_mut().swap(0, S::STAGES - 1);
            self.first_known = self.last_known;
        }
    }

    fn state(&self) -> &P::State {
        &self.vectors.y
    }

    fn other_state(&self) -> &P::State {
        &self.vectors.next
    }

    fn restart(&mut self, y: &[f64]) {
        self.vectors.y.values_mut().copy_from_slice(y);
        (self.first_known, self.magnitudes.0) = ([false; 2], None);
    }

    fn forget(&mut self) {
        (self.first_known, self.slopes_step) = ([false; 2], 0.0);
        if let Some(newton) = &mut self.newton {
            newton.forget();
        }
    }

    fn cross_stop(&mut self, t: f64) -> Result<()> {
        self.keeper
            .cross_stop(&mut self.context, t, &mut self.vectors.y)
    }

    fn settle(&mut self, t: f64, y: &mut P::State) -> Result<()> {
        self.keeper.settle(&mut self.context, t, y)
    }

    fn slopes(&self, part: Part) -> &[P::State] {
        match part {
            Part::Explicit => self.vectors.f.as_ref(),
            Part::Implicit => self.vectors.g.as_ref(),
        }
    }

    fn stage_values(&mut self, interval: Interval) -> Result<Vec<P::State>> {
        self.recorded = Some(Vec::new());
        let outcome = self.attempt(interval, None);
        let recorded = self.recorded.take();
        outcome.map(|_| recorded.unwrap_or_default())
    }

    fn has_memory(&self) -> bool {
        S::FIRST_SAME_AS_LAST || self.newton.as_ref().is_some_and(Newton::has_memory)
    }

    fn resize_cost(&self) -> f64 {
        self.newton.as_ref().map_or(0.0, Newton::renewal_cost)
    }

    fn context(&self) -> &Context<'p, P::State> {
        &self.context
    }

    fn context_mut(&mut self) -> &mut Context<'p, P::State> {
        &mut self.context
    }
}
