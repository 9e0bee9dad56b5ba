//! `global_error` and `solve_within`, through the public API.

mod callbacks;
mod checks;
mod doubts;
mod ensembles;
mod forms;
mod kept;
mod linear_solvers;
mod scales;
mod shortfalls;
mod spans;
mod tables;
mod within;
