//! Two-coloured rooted trees, one for each order condition.

use std::sync::LazyLock;

use super::pair::Part;
use crate::limits::MAX_ORDER;

/// A coloured root above a [`Shape`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tree {
    pub root: Part,
    /// An index below [`shape_count`].
    pub shape: usize,
}

/// A tree whose root has no colour yet.
struct Shape {
    order: usize,
    density: u32,
    /// The shape without its last child, and that child; `None` for a lone vertex.
    split: Option<(usize, Tree)>,
    /// Whether a vertex below the root is explicit, and whether one is implicit.
    colours: [bool; 2],
}

/// Sorted by order. A child's rank never falls below that of the child before it, so each
/// multiset of children is built once.
static SHAPES: LazyLock<Vec<Shape>> = LazyLock::new(|| {
    let mut shapes = vec![Shape {
        order: 1,
        density: 1,
        split: None,
        colours: [false; 2],
    }];
    for order in 2..=MAX_ORDER {
        let mut grown = Vec::new();
        for (index, trunk) in shapes.iter().enumerate() {
            let least = trunk.split.map_or(0, |(_, last)| last.rank());
            for child in (least..2 * shapes.len()).map(Tree::from_rank) {
                let branch = &shapes[child.shape];
                if trunk.order + branch.order > order {
                    break;
                }
                if trunk.order + branch.order == order {
                    grown.push(Shape {
                        order,
                        density: trunk.density / trunk.order as u32 * branch.density * order as u32,
                        split: Some((index, child)),
                        colours: Part::BOTH.map(|part| {
                            child.root == part
                                || trunk.colours[part as usize]
                                || branch.colours[part as usize]
                        }),
                    });
                }
            }
        }
        shapes.append(&mut grown);
    }
    shapes
});

pub fn shape_count() -> usize {
    SHAPES.len()
}

/// The shape without its last child, and that child; `None` for a lone vertex.
pub fn split(shape: usize) -> Option<(usize, Tree)> {
    SHAPES[shape].split
}

/// Every tree of at most `order` vertices, smallest first.
pub fn through(order: usize) -> impl Iterator<Item = Tree> {
    (0..2 * SHAPES.partition_point(|shape| shape.order <= order)).map(Tree::from_rank)
}

impl Tree {
    /// A dense index over all trees.
    pub fn rank(self) -> usize {
        2 * self.shape + self.root as usize
    }

    fn from_rank(rank: usize) -> Self {
        Self {
            root: Part::BOTH[rank % 2],
            shape: rank / 2,
        }
    }

    pub fn order(self) -> usize {
        SHAPES[self.shape].order
    }

    /// The reciprocal of the right-hand side of its condition.
    pub fn density(self) -> u32 {
        SHAPES[self.shape].density
    }

    /// Whether every vertex has the colour `part`.
    pub fn is_within(self, part: Part) -> bool {
        self.root == part && !SHAPES[self.shape].colours[1 - part as usize]
    }

    /// Whether every vertex has one of the colours in `parts`.
    pub fn is_among(self, parts: &[Part]) -> bool {
        match *parts {
            [part] => self.is_within(part),
            _ => true,
        }
    }

    /// The left-hand side of its condition, such as `sum w_i c_i B_ij d_j`.
    pub fn formula(self) -> String {
        let mut factors = vec![format!("sum {}_i", self.root.symbols()[2])];
        write_factors(self.shape, 'i', &mut ('j'..='z'), &mut factors);
        let powers = factors.chunk_by(PartialEq::eq).map(|run| match run.len() {
            1 => run[0].clone(),
            power => format!("{}^{power}", run[0]),
        });
        powers.collect::<Vec<_>>().join(" ")
    }
}

fn write_factors(
    shape: usize,
    index: char,
    unused: &mut impl Iterator<Item = char>,
    factors: &mut Vec<String>,
) {
    let Some((trunk, child)) = split(shape) else {
        return;
    };
    write_factors(trunk, index, unused, factors);
    let [nodes, matrix, _] = child.root.symbols();
    if child.order() == 1 {
        factors.push(format!("{nodes}_{index}"));
    } else if let Some(inner) = unused.next() {
        factors.push(format!("{matrix}_{index}{inner}"));
        write_factors(child.shape, inner, unused, factors);
    }
}
