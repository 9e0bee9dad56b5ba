//! Error estimates and `solve_to`, through the public API.

mod catalogue;
mod checkpoints;
mod checks;
mod fatal_errors;
mod field;
mod goal;
mod gradient_doubts;
mod gradients;
mod linear_solvers;
mod published;
mod quantities;
mod refusals;
mod reliability;
mod report;
mod runs;
mod stiff;
mod trials;
mod uncertainty;
mod undeclared;
mod unfamiliar;
mod work;
