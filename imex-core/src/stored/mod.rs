//! What the stored formats share: an envelope with a version and a checksum, exact numbers, and states' shapes.
//!
//! A record's fields, with their names and their order, are its format. Changing one takes a new version, a
//! migration from the old one, and a new sample in the tests beside the old.

mod envelope;
mod exact;
mod shape;

pub(crate) use envelope::{DOES_NOT_FIT, Format, open, seal};
pub(crate) use exact::{number, numbers};
pub use shape::StorableState;
pub(crate) use shape::StoredShape;
