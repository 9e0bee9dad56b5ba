//! The forward solver, as a user meets it.

mod adaptive;
mod advice;
#[cfg(feature = "autodiff")]
mod autodiff;
mod bounds;
mod catalogue;
mod classic;
mod declarations;
mod endless;
mod errors;
mod events;
mod first_program;
mod interpolant;
mod jacobians;
mod kinks;
mod linear_solvers;
mod mass;
mod meshes;
mod newton;
mod output;
mod restarts;
mod scales;
mod support;
mod sweep;
mod times;
mod work;
