//! One step of a scheme: its stages, and the equations that the implicit ones pose.

mod access;
mod any_scheme;
mod conjugate_gradient;
mod constraints;
mod factors;
mod interpolant;
mod jumps;
mod krylov;
mod method;
mod newton;
mod shifted;
mod small_step;
mod stages;
mod stepper;
mod stepping;
mod tolerance;
mod vectors;

pub use any_scheme::{AnyScheme, SchemeChoice};
pub(crate) use constraints::{
    ConstraintSolver, Keeper, Leeway, consistent_start, make_consistent, slope,
};
pub(crate) use interpolant::Interpolant;
pub(crate) use jumps::one_sided;
pub(crate) use method::{Engine, Facts, Method, Pairing};
pub(crate) use newton::{NewtonSettings, Renewal, convergence, default_floor, default_tolerance};
pub(crate) use shifted::ShiftedSystems;
pub(crate) use stepping::{AnyStepper, Interval, Stepping};
pub(crate) use tolerance::{Absolute, Tolerance};
