//! The stage equation `M (Y - z) = gamma g(t, Y)`, solved by Newton's method with a frozen Jacobian.
//!
//! Each stage shows its own convergence, by the rules of [`convergence`]. What is carried from one
//! stage to the next can only change the work that this takes.

mod accuracy;
pub(crate) mod convergence;
mod damped;
mod detours;
mod history;
mod iteration;
mod linear;
mod matrix;
mod predictor;
mod recovery;
mod renewal;
mod residual;
mod stage;
mod undivided;

pub(crate) use accuracy::{default_floor, default_tolerance};
pub(super) use predictor::Known;
pub(crate) use renewal::Renewal;
pub(super) use residual::StageEquation;
pub(super) use stage::Room;

use self::accuracy::Accuracy;
use self::detours::Detours;
use self::history::Extrapolation;
use self::linear::LinearityProbe;
use self::matrix::IterationMatrix;
use self::predictor::Predictor;
use super::stepping::Interval;
use super::tolerance::Tolerance;
use crate::error::Result;
use crate::problem::{Context, Floors, Linearity};
use crate::vector::State;

/// Only its residual can show that a constraint's Jacobian has become far too steep, as when a diode opens. So
/// one that does not fall is looked into as long as it is above this share of the state, which is some hundred
/// roundings, and above a millionth of the tolerance.
const CONSTRAINT_ROUNDING: f64 = 1e-13;
const MAX_CONSTRAINT_STIFFNESS: f64 = 1e6;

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

    /// Differences may move a component by a few times the step's tolerance, of which Newton's is
    /// a small share.
    pub(crate) fn floors<V: State>(&self) -> Floors {
        let floors = |step: Tolerance| {
            Floors::from_negligible(step.relative, &step.absolute.on_values::<V>())
        };
        let step = self.tolerance.as_ref().map(|own| own.scaled(100.0));
        step.map(floors).unwrap_or_default()
    }
}

pub(super) struct Newton<'p, V> {
    matrix: IterationMatrix<'p, V>,
    accuracy: Accuracy,
    predictor: Predictor,
    history: Option<Box<Extrapolation<V>>>,
    probe: LinearityProbe,
    persistent: bool,
    detours: Detours<'p, V>,
}

impl<'p, V: State> Newton<'p, V> {
    pub(super) fn new(
        context: &mut Context<'p, V>,
        slots: usize,
        order: usize,
        settings: NewtonSettings,
    ) -> Result<Self> {
        context.floors = settings.floors::<V>();
        let relative = (settings.tolerance.as_ref()).map_or(0.0, |tolerance| tolerance.relative);
        context.with_mass(|mass| {
            mass.gauge.stiffness =
                (relative / CONSTRAINT_ROUNDING).clamp(1.0, MAX_CONSTRAINT_STIFFNESS);
        });
        let matrix = IterationMatrix::new(context, slots, &settings)?;
        let is_guided =
            context.has_constraints() && !settings.persistent && !matrix.solves_exactly();
        if !matrix.solves_exactly() {
            // A stalled iteration can first come late in a run, and must not allocate then.
            let vectors = if matrix.is_iterative() { 10 } else { 6 };
            context.give_back(context.many_zeros(vectors));
        }
        Ok(Self {
            accuracy: Accuracy::new(settings.tolerance, order, context.unknowns),
            predictor: Predictor::new(),
            history: is_guided.then(|| Extrapolation::new(&context.zeros()).into()),
            probe: LinearityProbe::default(),
            persistent: settings.persistent,
            matrix,
            detours: Detours::new(),
        })
    }

    /// Whether a stage is one linear solve, with no iteration.
    #[inline(always)]
    pub(super) fn needs_one_solve(&self) -> bool {
        self.matrix.solves_exactly()
    }

    /// Whether a stage's result depends, even in its rounding, on the stages before it.
    pub(super) fn has_memory(&self) -> bool {
        !(self.needs_one_solve() && self.matrix.is_direct())
    }

    /// Roughly how many iterations cost as much as a new Jacobian and its factors.
    pub(super) fn renewal_cost(&self) -> f64 {
        self.matrix.renewal.cost()
    }

    /// `size` gives the sum of the magnitudes of the state, if that is needed.
    #[inline(always)]
    pub(super) fn start_step(
        &mut self,
        context: &mut Context<'p, V>,
        (interval, y): (Interval, &V),
        size: impl FnOnce(&mut Context<'p, V>) -> Result<f64>,
    ) -> Result<()> {
        let (start, end) = context.model.span;
        if let Some(history) = &mut self.history
            && context.model.index == 1
        {
            history.start_step(interval.start, interval.step, y);
        }
        if self.needs_one_solve() {
            self.probe.start_step(interval, context.model.span.into());
        } else if self.accuracy.follows_state() {
            self.accuracy
                .start_step(size(context)?, (end - start) / interval.step);
        }
        Ok(())
    }

    /// Whether a solve is a product with an inverse.
    pub(super) fn has_inverses(&self) -> bool {
        self.matrix.is_inverted()
    }

    /// The Jacobian may be at fault for a failed step.
    pub(super) fn distrust_jacobian(&mut self) {
        self.matrix.expire();
    }

    /// Drops all that was learnt from earlier stages, but for factors that cannot have changed.
    pub(super) fn forget(&mut self) {
        if self.matrix.linearity() != Linearity::Linear {
            self.matrix.expire();
        }
        self.matrix.seeks_kinks = false;
        self.accuracy.forget();
        self.predictor.forget();
        self.history.iter_mut().for_each(|history| history.forget());
    }
}
