//! One step of a scheme: its stages, and the equations that the implicit ones pose.

mod audit;
mod correction;
mod damped;
mod factors;
mod jumps;
mod krylov;
mod linear_stage;
mod method;
mod newton;
mod nonlinear_stage;
mod shifted;
mod stages;
mod stepper;
mod stepping;
mod tolerance;
mod vectors;

pub(crate) use method::{Engine, Method};
pub(crate) use newton::{NewtonSettings, default_tolerance};
pub(crate) use nonlinear_stage::FIRST_RATE_MARGIN;
pub(crate) use shifted::Shifted;
pub(crate) use stepping::{AnyStepper, Interval, Stepping};
pub(crate) use tolerance::{Absolute, Tolerance};
