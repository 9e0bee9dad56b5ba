//! SVG.

mod charts;
mod reader;
mod runs;
mod stability;
