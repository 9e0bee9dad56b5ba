//! A scheme with its type erased, and what it is paired with a problem for.

use std::rc::Rc;

use super::interpolant::Interpolating;
use super::jumps::OneSided;
use super::newton::NewtonSettings;
use super::small_step::{SmallStep, small_step};
use super::stages::{AnyStages, Unrolled};
use super::stepper::Stepper;
use super::stepping::AnyStepper;
use crate::error::Result;
use crate::problem::{Model, System, copy_for_any_vectors};
use crate::scheme::stages::Plan;
use crate::scheme::{Scheme, Tableau};
use crate::span::{Span, Stop};
use crate::vector::{AsItself, AsPlain, Plain, State, is_plain, is_small};

/// All that the library reads of a scheme.
#[derive(Debug)]
pub(crate) struct Facts {
    pub(crate) order: usize,
    pub(crate) embedded_order: Option<usize>,
    pub(crate) max_index: usize,
    pub(crate) plan: &'static Plan,
    pub(super) stages: usize,
    pub(super) first_same_as_last: bool,
    pub(super) stiffly_accurate: bool,
    pub(crate) tableau: Tableau,
    pub(super) step: fn(&mut dyn AnyStages) -> Result<()>,
}

impl Facts {
    pub(super) const fn of<S: Scheme>() -> &'static Self {
        const {
            &Self {
                order: S::ORDER,
                embedded_order: S::EMBEDDED_ORDER,
                max_index: S::MAX_DAE_INDEX,
                plan: &S::PLAN,
                stages: S::STAGES,
                first_same_as_last: S::FIRST_SAME_AS_LAST,
                stiffly_accurate: S::STIFFLY_ACCURATE,
                tableau: S::TABLEAU,
                step: |stages| S::step(&mut Unrolled(stages)),
            }
        }
    }
}

type SmallStepOf<P, V> = Option<for<'p> fn(&'p P) -> &'p dyn SmallStep<V>>;

/// A scheme that is ready for problems of one type.
pub(crate) struct Method<P: System> {
    facts: &'static Facts,
    plain_small_step: SmallStepOf<P, Plain>,
    own_small_step: SmallStepOf<P, P::State>,
}

/// A scheme and a problem, with only the type of the solvers' vectors left.
pub(crate) struct Pairing<'p, V> {
    pub(crate) model: Model<'p, V>,
    pub(crate) facts: &'static Facts,
    pub(super) small_step: Option<&'p dyn SmallStep<V>>,
}

copy_for_any_vectors!(Pairing);

/// A [`Pairing`] with the stops of a run.
pub(crate) struct Engine<'p, V> {
    pub(crate) model: Model<'p, V>,
    pub(crate) facts: &'static Facts,
    small_step: Option<&'p dyn SmallStep<V>>,
    /// In increasing order.
    pub(crate) stops: Rc<[Stop]>,
}

impl<P: System> Method<P> {
    /// With no step of its own for small states.
    pub(crate) fn shared(facts: &'static Facts) -> Self {
        Self {
            facts,
            plain_small_step: None,
            own_small_step: None,
        }
    }

    pub(crate) fn of<S: Scheme>() -> Self {
        let mut method = Self::shared(Facts::of::<S>());
        if const { is_small::<P::State>() && is_plain::<P::State>() } {
            method.plain_small_step = Some(small_step::<S, P, Plain>);
        } else if const { is_small::<P::State>() && !P::State::DISTRIBUTED } {
            method.own_small_step = Some(small_step::<S, P, P::State>);
        }
        method
    }

    /// For a state that [is plain](is_plain).
    pub(crate) fn as_plain(self, problem: &P) -> Pairing<'_, Plain> {
        Pairing {
            model: Model::of::<AsPlain<P::State>, P>(problem),
            facts: self.facts,
            small_step: self.plain_small_step.map(|of| of(problem)),
        }
    }

    /// For any other.
    pub(crate) fn as_itself(self, problem: &P) -> Pairing<'_, P::State> {
        Pairing {
            model: Model::of::<AsItself<P::State>, P>(problem),
            facts: self.facts,
            small_step: self.own_small_step.map(|of| of(problem)),
        }
    }
}

impl<P: System> Clone for Method<P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P: System> Copy for Method<P> {}

impl<'p, V> Pairing<'p, V> {
    pub(crate) fn with_stops(self, stops: &[f64]) -> Engine<'p, V> {
        Engine {
            model: self.model,
            facts: self.facts,
            small_step: self.small_step,
            stops: Span::from(self.model.span).stops(stops).into(),
        }
    }
}

impl<'p, V: State> Engine<'p, V> {
    /// One that also fits the interpolant to its steps, if it `interpolates`.
    pub(crate) fn stepper_for_output(
        &self,
        settings: NewtonSettings,
        interpolates: bool,
    ) -> Result<AnyStepper<'p, V>> {
        let stepper = self.stepper(settings)?;
        Ok(match interpolates {
            true => Box::new(Interpolating::new(stepper, self.facts.plan)),
            false => stepper,
        })
    }

    pub(crate) fn stepper(&self, settings: NewtonSettings) -> Result<AnyStepper<'p, V>> {
        let pairing = Pairing {
            model: self.model,
            facts: self.facts,
            small_step: self.small_step,
        };
        let inner = Box::new(Stepper::new(pairing, settings)?);
        if self.stops.is_empty() {
            return Ok(inner);
        }
        let stops = self.stops.clone();
        Ok(Box::new(OneSided { inner, stops }))
    }

    /// Without its events, unless some change the state.
    pub(crate) fn for_replay(&self) -> Self {
        let events = self.model.events.only_if(self.model.has_resets());
        let model = Model {
            events,
            ..self.model
        };
        Self {
            model,
            ..self.clone()
        }
    }
}

impl<V> Clone for Engine<'_, V> {
    fn clone(&self) -> Self {
        let stops = self.stops.clone();
        Self { stops, ..*self }
    }
}
