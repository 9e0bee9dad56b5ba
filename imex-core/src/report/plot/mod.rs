//! Pictures as SVG, one call each. Needs the `plot` feature.
//!
//! ```
//! use imex_core::{Problem, Qoi, Solver, nalgebra::Vector1, plot, schemes::Ars222};
//!
//! let problem = Problem::new(Vector1::new(1.0), (0.0, 2.0))
//!     .explicit(|t, _y, out| out[0] = t.cos())
//!     .implicit(|_t, y, out| out[0] = -5.0 * y[0]);
//! let solution = Solver::new(Ars222).steps(40).solve(&problem)?;
//! let estimate = solution.estimate(&Qoi::at_end(Vector1::new(1.0)))?;
//!
//! let svg = plot::contributions(&estimate).title("Forced decay").to_string();
//! assert!(svg.contains("Forced decay"));
//! # Ok::<(), imex_core::Error>(())
//! ```

// Each module imports only those above it in this list.
mod canvas;
mod contour;
mod scale;
mod style;
mod thin;

mod frame;

mod chart;
mod regions;

mod figure;

mod runs;
mod stability;

pub use chart::{Axis, Series};
pub use figure::{Figure, lines};
pub use runs::{contributions, error_band, solution_and_adjoint, step_sizes};
pub use stability::stability_regions;

/// `(x, y)`, in the units of the data or in pixels from the top left.
type Point = (f64, f64);
