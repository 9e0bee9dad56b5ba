//! Singular mass matrices.

mod adjoint;
mod errors;
mod events;
mod orders;
mod output;
mod published;
mod ranks;
mod refusals;
mod solvers;
mod starts;
mod support;
