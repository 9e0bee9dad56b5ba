//! An answer to a requested accuracy: solve, estimate, remesh, and again.

mod meshes;
mod pass;
mod remesh;
mod search;
mod shortfall;
mod thinning;
mod within;

pub use shortfall::Shortfall;
