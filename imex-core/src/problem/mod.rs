//! What is to be solved, and how its functions are called.

mod agreement;
#[cfg(feature = "autodiff")]
mod autodiff;
mod boxed;
mod builder;
mod consensus;
mod context;
mod declared;
mod diagonal;
mod differences;
mod event;
mod forwarding;
mod given_matrix;
mod hooks;
mod increments;
mod inspect;
mod jacobian;
mod jump;
mod linear_solver;
mod mass;
mod mismatch;
mod model;
mod mutable;
mod seen;
mod sparsity;
mod stats;
mod system;
mod term;

pub(crate) use agreement::{Facet, check_agreement};
#[cfg(feature = "autodiff")]
pub use autodiff::{Autodiff, GenericTerm};
pub use boxed::{BoxedProblem, LocalBoxedProblem};
pub use builder::Problem;
pub(crate) use context::{Context, Role};
pub(crate) use differences::Differences;
pub(crate) use event::EVENT_NOT_FINITE;
pub use event::{Direction, Event};
pub(crate) use given_matrix::GivenMatrix;
pub use hooks::Hooks;
pub(crate) use hooks::Moment;
pub(crate) use increments::{
    CENTRAL_INCREMENT, Floors, LEAST_SHARE, ONE_SIDED_INCREMENT, SHORTENING, STRAIGHT,
    difference_floor, increment_floor, probe_pattern,
};
pub(crate) use jacobian::{Jacobian, Purpose, Stencil, gives_jacobian};
pub use jump::Jump;
pub(crate) use linear_solver::Inverse;
pub use linear_solver::{LinearSolver, StageSolver};
pub(crate) use mass::{Mass, mass_in_structure};
pub use mismatch::JacobianMismatch;
pub(crate) use model::{Callbacks, Change, Events, Model, Trigger, copy_for_any_vectors};
pub(crate) use sparsity::find_entries;
#[cfg(feature = "serde")]
pub(crate) use stats::Counters;
pub use stats::Stats;
pub use system::System;
pub use term::{Linearity, Term, Zero};
