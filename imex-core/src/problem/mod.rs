//! What is to be solved, and how its functions are called.

#[cfg(feature = "autodiff")]
mod autodiff;
mod builder;
mod consensus;
mod context;
mod declared;
mod differences;
mod event;
mod forwarding;
mod increments;
mod inspect;
mod jacobian;
mod jump;
mod linear_solver;
mod mass;
mod sparsity;
mod stats;
mod system;
mod term;

#[cfg(feature = "autodiff")]
pub use autodiff::{Autodiff, GenericTerm};
pub use builder::Problem;
pub(crate) use context::{Context, Part};
pub(crate) use differences::Differences;
pub(crate) use event::EVENT_NOT_FINITE;
pub use event::{Direction, Event};
pub(crate) use increments::{
    CENTRAL_INCREMENT, Floors, LEAST_SHARE, ONE_SIDED_INCREMENT, SHORTENING, STRAIGHT,
    difference_floor, increment_floor, probe_pattern,
};
pub use inspect::JacobianMismatch;
pub(crate) use jacobian::{Jacobian, Purpose, Stencil, check_filled, gives_jacobian};
pub(crate) use jump::Change;
pub use jump::Jump;
pub(crate) use linear_solver::{Approximation, Inverse};
pub use linear_solver::{LinearSolver, StageSolver};
pub(crate) use mass::mass_in_structure;
pub(crate) use sparsity::find_entries;
pub use stats::Stats;
pub(crate) use system::Model;
pub use system::System;
pub use term::{Linearity, Term, Zero};
