//! Structured matrices and their solvers, on plain slices.

mod colouring;
mod complex;
mod dispatch;
mod eigen;
mod gmres;
mod groups;
mod kernels;
mod layout;
pub(crate) mod legendre;
mod lu;
mod matrix;
mod memory;
mod pair;
mod pattern;
mod product;
mod scalar;
mod structure;
#[cfg(test)]
mod tests;

pub(crate) use dispatch::{Cpu, with_simd, with_simd_on};
pub(crate) use eigen::eigenbasis;
pub(crate) use gmres::{Gmres, KrylovReport, Operator, norm};
pub(crate) use kernels::{at, cut, real_dot};
pub(crate) use lu::{ComplexLu, Lu, SmallInverse, invert_small};
pub use matrix::Matrix;
pub use pattern::Pattern;
pub(crate) use structure::DENSE_LIMIT;
pub use structure::Structure;
