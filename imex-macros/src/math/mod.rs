//! The mathematics of IMEX pairs. Nothing here knows about tokens.

pub mod basis;
pub mod conditions;
pub mod evidence;
pub mod interpolant;
pub mod least_norm;
pub mod mend;
pub mod pair;
pub mod properties;
pub mod real;
pub mod stability;
pub mod step_bounds;
pub mod trees;
pub mod wide;
