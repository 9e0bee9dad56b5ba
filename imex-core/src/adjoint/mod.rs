//! The adjoint equation `-phi' = (f' + g')^T phi + source`, solved backwards about a run.

mod bend;
mod checkpoints;
mod companion;
mod element;
mod iteration;
mod linearisation;
mod piece;
mod replay;

pub(crate) use bend::second_difference;
pub use element::AdjointMethod;
pub(crate) use element::Element;
pub(crate) use iteration::{Data, Iteration};
pub(crate) use linearisation::{Linearisation, residual_at};
pub(crate) use piece::Piece;
pub(crate) use replay::Replay;
