//! An answer to a requested accuracy: solve, estimate, remesh, and again.

mod remesh;
mod search;
mod shortfall;
mod thinning;

pub use shortfall::Shortfall;
