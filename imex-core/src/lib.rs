//! Implicit-explicit Runge-Kutta solvers for `y' = f(t, y) + g(t, y)`, whose tableaus are checked
//! by the compiler and whose answers can come with their error.
//!
//! ```
//! use imex_core::{Problem, Qoi, Solver, nalgebra::Vector2, schemes::Ark436L2Sa};
//!
//! let problem = Problem::new(Vector2::new(2.0, -0.66), (0.0, 0.5))
//!     .explicit(|_t, y, out| out[0] = y[1])
//!     .implicit(|_t, y, out| out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 1e-3);
//! let position = Qoi::at_end(Vector2::new(1.0, 0.0));
//!
//! let solution = Solver::new(Ark436L2Sa).steps(40).solve(&problem)?;
//! println!("{}", solution.estimate(&position)?);
//!
//! let (_solution, estimate) = Solver::new(Ark436L2Sa).solve_to(&problem, &position, 1e-10)?;
//! assert!(estimate.error().abs() <= 1e-10);
//! # Ok::<(), imex_core::Error>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | choose or declare a scheme | [`schemes`], [`tableau!`], [`AnyScheme`] |
//! | state a problem | [`Problem`], [`Term`], [`Structure`], [`LinearSolver`], [`Event`] |
//! | change its state on the way | [`Problem::with_jump`], [`Event::reset`] |
//! | limit its steps, or filter its stages | [`Problem::with_step_limit`], [`Problem::with_stage_hook`] |
//! | solve it | [`Solver`], [`Solution`], [`Integrator`] |
//! | keep it, or go on later | [`Problem::boxed`], [`Solution::into_owned`], [`Checkpoint`] |
//! | know its error | [`Solution::global_error`], [`GlobalError`], [`Solver::solve_within`] |
//! | know where the error comes from | [`Qoi`], [`Estimate`], [`EstimateOptions`], [`Solver::solve_to`] |
//!
//! # Features
//!
//! None is on by default.
//!
//! | Feature | Adds |
//! |---|---|
//! | `autodiff` | `Autodiff`: exact Jacobians, through num-dual |
//! | `sparse` | LU factors for [`Structure::Sparse`], through faer |
//! | `parallel` | threads for ensembles and for very long vectors, through rayon |
//! | `plot` | `plot`: SVG pictures, through plotters |
//! | `ndarray` | ndarray's arrays as states |
//! | `serde` | storing trajectories, errors, estimates, statistics and checkpoints |
//! | `mpi` | `Distributed`: a state spread over MPI ranks |

#![forbid(unsafe_code)]
#![warn(
    missing_docs,
    missing_debug_implementations,
    clippy::missing_errors_doc
)]

// Each layer imports only those above it in this list.
mod error;

mod span;

mod linalg;
mod vector;

#[cfg(feature = "serde")]
mod stored;

mod scheme;
pub mod schemes;

mod problem;

mod step;

mod solve;

mod reference;

mod adjoint;

mod estimate;

mod ensemble;
mod goal;
mod report;

pub use adjoint::AdjointMethod;
pub use ensemble::Ensemble;
pub use error::{CallbackError, Error, ErrorKind, Obstacle};
pub use estimate::{Contribution, Estimate, EstimateOptions, Parameters, Qoi, local};
pub use goal::Shortfall;
pub use linalg::{Matrix, Pattern, Structure};
#[cfg(feature = "mpi")]
pub use mpi;
pub use nalgebra;
#[cfg(feature = "ndarray")]
pub use ndarray;
#[cfg(feature = "autodiff")]
pub use num_dual;
#[cfg(feature = "autodiff")]
pub use problem::{Autodiff, GenericTerm};
pub use problem::{
    BoxedProblem, Direction, Event, Hooks, JacobianMismatch, Jump, LinearSolver, Linearity,
    LocalBoxedProblem, Problem, StageSolver, Stats, System, Term, Zero,
};
pub use reference::{Doubt, GlobalError};
#[cfg(feature = "plot")]
pub use report::plot;
pub use scheme::{Interpolation, Scheme, Tableau};
pub use solve::{
    Checkpoint, Crossing, DenseOutput, Discontinuity, Failure, Galerkin, Integrator, Keep,
    OwnedSolution, Progress, Solution, Solver, Trajectory,
};
pub use step::{AnyScheme, SchemeChoice};
#[cfg(feature = "serde")]
pub use stored::StorableState;
#[cfg(feature = "mpi")]
pub use vector::Distributed;
pub use vector::State;

#[doc(hidden)]
pub mod __private {
    pub use crate::scheme::private::*;
}
