//! The solution between nodes.

use crate::error::{ErrorKind, Result};
use crate::problem::{Context, Stats};
use crate::step::{AnyStepper, Engine, Interpolant, Interval, NewtonSettings};
use crate::vector::State;
use crate::vector::rows::update;

/// How a run finds the solution between the ends of its steps.
///
/// ```
/// use imex_core::{DenseOutput, Keep, Problem, Solver, schemes::Ark436L2Sa};
///
/// let problem = Problem::new([1.0], (0.0, 1.0)).implicit(|_t, y, out| out[0] = -y[0]);
/// let times = Vec::from_iter((0..=1000).map(|index| 0.001 * f64::from(index)));
/// let solver = Solver::new(Ark436L2Sa).steps(10).dense_output(DenseOutput::Interpolant);
///
/// let many = solver.clone().keep(Keep::Times(times)).solve(&problem)?;
/// assert_eq!(many.stats(), solver.keep(Keep::End).solve(&problem)?.stats());
/// # Ok::<(), imex_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DenseOutput {
    /// A shorter step from the node before. It has the scheme's order and stability, and each time costs a
    /// step with a factorisation.
    #[default]
    ShorterStep,
    /// A polynomial of the scheme's [`INTERPOLANT_ORDER`](crate::Scheme::INTERPOLANT_ORDER), which costs no
    /// evaluation and no solve. It is refused with constraints or hooks, whose bounds it would not keep.
    Interpolant,
}

pub(super) fn check_interpolant<V: State>(context: &Context<'_, V>) -> Result<()> {
    let what = if context.has_constraints() {
        "`DenseOutput::Interpolant` with constraints, which it would not meet"
    } else if context.model.hooks.change_states() {
        "`DenseOutput::Interpolant` with a hook, which it would pass by"
    } else {
        return Ok(());
    };
    let remedy = "use the default, `DenseOutput::ShorterStep`";
    Err(ErrorKind::Unsupported { what, remedy }.into())
}

/// By index, the share of the run's step below which algebraic unknowns would drown in rounding. Within it the
/// output is a straight line, whose error is the square of that.
const SHORTEST_SHARE: [f64; 3] = [0.0, 1e-6, 1e-4];

/// A stepper apart from the run's own, so that asking for output never changes the run.
pub(crate) struct Dense<'p, V: 'p> {
    settings: NewtonSettings,
    interpolates: bool,
    stepper: Option<AnyStepper<'p, V>>,
    between: Option<V>,
}

impl<'p, V: State> Dense<'p, V> {
    pub(crate) fn new(settings: NewtonSettings, interpolates: bool) -> Self {
        Self {
            settings: NewtonSettings {
                persistent: true,
                ..settings
            },
            interpolates,
            stepper: None,
            between: None,
        }
    }

    /// The solution at `t`, given that it is `y` at the start of the `step` that `t` is in. `interpolant` is that
    /// step's, if it is at hand.
    pub(crate) fn at(
        &mut self,
        engine: &Engine<'p, V>,
        (step, y): (Interval, &[f64]),
        interpolant: Option<Interpolant>,
        t: f64,
    ) -> Result<&V> {
        let like = engine.model.initial;
        if let Some(interpolant) = interpolant {
            let between = self.between.get_or_insert_with(|| like.state());
            interpolant.write(t, y, between.values_mut());
            return Ok(between);
        }
        let stepper = match &mut self.stepper {
            Some(stepper) => stepper,
            empty => {
                empty.insert(engine.stepper_for_output(self.settings.clone(), self.interpolates)?)
            }
        };
        stepper.restart(y);
        if self.interpolates {
            stepper.attempt(step, None)?;
            stepper.accept();
            let between = self.between.get_or_insert_with(|| like.state());
            stepper
                .interpolant()
                .inspect(|own| own.write(t, y, between.values_mut()));
            return Ok(between);
        }
        let (node, shortest) = (step.start, step.at(SHORTEST_SHARE[engine.model.index]));
        if (t - node).abs() < 1e-290 {
            return Ok(stepper.state());
        }
        if (t - node).abs() < (shortest - node).abs() {
            stepper.attempt(Interval::between(node, shortest), None)?;
            let (start, between) = (
                stepper.state(),
                self.between.insert(stepper.other_state().clone()),
            );
            let share = (t - node) / (shortest - node);
            update(
                between.values_mut(),
                [start.values()],
                move |end, [start]| start + share * (end - start),
            );
            return Ok(between);
        }
        stepper.attempt(Interval::between(node, t), None)?;
        Ok(stepper.other_state())
    }

    /// Makes the next output independent of all before it.
    pub(crate) fn forget(&mut self) {
        self.stepper.iter_mut().for_each(|stepper| stepper.forget());
    }

    pub(crate) fn stats(&self) -> Stats {
        self.stepper
            .as_ref()
            .map_or_else(Stats::default, |stepper| stepper.context().stats)
    }
}
