//! Structured matrices and their solvers, on plain slices.
