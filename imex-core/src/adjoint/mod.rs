//! The adjoint equation `-phi' = (f' + g')^T phi + source`, solved backwards along a run.

// Each module imports only those above it in this list.
mod checkpoints;
mod element;
mod jacobian_check;
mod undeclared;

mod derivative;
mod iteration;
mod record;
mod reduction;

mod linearisation;

pub(crate) use derivative::Thrift;
pub use element::AdjointMethod;
pub(crate) use element::{Element, Quadrature};
pub(crate) use iteration::{Adjoint, Data, Iteration};
pub(crate) use linearisation::Linearisation;
pub(crate) use record::{Record, Step};
