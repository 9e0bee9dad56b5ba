//! State vectors and the passes over them.

pub(crate) mod blocks;
#[cfg(feature = "mpi")]
mod distributed;
pub(crate) mod passes;
pub(crate) mod rows;
mod state;

#[cfg(feature = "mpi")]
pub use distributed::Distributed;
pub use state::State;
pub(crate) use state::{apart, aside, copy, is_small, with_values, zeros_like};
