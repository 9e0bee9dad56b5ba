//! Line charts: panels stacked over one horizontal axis, with a legend beside them.

use super::Point;
use super::canvas::{Anchor, Canvas, text_width};
use super::frame::{BOTTOM_MARGIN, Frame, left_margin, right_margin};
use super::scale::AxisScale;
use super::style::Style;
use super::thin::{is_finite, pieces};

const FRAME_WIDTH: f64 = 460.0;
const SINGLE_HEIGHT: f64 = 300.0;
const STACKED_HEIGHT: f64 = 200.0;
const GAP: f64 = 16.0;
const LEGEND_ROW: f64 = 21.0;
const LEGEND_LINE: f64 = 40.0;
const MOST_MARKERS: usize = 50;
/// A longer series gets this many, so that its line shows between them.
const SELECTED_MARKERS: usize = 20;

/// An axis of [`lines`](super::lines). Its range follows the data.
#[derive(Clone, Debug)]
pub struct Axis {
    label: String,
    log: bool,
}

impl Axis {
    /// An axis with evenly spaced values.
    pub fn linear(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            log: false,
        }
    }

    /// A logarithmic axis. A value that is not positive leaves a gap in its line.
    pub fn log(label: impl Into<String>) -> Self {
        Self {
            log: true,
            ..Self::linear(label)
        }
    }

    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.log)
    }

    fn scale(&self, values: impl Iterator<Item = f64>) -> AxisScale {
        if self.log {
            AxisScale::log(values)
        } else {
            AxisScale::linear(values)
        }
    }
}

/// One line of [`lines`](super::lines).
#[derive(Clone, Debug)]
pub struct Series {
    label: String,
    points: Vec<Point>,
    markers: bool,
    /// The lower and the upper edge of a band about the line, if it has one.
    band: [Vec<Point>; 2],
}

impl Series {
    /// A line through the points `(x, y)` in their order. One that is not finite leaves a gap, and
    /// one that stands alone gets a marker. An empty label keeps the line out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            markers: false,
            band: Default::default(),
        }
    }

    /// Marks each point, or up to 20 evenly chosen ones if there are more than 50.
    #[must_use]
    pub fn with_markers(mut self) -> Self {
        self.markers = true;
        self
    }

    /// Shades the line to either side, by one width for each point, where that is finite.
    pub(super) fn with_band(mut self, widths: impl IntoIterator<Item = f64>) -> Self {
        for (&(x, y), width) in self.points.iter().zip(widths) {
            if (y.abs() + width).is_finite() {
                self.band[0].push((x, y - width));
                self.band[1].push((x, y + width));
            }
        }
        self
    }

    fn draw(&self, canvas: &mut Canvas, frame: &Frame, style: Style) {
        if self.band[0].len() > 1 {
            let edge = |points: &Vec<Point>| {
                pieces(points.iter().map(|&point| frame.place(point))).concat()
            };
            let [lower, upper] = self.band.each_ref().map(edge);
            canvas.layer(&[], |pen| {
                style.band(pen, lower.into_iter().chain(upper.into_iter().rev()))
            });
        }
        let pixels = self.points.iter().map(|&point| frame.place(point));
        canvas.layer(style.dashes(), |pen| {
            for piece in pieces(pixels.clone()) {
                match piece[..] {
                    [alone] => style.marker(pen, alone),
                    _ => style.line(pen, piece),
                }
            }
            if self.markers {
                let shown = pixels.filter(|&pixel| is_finite(pixel));
                let stride = match shown.clone().count() {
                    ..=MOST_MARKERS => 1,
                    count => count.div_ceil(SELECTED_MARKERS),
                };
                for pixel in shown.step_by(stride) {
                    style.marker(pen, pixel);
                }
            }
        });
    }

    fn draw_key(&self, canvas: &mut Canvas, (x, y): Point, style: Style) {
        canvas.layer(style.dashes(), |pen| {
            style.line(pen, [(x, y), (x + LEGEND_LINE, y)]);
            if self.markers || self.points.len() == 1 {
                style.marker(pen, (x + 0.5 * LEGEND_LINE, y));
            }
            pen.text(&self.label, (x + LEGEND_LINE + 6.0, y), Anchor::Start);
        });
    }
}

#[derive(Clone, Debug)]
pub(super) struct Subplot {
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
}

impl Subplot {
    fn shown(&self, x: &Axis) -> impl Iterator<Item = Point> {
        let points = self
            .series
            .iter()
            .flat_map(|series| series.band.iter().flatten().chain(&series.points));
        points
            .copied()
            .filter(|point| x.shows(point.0) && self.y.shows(point.1))
    }
}

/// Series in the same place of each panel look alike, and share the first panel's label.
#[derive(Clone, Debug)]
pub(super) struct Chart {
    pub(super) x: Axis,
    pub(super) panels: Vec<Subplot>,
}

impl Chart {
    pub(super) fn draw(&self, title: &str) -> Canvas {
        let frames = self.frames();
        let last = &frames[frames.len() - 1];
        let (right, bottom) = last.at(1.0, 0.0);
        let legend_left = right + GAP;
        let keys = self.panels[0].series.iter().enumerate();
        let keys = Vec::from_iter(keys.filter(|(_, series)| !series.label.is_empty()));
        let width = keys
            .iter()
            .map(|(_, series)| legend_left + LEGEND_LINE + text_width(&series.label) + GAP)
            .fold(right + right_margin(&last.x), f64::max);
        let legend_row = |row: usize| GAP + (row as f64 + 0.5) * LEGEND_ROW;
        let height = legend_row(keys.len()).max(bottom + BOTTOM_MARGIN);

        let mut canvas = Canvas::new((width, height), title);
        for (index, (panel, frame)) in self.panels.iter().zip(&frames).enumerate() {
            let x_label = (index + 1 == frames.len()).then_some(self.x.label.as_str());
            canvas.layer(&[], |pen| {
                frame.draw(pen, x_label, &panel.y.label, frame.corner.0);
            });
            for (number, series) in panel.series.iter().enumerate() {
                series.draw(&mut canvas, frame, Style(number));
            }
        }
        for (row, (number, series)) in keys.into_iter().enumerate() {
            series.draw_key(&mut canvas, (legend_left, legend_row(row)), Style(number));
        }
        canvas
    }

    fn frames(&self) -> Vec<Frame> {
        let points = self.panels.iter().flat_map(|panel| panel.shown(&self.x));
        let x = self.x.scale(points.map(|point| point.0)).padded(0.04);
        let y_scale = |panel: &Subplot| {
            let values = panel.shown(&self.x).map(|point| point.1);
            panel.y.scale(values).padded(0.1)
        };
        let y_scales = Vec::from_iter(self.panels.iter().map(y_scale));
        let margins = y_scales.iter().map(left_margin);
        let left = margins.fold(right_margin(&x), f64::max).ceil();
        let height = match self.panels.len() {
            1 => SINGLE_HEIGHT,
            _ => STACKED_HEIGHT,
        };
        let frame = |(index, y)| Frame {
            corner: (left, GAP + index as f64 * (height + GAP)),
            size: (FRAME_WIDTH, height),
            x,
            y,
        };
        y_scales.into_iter().enumerate().map(frame).collect()
    }
}
