//! The problems, on plain slices, so that every solver calls the very same code.

mod brusselator;
mod burgers;
pub mod constrained;
pub mod kuramoto;
pub mod plain;
mod stirred_fisher;
#[cfg(test)]
mod tests;
mod van_der_pol;

pub use brusselator::Brusselator;
pub use burgers::Burgers;
pub use stirred_fisher::StirredFisher;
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

/// Sets `out[i] = stencil(y[i - 1], y[i], y[i + 1])`, with zero beyond both ends.
#[inline(always)]
fn map_three_points(y: &[f64], out: &mut [f64], stencil: impl Fn(f64, f64, f64) -> f64) {
    let last = y.len() - 1;
    out[0] = stencil(0.0, y[0], y[1]);
    for (out, near) in out[1..last].iter_mut().zip(y.windows(3)) {
        *out = stencil(near[0], near[1], near[2]);
    }
    out[last] = stencil(y[last - 1], y[last], 0.0);
}
