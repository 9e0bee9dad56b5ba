//! The problems, on plain slices, so that every solver calls the very same code.

mod brusselator;
mod burgers;
mod competition;
pub mod constrained;
pub mod kuramoto;
pub mod plain;
mod stencils;
mod stiff_burgers;
mod stirred_fisher;
mod summed;
#[cfg(test)]
mod tests;
mod van_der_pol;

pub use brusselator::Brusselator;
pub use burgers::Burgers;
pub use competition::Competition;
use stencils::{drift, drift_jacobian, hold_ends, map_three_points, wide};
pub use stiff_burgers::StiffBurgers;
pub use stirred_fisher::StirredFisher;
pub use summed::Summed;
pub use van_der_pol::VanDerPol;

/// The autonomous system `y' = f(y) + g(y)`, from time zero.
pub trait Workload {
    /// Whether `g(y) = J y` for a constant matrix `J`.
    const IMPLICIT_IS_LINEAR: bool;

    fn unknowns(&self) -> usize;

    fn end_time(&self) -> f64;

    fn initial_state(&self) -> Vec<f64>;

    /// Overwrites `out` with `f(y)`.
    fn explicit(&self, y: &[f64], out: &mut [f64]);

    /// Overwrites `out` with `g(y)`.
    fn implicit(&self, y: &[f64], out: &mut [f64]);

    /// Calls `entry(row, column, value)` once for each structural nonzero of `g'(y)`,
    /// in an order that does not depend on `y`.
    fn implicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64));
}

/// What a solver needs besides, if it treats all of `f + g` implicitly.
pub trait ExplicitJacobian: Workload {
    /// As [`Workload::implicit_jacobian`], for `f'(y)`.
    fn explicit_jacobian(&self, y: &[f64], entry: impl FnMut(usize, usize, f64));
}
