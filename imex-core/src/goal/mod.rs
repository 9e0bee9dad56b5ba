//! An answer to a requested accuracy: solve, estimate, remesh, and again.

mod calls;
mod coarsening;
mod excess;
mod meshes;
mod pass;
mod remesh;
mod search;
mod shortfall;
mod tightening;
mod within;

pub use shortfall::Shortfall;
