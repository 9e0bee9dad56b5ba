//! A scheme with its type erased, and the steppers that it makes.

use std::rc::Rc;

use super::interpolant::Interpolating;
use super::jumps::OneSided;
use super::newton::NewtonSettings;
use super::stepper::Stepper;
use super::stepping::AnyStepper;
use crate::error::Result;
use crate::problem::{Model, System};
use crate::scheme::Scheme;
use crate::scheme::stages::Plan;
use crate::span::{Span, Stop};
use crate::vector::State;

type Maker<'p, V> = dyn Fn(NewtonSettings) -> Result<AnyStepper<'p, V>> + 'p;

/// What the layers above know of a scheme, and how they get steppers for it.
pub(crate) struct Method<P: System> {
    pub(crate) facts: Facts,
    make: for<'p> fn(&'p P, NewtonSettings) -> Result<AnyStepper<'p, P::State>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub(crate) order: usize,
    pub(crate) embedded_order: Option<usize>,
    pub(crate) max_index: usize,
    pub(crate) plan: &'static Plan,
}

/// A [`Method`] and its problem, with only the state's type left.
pub(crate) struct Engine<'p, V> {
    pub(crate) model: Model<'p, V>,
    pub(crate) facts: Facts,
    /// In increasing order.
    pub(crate) stops: Rc<[Stop]>,
    make: Rc<Maker<'p, V>>,
}

impl<P: System> Method<P> {
    pub(crate) fn of<S: Scheme>() -> Self {
        Self {
            facts: Facts {
                order: S::ORDER,
                embedded_order: S::EMBEDDED_ORDER,
                max_index: S::MAX_DAE_INDEX,
                plan: const { &S::PLAN },
            },
            make: |problem, settings| Ok(Box::new(Stepper::<S, P>::new(problem, settings)?)),
        }
    }

    pub(crate) fn on<'p>(&self, problem: &'p P, stops: &[f64]) -> Engine<'p, P::State> {
        let make = self.make;
        let stops: Rc<[Stop]> = Span::from(problem.span()).stops(stops).into();
        Engine {
            model: Model::of(problem),
            facts: self.facts,
            stops: stops.clone(),
            make: Rc::new(move |settings| {
                let inner = make(problem, settings)?;
                if stops.is_empty() {
                    return Ok(inner);
                }
                let stops = stops.clone();
                Ok(Box::new(OneSided { inner, stops }))
            }),
        }
    }
}

impl<P: System> Clone for Method<P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P: System> Copy for Method<P> {}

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
        let mut stepper = (self.make)(settings)?;
        stepper.context_mut().model.index = self.model.index;
        Ok(stepper)
    }

    /// Without its events, unless some change the state.
    pub(crate) fn for_replay(&self) -> Self {
        let events = if self.model.has_resets() {
            self.model.events
        } else {
            &[]
        };
        Self {
            model: Model {
                events,
                ..self.model
            },
            facts: self.facts,
            stops: self.stops.clone(),
            make: self.make.clone(),
        }
    }
}
