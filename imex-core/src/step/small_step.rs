//! The step of a small state: the only code that is compiled for each pair of a scheme and a problem.

use std::marker::PhantomData;

use bytemuck::TransparentWrapper;

use super::access::{InRegisters, transfer};
use super::method::Facts;
use super::stages::{StagePass, TermShapes, Trail, Unrolled};
use super::stepper::{StagesTaken, Stepper, measure};
use super::stepping::Interval;
use super::tolerance::Tolerance;
use super::vectors::Vectors;
use crate::error::Result;
use crate::problem::{Linearity, System, Term};
use crate::scheme::Scheme;
use crate::scheme::stages::PerStage;
use crate::vector::State;

pub(crate) trait SmallStep<V> {
    /// Runs the stages on copies of the stepper's vectors, which nothing else can see and which so stay in registers.
    fn take(
        &self,
        stepper: &mut Stepper<'_, V>,
        interval: Interval,
        tolerance: Option<&Tolerance>,
    ) -> Result<StagesTaken>;
}

#[derive(TransparentWrapper)]
#[repr(transparent)]
#[transparent(P)]
struct Specialised<S, P>(PhantomData<S>, P);

pub(super) fn small_step<S: Scheme, P: System, V: State>(problem: &P) -> &dyn SmallStep<V> {
    Specialised::<S, P>::wrap_ref(problem)
}

impl<S: Scheme, P: System, V: State> SmallStep<V> for Specialised<S, P> {
    fn take(
        &self,
        stepper: &mut Stepper<'_, V>,
        interval: Interval,
        tolerance: Option<&Tolerance>,
    ) -> Result<StagesTaken> {
        // It stays in registers only if it is compiled without the paths for a mass matrix.
        match stepper.context.mass {
            None => self.take_as::<V, false>(stepper, interval, tolerance),
            Some(_) => self.take_as::<V, true>(stepper, interval, tolerance),
        }
    }
}

impl<S: Scheme, P: System> Specialised<S, P> {
    #[inline(never)]
    fn take_as<V: State, const MASS: bool>(
        &self,
        stepper: &mut Stepper<'_, V>,
        interval: Interval,
        tolerance: Option<&Tolerance>,
    ) -> Result<StagesTaken> {
        let (problem, kept) = (&self.1, &mut stepper.vectors);
        let (f, g) = problem.terms();
        let mut zeros = problem.initial_state().clone();
        zeros.values_mut().fill(0.0);
        let slopes = || S::PerStage::from_fn(|_| zeros.clone());
        let mut held = Vectors {
            y: zeros.clone(),
            next: zeros.clone(),
            z: zeros.clone(),
            stage: zeros.clone(),
            residual: zeros.clone(),
            retired: zeros.clone(),
            f: slopes(),
            g: slopes(),
        };
        transfer(&mut held.y, &kept.y);
        transfer(&mut held.f.as_mut()[0], &kept.f[0]);
        transfer(&mut held.g.as_mut()[0], &kept.g[0]);
        let mut run = StagePass::<V, _, _, MASS> {
            access: InRegisters(problem),
            facts: Facts::of::<S>(),
            shape: TermShapes {
                has: [!f.is_zero(), !g.is_zero()],
                is_linear: g.linearity() != Linearity::Nonlinear,
                diagonal: None,
            },
            context: &mut stepper.context,
            newton: &mut stepper.newton,
            keeper: &mut stepper.keeper,
            settle: stepper.settle,
            vectors: &mut held,
            known: &mut stepper.known,
            recorded: None,
            interval,
            with_error: tolerance.is_some(),
            growth: None,
            trail: Trail::at(interval.start),
        };
        let outcome = S::step(&mut Unrolled(&mut run)).map(|()| run.trail.ends_on_stage);
        for (kept, held) in [(&mut kept.f, &held.f), (&mut kept.g, &held.g)] {
            for (kept, held) in kept[..S::STAGES].iter_mut().zip(held.as_ref()) {
                transfer(kept, held);
            }
        }
        transfer(&mut kept.next, &held.next);
        if MASS {
            transfer(&mut kept.z, &held.z);
        }
        Ok(StagesTaken {
            ends_on_stage: outcome?,
            sums: (!MASS).then(|| measure(&held, tolerance)),
        })
    }
}
