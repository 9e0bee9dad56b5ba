//! The outline of a set in the plane, by marching squares.

use std::collections::BTreeMap;

use super::Point;

const CELLS: i32 = 120;
const BISECTIONS: usize = 8;

type GridPoint = (i32, i32);

/// A rectangle, by the ends of its sides.
#[derive(Clone, Copy, Debug)]
pub(super) struct Viewport {
    pub(super) x: [f64; 2],
    pub(super) y: [f64; 2],
}

impl Viewport {
    /// Nodes beyond the grid lie on its edge.
    fn point(&self, (column, row): GridPoint) -> Point {
        let along = |[low, high]: [f64; 2], index: i32| {
            low + (high - low) * f64::from(index.clamp(0, CELLS)) / f64::from(CELLS)
        };
        (along(self.x, column), along(self.y, row))
    }
}

/// Closed loops around the part of the window where `contains` holds, and around its holes.
pub(super) fn outline(window: Viewport, contains: impl Fn(Point) -> bool) -> Vec<Vec<Point>> {
    // A ring of outside nodes closes the loops that leave the window.
    let inside = |node: GridPoint| {
        let grid = 0..=CELLS;
        grid.contains(&node.0) && grid.contains(&node.1) && contains(window.point(node))
    };
    // A crossed edge is named by its inside node, then its outside one.
    let mut successors = BTreeMap::<(GridPoint, GridPoint), (GridPoint, GridPoint)>::new();
    for (x, y) in (-1..=CELLS).flat_map(|x| (-1..=CELLS).map(move |y| (x, y))) {
        let corners = [(x, y), (x + 1, y), (x + 1, y + 1), (x, y + 1)];
        let held = corners.map(inside);
        for last in (0..4).filter(|&corner| held[corner] && !held[(corner + 1) % 4]) {
            let mut first = last;
            while held[(first + 3) % 4] {
                first = (first + 3) % 4;
            }
            successors.insert(
                (corners[last], corners[(last + 1) % 4]),
                (corners[first], corners[(first + 3) % 4]),
            );
        }
    }
    let crossing = |(inner, outer)| bisect(window.point(inner), window.point(outer), &contains);
    let mut loops = Vec::new();
    while let Some((&start, _)) = successors.first_key_value() {
        let edges = std::iter::successors(Some(start), |edge| successors.remove(edge));
        loops.push(edges.map(crossing).collect());
    }
    loops
}

fn bisect(mut inner: Point, mut outer: Point, contains: impl Fn(Point) -> bool) -> Point {
    for _ in 0..BISECTIONS {
        let middle = (0.5 * (inner.0 + outer.0), 0.5 * (inner.1 + outer.1));
        if contains(middle) {
            inner = middle;
        } else {
            outer = middle;
        }
    }
    inner
}
