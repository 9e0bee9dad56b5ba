//! Many problems at once: over threads, and small ones side by side in SIMD lanes.

#![expect(
    clippy::needless_range_loop,
    reason = "one counter for several arrays unrolls and vectorises"
)]

mod lanes;
mod members;
mod pack;
mod packed_matrix;
mod packed_newton;
mod packed_step;

pub use members::Ensemble;
