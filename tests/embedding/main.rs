//! The library inside a larger program: what is chosen at run time, kept in fields, and stored.

mod checkpoints;
mod holding;
mod schemes;
mod states;
#[cfg(feature = "serde")]
mod stored;
