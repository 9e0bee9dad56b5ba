//! Shaded sets, each in a square frame, side by side.

use super::Point;
use super::canvas::{Anchor, BLACK, Canvas, Pen, Rgb};
use super::contour::Viewport;
use super::frame::{BOTTOM_MARGIN, Frame, left_margin, right_margin};
use super::scale::AxisScale;

const SIDE: f64 = 220.0;
const HEADING_HEIGHT: f64 = 36.0;
const SHADE: Rgb = [0xB4, 0xD5, 0xEA];
const AXES: Rgb = [0x70; 3];

#[derive(Clone, Debug)]
pub(super) struct Region {
    pub(super) heading: &'static str,
    pub(super) labels: [&'static str; 2],
    /// It holds the origin.
    pub(super) window: Viewport,
    pub(super) outline: Vec<Vec<Point>>,
}

impl Region {
    fn draw(&self, pen: &mut Pen<'_>, frame: &Frame) {
        let place = |&point: &Point| frame.place(point);
        // Going back to one point after each loop makes one polygon, in which holes stay empty.
        let joined = self.outline.iter().flat_map(|ring| {
            let home = &self.outline[0][0];
            ring.iter().chain([home])
        });
        pen.fill(joined.map(place), SHADE);
        let [x_label, y_label] = self.labels;
        frame.draw(pen, Some(x_label), y_label, left_margin(&frame.y));
        pen.line(self.window.x.map(|x| frame.place((x, 0.0))), AXES, 0.7);
        pen.line(self.window.y.map(|y| frame.place((0.0, y))), AXES, 0.7);
        for ring in &self.outline {
            pen.line(ring.iter().map(place), BLACK, 1.1);
        }
        let (x, y) = frame.at(0.5, 1.0);
        pen.text(self.heading, (x, y - 13.0), Anchor::Middle);
    }
}

pub(super) fn draw(regions: &[Region], title: &str) -> Canvas {
    let mut width = 0.0;
    let frames = Vec::from_iter(regions.iter().map(|region| {
        let [x, y] = [region.window.x, region.window.y].map(AxisScale::linear);
        let left = (width + left_margin(&y)).ceil();
        width = left + SIDE + right_margin(&x);
        Frame {
            corner: (left, HEADING_HEIGHT),
            size: (SIDE, SIDE),
            x,
            y,
        }
    }));
    let mut canvas = Canvas::new((width, HEADING_HEIGHT + SIDE + BOTTOM_MARGIN), title);
    for (region, frame) in regions.iter().zip(&frames) {
        canvas.layer(&[], |pen| region.draw(pen, frame));
    }
    canvas
}
