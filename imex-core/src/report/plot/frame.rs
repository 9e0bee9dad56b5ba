//! A box with two scales, its grid and its labels.

use super::Point;
use super::canvas::{Anchor, BLACK, Pen, Rgb, text_width};
use super::scale::{AxisScale, Tick};

const GRID: Rgb = [0xE4; 3];
const TICK_LENGTH: f64 = 4.0;
const INTERVALS: usize = 8;
/// The room under a frame for ticks and a label.
pub(super) const BOTTOM_MARGIN: f64 = 52.0;

pub(super) struct Frame {
    /// The top left corner.
    pub(super) corner: Point,
    pub(super) size: Point,
    pub(super) x: AxisScale,
    pub(super) y: AxisScale,
}

/// The room beside a frame for the ticks of `y` and a label.
pub(super) fn left_margin(y: &AxisScale) -> f64 {
    38.0 + widest(&y.ticks(INTERVALS))
}

/// The room that the last tick of `x` may need beyond the frame.
pub(super) fn right_margin(x: &AxisScale) -> f64 {
    8.0 + 0.5 * widest(&x.ticks(INTERVALS))
}

fn widest(ticks: &[Tick]) -> f64 {
    let widths = ticks.iter().map(|tick| text_width(&tick.label));
    widths.fold(0.0, f64::max)
}

impl Frame {
    /// The pixel of a point of data, which is not finite if the scales have no place for it.
    pub(super) fn place(&self, (x, y): Point) -> Point {
        self.at(self.x.share(x), self.y.share(y))
    }

    /// The pixel at these shares of the width and of the height, from the bottom left.
    pub(super) fn at(&self, across: f64, up: f64) -> Point {
        (
            self.corner.0 + across * self.size.0,
            self.corner.1 + (1.0 - up) * self.size.1,
        )
    }

    /// Draws the frame, with `y_label` at `margin` to its left. Without an `x_label`, it shares
    /// the labels of the frame below.
    pub(super) fn draw(
        &self,
        pen: &mut Pen<'_>,
        x_label: Option<&str>,
        y_label: &str,
        margin: f64,
    ) {
        for Tick { share, label } in self.x_ticks() {
            let (x, y) = self.at(share, 0.0);
            pen.line([(x, y), self.at(share, 1.0)], GRID, 0.6);
            pen.line([(x, y), (x, y + TICK_LENGTH)], BLACK, 0.9);
            if x_label.is_some() {
                pen.text(&label, (x, y + 15.0), Anchor::Middle);
            }
        }
        for Tick { share, label } in self.y.ticks(INTERVALS) {
            let (x, y) = self.at(0.0, share);
            pen.line([(x, y), self.at(1.0, share)], GRID, 0.6);
            pen.line([(x, y), (x - TICK_LENGTH, y)], BLACK, 0.9);
            pen.text(&label, (x - 7.0, y), Anchor::End);
        }
        let border = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
        pen.line(border.map(|(across, up)| self.at(across, up)), BLACK, 0.9);
        let (x, y) = self.at(0.5, 0.0);
        pen.text(x_label.unwrap_or(""), (x, y + 36.0), Anchor::Middle);
        let (x, y) = self.at(0.0, 0.5);
        pen.text(y_label, (x - margin + 16.0, y), Anchor::Upright);
    }

    /// As many as fit side by side.
    fn x_ticks(&self) -> Vec<Tick> {
        let fit = |ticks: &Vec<Tick>| {
            let least_share = (widest(ticks) + 10.0) / self.size.0;
            let mut neighbours = ticks.windows(2);
            neighbours.all(|pair| pair[1].share - pair[0].share >= least_share)
        };
        let mut choices = (1..=INTERVALS).rev().map(|count| self.x.ticks(count));
        choices.find(fit).unwrap_or_default()
    }
}
