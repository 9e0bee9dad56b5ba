//! The adjoint equation `-phi' = (f' + g')^T phi + source`, solved backwards about a run.

mod checkpoints;
mod element;
mod iteration;
mod linearisation;
mod replay;

pub use element::Adjoint;
pub(crate) use element::Element;
pub(crate) use iteration::{Data, Iteration};
pub(crate) use linearisation::{Linearisation, Piece};
pub(crate) use replay::Replay;
