//! State vectors and the passes over them.

pub(crate) mod blocks;
mod component;
pub(crate) mod diagonal;
#[cfg(feature = "mpi")]
mod distributed;
pub(crate) mod passes;
pub(crate) mod rows;
mod state;

pub(crate) use component::{
    as_complex, as_complex_mut, check_len, magnitudes, modulus, suffixes, width,
};
#[cfg(feature = "mpi")]
pub use distributed::Distributed;
pub use state::State;
pub(crate) use state::{apart, aside, copy, is_small, with_values, zeros_like};
