//! A far more accurate solution `Z` beside the run's `Y`, and so the error `Z - Y` of every component.
//!
//! `Z` is four-stage Radau IIA on the run's own steps, halved where they are too long for it. All
//! but [`adapter`], [`result`], [`calls`] and [`trace`] works on slices, and is compiled once.

// Each module imports only those above it in this list.
mod doubt;
mod effort;
mod itinerary;
mod radau;

mod equation;

mod guess;
mod halving;
mod path;
mod scale;

mod undivided;

mod collocation;
mod defect;
mod ledger;
mod lookout;
mod tangent;

mod hidden;
mod jitter;

mod march;

mod journey;

mod sweeps;

mod adapter;
mod result;

mod calls;
mod tracer;

pub(crate) use calls::global_error;
pub use doubt::Doubt;
pub(crate) use doubt::RELIABLE_SHARE;
pub(crate) use itinerary::{Business, Itinerary, Requests, Root, Station};
pub(crate) use journey::{GLIDE, Mark};
pub(crate) use ledger::LUCKY_AGREEMENT;
pub(crate) use path::{Link, Path, Traced, Visit};
pub use result::GlobalError;
pub(crate) use sweeps::Thoroughness;
pub(crate) use tracer::{Ending, Precision, Tracer, trace};
