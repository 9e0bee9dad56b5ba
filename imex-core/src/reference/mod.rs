//! A far more accurate solution `Z` beside the run's `Y`, and so the error `Z - Y` of every component.
//!
//! `Z` is four-stage Radau IIA on the run's own steps, halved where they are too long for it. All
//! but [`adapter`], [`result`] and [`calls`] works on slices, and is compiled once.

// Each module imports only those above it in this list.
mod blocks;
mod equation;
mod radau;

mod guess;
mod halving;
mod scale;

mod collocation;
mod defect;
mod ledger;

mod jitter;

mod march;

mod doubt;
mod sweeps;

mod adapter;
mod result;

mod calls;

pub(crate) use calls::global_error;
pub use doubt::Doubt;
pub use result::GlobalError;
pub(crate) use sweeps::Care;
