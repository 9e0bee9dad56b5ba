//! A run across the span: the choice of steps, what is kept, and what is watched for.

mod adaptive;
mod controller;
mod dense;
mod driver;
mod events;
mod failure;
mod first_step;
mod galerkin;
mod integrator;
mod mesh;
mod output;
mod polynomial;
mod progress;
mod run;
mod settings;
mod solution;
mod solver;
mod trajectory;
mod walk;

pub use failure::Failure;
pub use galerkin::Galerkin;
pub(crate) use galerkin::{check_degree, default_degree};
pub use integrator::Integrator;
pub(crate) use mesh::Mesh;
pub(crate) use polynomial::{Polynomial, galerkin_matrix};
pub(crate) use progress::Observer;
pub use progress::Progress;
pub(crate) use run::Run;
pub use settings::Keep;
pub(crate) use settings::Schedule;
pub use solution::Solution;
pub use solver::Solver;
pub use trajectory::{Crossing, Trajectory};
pub(crate) use walk::Node;
