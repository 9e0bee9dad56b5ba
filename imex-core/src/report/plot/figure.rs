//! A finished picture, as the caller holds it.

use std::path::Path;
use std::{fmt, fs, io};

use super::chart::{Axis, Chart, Series, Subplot};
use super::regions::{self, Region};

/// A picture. It [displays](fmt::Display) as an SVG document, so `to_string` gives its source.
///
/// Labels are written as text, never as markup. Tabs and line breaks become spaces, and other
/// control characters become U+FFFD.
#[derive(Clone)]
#[must_use = "a figure does nothing until it is saved or displayed"]
pub struct Figure {
    title: String,
    body: Body,
}

#[derive(Clone)]
pub(super) enum Body {
    Chart(Chart),
    Regions(Vec<Region>),
}

impl Figure {
    pub(super) fn new(body: Body) -> Self {
        let title = String::new();
        Self { title, body }
    }

    /// There must be at least one panel.
    pub(super) fn stacked(x: Axis, panels: impl Into<Vec<Subplot>>) -> Self {
        let panels = panels.into();
        Self::new(Body::Chart(Chart { x, panels }))
    }

    /// Sets the line above the picture. An empty title takes no room.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Writes the SVG document to `path`, replacing any file there.
    ///
    /// # Errors
    ///
    /// The file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        fs::write(path, self.to_string())
    }
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let canvas = match &self.body {
            Body::Chart(chart) => chart.draw(&self.title),
            Body::Regions(regions) => regions::draw(regions, &self.title),
        };
        f.write_str(&canvas.finish())
    }
}

/// Leaves out the data, which can be millions of numbers.
impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Figure")
            .field("title", &self.title)
            .finish_non_exhaustive()
    }
}

/// A line chart of any data. The first series is solid black; the rest differ in colour, dashes
/// and markers. A long series is thinned to a few thousand points that keep its extremes.
///
/// ```
/// use imex_core::plot::{self, Axis, Series};
///
/// let errors = Series::new("Ars222", [(10.0, 3e-3), (100.0, 3e-5)]).with_markers();
/// let figure = plot::lines(Axis::log("steps"), Axis::log("error"), [errors]);
/// assert!(figure.to_string().contains("10⁻⁴"));
/// ```
pub fn lines(x: Axis, y: Axis, series: impl IntoIterator<Item = Series>) -> Figure {
    let series = series.into_iter().collect();
    Figure::stacked(x, [Subplot { y, series }])
}
