//! Error estimates and `solve_to`, through the public API.

mod catalogue;
mod checks;
mod fatal_errors;
mod goal;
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
mod unfamiliar;
