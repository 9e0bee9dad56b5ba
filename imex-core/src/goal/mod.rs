//! An answer to a requested accuracy: solve, estimate, remesh, and again.

mod coarsening;
mod meshes;
mod pass;
mod remesh;
mod search;
mod shortfall;
mod within;

pub use shortfall::Shortfall;
