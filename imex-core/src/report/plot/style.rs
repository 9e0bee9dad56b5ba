//! How series are told apart: by colour, and without it by dashes and markers.

use std::f64::consts::TAU;

use super::Point;
use super::canvas::{BLACK, Pen, Rgb};

/// From Okabe and Ito's palette for colour-blind readers.
const COLOURS: [Rgb; 7] = [
    BLACK,
    [0x00, 0x72, 0xB2],
    [0xD5, 0x5E, 0x00],
    [0x00, 0x9E, 0x73],
    [0xCC, 0x79, 0xA7],
    [0xE6, 0x9F, 0x00],
    [0x56, 0xB4, 0xE9],
];

const DASHES: [&[f64]; 8] = [
    &[],
    &[7.0, 3.0],
    &[1.8, 2.2],
    &[9.0, 2.5, 1.8, 2.5],
    &[15.0, 4.0],
    &[7.0, 2.0, 1.8, 2.0, 1.8, 2.0],
    &[3.5, 5.5],
    &[13.0, 2.5, 5.0, 2.5],
];

/// Corners, the turn of the first from the top, and the radii of the even and the odd ones.
const MARKERS: [(u8, f64, [f64; 2]); 6] = [
    (12, 0.0, [3.4; 2]),
    (4, 0.125, [4.3; 2]),
    (3, 0.0, [5.0; 2]),
    (4, 0.0, [4.5; 2]),
    (3, 0.5, [5.0; 2]),
    (10, 0.0, [5.6, 2.4]),
];

/// The look of the series of this number.
#[derive(Clone, Copy)]
pub(super) struct Style(pub(super) usize);

impl Style {
    pub(super) fn dashes(self) -> &'static [f64] {
        self.pick(&DASHES)
    }

    pub(super) fn line(self, pen: &mut Pen<'_>, points: impl IntoIterator<Item = Point>) {
        pen.line(points, self.pick(&COLOURS), 1.6);
    }

    pub(super) fn band(self, pen: &mut Pen<'_>, outline: impl IntoIterator<Item = Point>) {
        pen.tint(outline, self.pick(&COLOURS));
    }

    pub(super) fn marker(self, pen: &mut Pen<'_>, (x, y): Point) {
        let (corners, turn, radii) = self.pick(&MARKERS);
        let corner = |index: u8| {
            let (sin, cos) = (TAU * (turn + f64::from(index) / f64::from(corners))).sin_cos();
            let radius = radii[usize::from(index % 2)];
            (x + radius * sin, y - radius * cos)
        };
        pen.fill((0..corners).map(corner), self.pick(&COLOURS));
    }

    fn pick<T: Copy>(self, choices: &[T]) -> T {
        choices[self.0 % choices.len()]
    }
}
