//! Reads a picture as a person would: positions become values by way of the tick labels.

use imex_core::plot::Figure;
use roxmltree::{Document, Node};

pub type Point = (f64, f64);

#[derive(Clone, Default)]
pub struct Ticks {
    pub labels: Vec<String>,
    positions: Vec<f64>,
}

impl Ticks {
    fn of(group: Node, anchor: &str, coordinate: &str) -> Self {
        let mut ticks = Self::default();
        for node in tagged(group, "text") {
            if node.attribute("text-anchor") == Some(anchor) && number(&text(node)).is_some() {
                ticks.labels.push(text(node));
                let position = node.attribute(coordinate).unwrap();
                ticks.positions.push(position.parse().unwrap());
            }
        }
        ticks
    }

    /// The value at a position, after `transform` has made the axis linear.
    fn read(&self, position: f64, transform: fn(f64) -> f64) -> f64 {
        let last = self.labels.len() - 1;
        let [low, high] = [0, last].map(|tick| transform(number(&self.labels[tick]).unwrap()));
        let share = (position - self.positions[0]) / (self.positions[last] - self.positions[0]);
        low * (1.0 - share) + high * share
    }
}

/// One series or region, in the picture's own coordinates.
pub struct Drawing {
    pub lines: Vec<Vec<Point>>,
    pub shapes: Vec<Vec<Point>>,
    pub dashes: Option<String>,
}

impl Drawing {
    fn of(group: Node) -> Self {
        Self {
            lines: tagged(group, "polyline").map(points).collect(),
            shapes: tagged(group, "polygon").map(points).collect(),
            dashes: group.attribute("stroke-dasharray").map(String::from),
        }
    }
}

pub struct Panel {
    pub x: Ticks,
    pub y: Ticks,
    pub frame: Drawing,
    pub series: Vec<Drawing>,
}

impl Panel {
    pub fn values(&self, points: &[Point]) -> Vec<Point> {
        self.values_after(points, [|x| x, |y| y])
    }

    pub fn values_after(&self, points: &[Point], [x, y]: [fn(f64) -> f64; 2]) -> Vec<Point> {
        let read = |point: &Point| (self.x.read(point.0, x), self.y.read(point.1, y));
        points.iter().map(read).collect()
    }

    /// The first line of a series.
    pub fn curve(&self, series: usize) -> Vec<Point> {
        self.values(&self.series[series].lines[0])
    }
}

pub struct Picture {
    pub bytes: usize,
    pub texts: Vec<String>,
    pub panels: Vec<Panel>,
}

impl Picture {
    /// Also asserts that the document is only shapes and text, all of it on the sheet.
    pub fn of(figure: &Figure) -> Self {
        let svg = figure.to_string();
        let document = Document::parse(&svg).unwrap();
        let root = document.root_element();
        for node in root.descendants().filter(Node::is_element) {
            let name = node.tag_name().name();
            assert!(["svg", "g", "rect", "polyline", "polygon", "text"].contains(&name));
        }
        let sheet = root.attribute("viewBox").unwrap().split(' ');
        let sheet: Vec<f64> = sheet.map(|side| side.parse().unwrap()).collect();
        let all = Drawing::of(root);
        for &(x, y) in all.lines.iter().chain(&all.shapes).flatten() {
            assert!(0.0 < x && x < sheet[2] && 0.0 < y && y < sheet[3]);
        }

        let mut panels = Vec::<Panel>::new();
        for group in tagged(root, "g") {
            let (x, y) = (
                Ticks::of(group, "middle", "x"),
                Ticks::of(group, "end", "y"),
            );
            if !y.labels.is_empty() {
                for above in panels.iter_mut().filter(|panel| panel.x.labels.is_empty()) {
                    above.x = x.clone();
                }
                let (frame, series) = (Drawing::of(group), Vec::new());
                panels.push(Panel {
                    x,
                    y,
                    frame,
                    series,
                });
            } else if let (Some(panel), None) = (panels.last_mut(), tagged(group, "text").next()) {
                panel.series.push(Drawing::of(group));
            }
        }
        Self {
            bytes: svg.len(),
            texts: tagged(root, "text").map(text).collect(),
            panels,
        }
    }
}

#[track_caller]
pub fn assert_near(found: &[Point], expected: &[Point], tolerance: Point) {
    let near = |(a, b): (&Point, &Point)| {
        (a.0 - b.0).abs() <= tolerance.0 && (a.1 - b.1).abs() <= tolerance.1
    };
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(near),
        "found {found:?}, expected {expected:?}"
    );
}

fn tagged<'a, 'i>(parent: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent
        .descendants()
        .filter(move |node| node.has_tag_name(name))
}

fn text(node: Node) -> String {
    node.text().unwrap().trim().to_owned()
}

fn points(node: Node) -> Vec<Point> {
    let pairs = node.attribute("points").unwrap().split_whitespace();
    pairs
        .map(|pair| pair.split_once(',').unwrap())
        .map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap()))
        .collect()
}

fn number(label: &str) -> Option<f64> {
    let label = label.replace('−', "-");
    let Some(raised) = label.find(|letter| "⁻⁰¹²³⁴⁵⁶⁷⁸⁹".contains(letter))
    else {
        return label.parse().ok();
    };
    let lower = |letter| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|digit| digit == letter)
    {
        Some(digit) => digit.to_string(),
        None => "-".to_owned(),
    };
    let exponent: String = label[raised..].chars().map(lower).collect();
    let factor = label.split_once('×').map_or("1", |parts| parts.0);
    format!("{factor}e{exponent}").parse().ok()
}
