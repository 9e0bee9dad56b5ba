//! Many problems at once: over threads, and small ones side by side in SIMD lanes.

mod lanes;
mod members;
mod pack;
mod packed_newton;
mod packed_step;

pub use members::Ensemble;
