//! Complex states, scratch space, the caller's own step, and hooks, through the public API.

mod by_hand;
mod complex;
mod diagonal;
mod hooks;
mod limits;
mod matrices;
mod products;
mod scratch;
mod solitons;
mod support;
