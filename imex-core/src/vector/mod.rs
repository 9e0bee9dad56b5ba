//! State vectors and the passes over them.

#[cfg(feature = "ndarray")]
mod arrays;
pub(crate) mod blocks;
pub(crate) mod combination;
mod component;
pub(crate) mod diagonal;
#[cfg(feature = "mpi")]
mod distributed;
mod lens;
pub(crate) mod passes;
mod plain;
pub(crate) mod rows;
mod state;
#[cfg(feature = "parallel")]
mod threads;

#[cfg(feature = "serde")]
pub(crate) use component::Component;
pub(crate) use component::{
    as_complex, as_complex_mut, check_len, magnitudes, modulus, suffixes, width,
};
#[cfg(feature = "mpi")]
pub use distributed::Distributed;
pub(crate) use lens::{AsItself, AsPlain, Lens, edited, is_plain};
pub(crate) use plain::Plain;
pub use state::State;
pub(crate) use state::{copy, in_order, is_small, with_values, zeros_like};
#[cfg(feature = "parallel")]
pub(crate) use threads::may_use_threads;
