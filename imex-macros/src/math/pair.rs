//! The coefficients of a pair, and addresses within them.

use std::fmt;
use std::ops::{Index, IndexMut};

use super::wide::Wide;

/// One half of a pair, and the colour of a tree's vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Explicit,
    Implicit,
}

impl Part {
    pub const BOTH: [Self; 2] = [Self::Explicit, Self::Implicit];

    /// The list of this part and no other.
    pub fn alone(self) -> &'static [Self] {
        match self {
            Self::Explicit => &[Self::Explicit],
            Self::Implicit => &[Self::Implicit],
        }
    }

    /// The symbols of its nodes, matrix and weights.
    pub fn symbols(self) -> [&'static str; 3] {
        match self {
            Self::Explicit => ["c", "A", "w"],
            Self::Implicit => ["d", "B", "w~"],
        }
    }

    /// How many leading entries of stage `row` may be nonzero.
    pub fn row_length(self, row: usize) -> usize {
        row + usize::from(self == Self::Implicit)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Explicit => "explicit",
            Self::Implicit => "implicit",
        })
    }
}

/// One `T` for each part.
#[derive(Clone, Debug, Default)]
pub struct Parts<T> {
    pub explicit: T,
    pub implicit: T,
}

impl<T> Parts<T> {
    pub fn from_fn(mut make: impl FnMut(Part) -> T) -> Self {
        Self {
            explicit: make(Part::Explicit),
            implicit: make(Part::Implicit),
        }
    }
}

impl<T> Index<Part> for Parts<T> {
    type Output = T;

    fn index(&self, part: Part) -> &T {
        match part {
            Part::Explicit => &self.explicit,
            Part::Implicit => &self.implicit,
        }
    }
}

impl<T> IndexMut<Part> for Parts<T> {
    fn index_mut(&mut self, part: Part) -> &mut T {
        match part {
            Part::Explicit => &mut self.explicit,
            Part::Implicit => &mut self.implicit,
        }
    }
}

/// One of the two rows of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weights {
    Main,
    Embedded,
}

impl Weights {
    pub const BOTH: [Self; 2] = [Self::Main, Self::Embedded];
}

/// A Butcher tableau. Every row has one entry for each stage.
#[derive(Clone, Debug, Default)]
pub struct Butcher<T = Wide> {
    pub nodes: Vec<T>,
    pub matrix: Vec<Vec<T>>,
    pub weights: Vec<T>,
    pub embedded: Option<Vec<T>>,
}

pub type Pair = Parts<Butcher>;

impl Butcher {
    pub fn row_sum(&self, row: usize) -> Wide {
        self.matrix[row].iter().copied().sum()
    }

    pub fn last_row(&self) -> &[Wide] {
        self.matrix.last().map_or(&[], Vec::as_slice)
    }

    /// Whether the weights round to the same `f64`s as the last row.
    pub fn ends_on_last_stage(&self) -> bool {
        let mut columns = self.weights.iter().zip(self.last_row());
        columns.all(|(weight, entry)| weight.to_f64() == entry.to_f64())
    }

    pub fn weights_of(&self, weights: Weights) -> Option<&[Wide]> {
        match weights {
            Weights::Main => Some(&self.weights),
            Weights::Embedded => self.embedded.as_deref(),
        }
    }

    pub fn entry_mut(&mut self, entry: Entry) -> Option<&mut Wide> {
        let row = match entry.row {
            RowIndex::Stage(row) => &mut self.matrix[row],
            RowIndex::Weights(Weights::Main) => &mut self.weights,
            RowIndex::Weights(Weights::Embedded) => self.embedded.as_mut()?,
        };
        row.get_mut(entry.column)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowIndex {
    Stage(usize),
    Weights(Weights),
}

/// An entry of a matrix or of a row of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub part: Part,
    pub row: RowIndex,
    pub column: usize,
}

impl Entry {
    /// The entries of `row` that may be nonzero.
    pub fn in_row(part: Part, row: RowIndex, stages: usize) -> impl Iterator<Item = Self> {
        let length = match row {
            RowIndex::Stage(row) => part.row_length(row),
            RowIndex::Weights(_) => stages,
        };
        (0..length).map(move |column| Self { part, row, column })
    }
}

/// Counts from one, as papers do.
impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [_, matrix, weights] = self.part.symbols();
        let column = self.column + 1;
        match self.row {
            RowIndex::Stage(row) => write!(f, "{matrix}[{},{column}]", row + 1),
            RowIndex::Weights(Weights::Main) => write!(f, "{weights}[{column}]"),
            RowIndex::Weights(Weights::Embedded) => write!(f, "embedded {weights}[{column}]"),
        }
    }
}

pub fn agree(left: &[Wide], right: &[Wide], tolerance: f64) -> bool {
    (left.iter().zip(right)).all(|(a, b)| a.distance(*b) <= tolerance)
}
