//! Results for people and for other programs.

mod csv;
#[cfg(feature = "plot")]
pub mod plot;
mod text;
