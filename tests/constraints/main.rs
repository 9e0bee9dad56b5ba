//! Singular mass matrices.

mod adjoint;
mod branches;
mod errors;
mod events;
mod orders;
mod output;
mod pace;
mod published;
mod ranks;
mod refusals;
mod solvers;
mod starts;
mod support;
