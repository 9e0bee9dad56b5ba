//! SVG.

mod bands;
mod charts;
mod reader;
mod runs;
mod stability;
