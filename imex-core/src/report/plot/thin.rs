//! Fewer points that draw the same curve.

use super::Point;

/// No curve keeps more. One that runs once across the frame has fewer, at four to a column.
const MOST_POINTS: usize = 3000;
const KEPT_OF_A_GROUP: usize = 6;

#[derive(Clone, Copy)]
struct Vertex {
    at: Point,
    /// The number of gaps before it.
    piece: usize,
}

/// The unbroken pieces of a curve in pixels, which has a gap at each point that is not finite.
pub(super) fn pieces(points: impl Iterator<Item = Point>) -> Vec<Vec<Point>> {
    let (mut vertices, mut piece) = (Vec::new(), 0);
    for at in points {
        if is_finite(at) {
            vertices.push(Vertex { at, piece });
        } else {
            piece += 1;
        }
    }
    if vertices.len() > MOST_POINTS {
        let columns = vertices.chunk_by(|a, b| a.at.0.floor() == b.at.0.floor());
        vertices = columns.flat_map(extremes).collect();
    }
    // A curve that keeps turning back visits each column many times.
    if vertices.len() > MOST_POINTS {
        let group = vertices.len().div_ceil(MOST_POINTS / KEPT_OF_A_GROUP);
        vertices = vertices.chunks(group).flat_map(extremes).collect();
    }
    vertices
        .chunk_by(|a, b| a.piece == b.piece)
        .map(|piece| piece.iter().map(|vertex| vertex.at).collect())
        .collect()
}

pub(super) fn is_finite((x, y): Point) -> bool {
    x.is_finite() && y.is_finite()
}

/// The ends of a group, and its furthest points in each direction, in their order.
fn extremes(group: &[Vertex]) -> impl Iterator<Item = Vertex> {
    let furthest = |(right, down): Point| {
        let reach = |index: usize| right * group[index].at.0 + down * group[index].at.1;
        let best = (0..group.len()).max_by(|&a, &b| reach(a).total_cmp(&reach(b)));
        best.unwrap_or(0)
    };
    let mut kept = vec![0, group.len() - 1];
    kept.extend([(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)].map(furthest));
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|index| group[index])
}
