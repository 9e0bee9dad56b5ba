//! Results for people and for other programs.

mod csv;
mod global;
#[cfg(feature = "plot")]
pub mod plot;
mod text;
