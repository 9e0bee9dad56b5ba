//! An answer to a requested accuracy: solve, estimate, remesh, and again.

mod pass;
mod remesh;
mod search;
mod shortfall;
mod thinning;
mod within;

pub use shortfall::Shortfall;
