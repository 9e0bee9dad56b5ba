//! Lines, shapes and text in SVG. Only this file knows plotters.

use plotters::prelude::{Color, DrawingBackend, IntoFont, RGBColor, SVGBackend};
use plotters::style::FontTransform;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Point;

/// Plotters takes whole coordinates, and curves rounded to whole pixels look jagged.
const UNITS_PER_PIXEL: f64 = 10.0;
/// Plotters divides font sizes by this.
const FONT_FACTOR: f64 = 1.24;
const FONT_SIZE: f64 = 13.0;
const TITLE_SIZE: f64 = 15.0;
const TITLE_HEIGHT: f64 = 28.0;
const INFALLIBLE: &str = "drawing into a string cannot fail";

pub(super) type Rgb = [u8; 3];
pub(super) const BLACK: Rgb = [0; 3];

/// Where a text stands in relation to its point.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// In the middle, reading upwards.
    Upright,
}

/// A generous guess in pixels, since the viewer chooses the font.
pub(super) fn text_width(text: &str) -> f64 {
    let ems = |letter| match letter {
        'm' | 'w' | 'M' | 'W' | '@' | '%' | '\u{2e80}'.. => 1.0,
        'A'..='Z' | '−' | '×' => 0.8,
        ' ' | '.' | ',' | '(' | ')' | 'i' | 'l' | 't' => 0.4,
        _ => 0.64,
    };
    FONT_SIZE * text.chars().map(ems).sum::<f64>()
}

/// A white sheet whose origin is under its title.
pub(super) struct Canvas {
    svg: String,
    size: (u32, u32),
    top: f64,
}

impl Canvas {
    pub(super) fn new((width, height): Point, title: &str) -> Self {
        let top = if title.is_empty() { 0.0 } else { TITLE_HEIGHT };
        let title_width = text_width(title) * TITLE_SIZE / FONT_SIZE + 2.0 * TITLE_SIZE;
        let (width, height) = (width.max(title_width).ceil(), (height + top).ceil());
        let size = (units(width) as u32, units(height) as u32);
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {} {}\" fill-rule=\"evenodd\" stroke-linejoin=\"round\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n",
            size.0, size.1
        );
        let mut canvas = Self { svg, size, top };
        let middle = (0.5 * width, -0.3 * top);
        canvas.layer(&[], |pen| {
            pen.sized_text(title, middle, Anchor::Middle, TITLE_SIZE);
        });
        canvas
    }

    /// Draws with lines broken by `dashes`, in pixels on and off. Plotters would write each dash as
    /// an element, so its document is nested in a group that sets the pattern instead.
    pub(super) fn layer(&mut self, dashes: &[f64], draw: impl FnOnce(&mut Pen<'_>)) {
        if dashes.is_empty() {
            self.svg += "<g>";
        } else {
            let lengths = Vec::from_iter(dashes.iter().map(|&dash| units(dash).to_string()));
            self.svg += &format!("<g stroke-dasharray=\"{}\">", lengths.join(" "));
        }
        let mut pen = Pen {
            backend: SVGBackend::with_string(&mut self.svg, self.size),
            top: self.top,
        };
        draw(&mut pen);
        // Dropping the backend closes its document.
        drop(pen);
        self.svg += "</g>\n";
    }

    pub(super) fn finish(self) -> String {
        self.svg + "</svg>\n"
    }
}

/// Draws in one layer of a [`Canvas`].
pub(super) struct Pen<'c> {
    backend: SVGBackend<'c>,
    top: f64,
}

impl Pen<'_> {
    pub(super) fn line(&mut self, points: impl IntoIterator<Item = Point>, rgb: Rgb, width: f64) {
        let style = colour(rgb).stroke_width(units(width) as u32);
        let path = self.path(points);
        self.backend.draw_path(path, &style).expect(INFALLIBLE);
    }

    pub(super) fn fill(&mut self, points: impl IntoIterator<Item = Point>, rgb: Rgb) {
        let (path, style) = (self.path(points), colour(rgb).filled());
        self.backend.fill_polygon(path, &style).expect(INFALLIBLE);
    }

    /// Lets what lies below show through.
    pub(super) fn tint(&mut self, points: impl IntoIterator<Item = Point>, rgb: Rgb) {
        let (path, style) = (self.path(points), colour(rgb).mix(0.25).filled());
        self.backend.fill_polygon(path, &style).expect(INFALLIBLE);
    }

    pub(super) fn text(&mut self, text: &str, at: Point, anchor: Anchor) {
        self.sized_text(text, at, anchor, FONT_SIZE);
    }

    fn sized_text(&mut self, text: &str, at: Point, anchor: Anchor, size: f64) {
        if text.is_empty() {
            return;
        }
        let (side, turn) = match anchor {
            Anchor::Start => (HPos::Left, FontTransform::None),
            Anchor::Middle => (HPos::Center, FontTransform::None),
            Anchor::End => (HPos::Right, FontTransform::None),
            Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
        };
        let style = ("sans-serif", size * UNITS_PER_PIXEL * FONT_FACTOR)
            .into_font()
            .transform(turn)
            .color(&colour(BLACK))
            .pos(Pos::new(side, VPos::Center));
        let (text, at) = (printable(text), self.place(at));
        self.backend.draw_text(&text, &style, at).expect(INFALLIBLE);
    }

    fn place(&self, (x, y): Point) -> (i32, i32) {
        (units(x), units(y + self.top))
    }

    fn path(&self, points: impl IntoIterator<Item = Point>) -> Vec<(i32, i32)> {
        points.into_iter().map(|point| self.place(point)).collect()
    }
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS_PER_PIXEL).round() as i32
}

fn colour([red, green, blue]: Rgb) -> RGBColor {
    RGBColor(red, green, blue)
}

/// Plotters escapes markup, but passes on characters that XML forbids even when escaped.
fn printable(text: &str) -> String {
    let replace = |letter| match letter {
        '\t' | '\n' | '\r' => ' ',
        '\0'..='\u{1f}' | '\u{7f}'..='\u{9f}' | '\u{fffe}' | '\u{ffff}' => '\u{fffd}',
        other => other,
    };
    text.chars().map(replace).collect()
}
