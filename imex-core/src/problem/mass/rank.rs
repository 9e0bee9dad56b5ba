//! The rows and columns of a singular matrix that depend on the others, by elimination row by row.

use std::collections::BTreeSet;

use crate::linalg::Matrix;

/// An entry that is this share of the terms that made it is their rounding. Those of the given matrix are
/// rounded too, and elimination lets that grow.
const CANCELLED: f64 = 1e-11;
/// The diagonal, which keeps the structure, is the pivot while it is this share of the largest entry.
const DIAGONAL_SHARE: f64 = 0.5;

/// A row after elimination, divided by its pivot, which it leaves out.
struct Pivoted {
    column: usize,
    rest: Vec<(usize, Tracked)>,
}

/// A value, and the sum of the magnitudes of the terms that made it.
#[derive(Clone, Copy, Default)]
struct Tracked {
    value: f64,
    terms: f64,
}

impl Tracked {
    fn has_cancelled(self) -> bool {
        self.value.abs() <= CANCELLED * self.terms
    }
}

struct RowReduction {
    pivoted: Vec<Pivoted>,
    /// For each column, the number of the row that has its pivot there.
    owners: Vec<Option<usize>>,
    /// The row in hand, the columns that it has touched, and the rows that have yet to be taken from it.
    row: Vec<Tracked>,
    touched: Vec<usize>,
    due: BTreeSet<usize>,
}

impl RowReduction {
    fn add(&mut self, column: usize, value: f64, terms: f64) {
        if self.row[column].terms == 0.0 {
            self.touched.push(column);
            self.due.extend(self.owners[column]);
        }
        self.row[column].value += value;
        self.row[column].terms += terms;
    }

    /// Takes in row `index`, and tells whether it is independent of those before it.
    fn take(&mut self, index: usize, entries: &[(usize, f64)]) -> bool {
        for &(column, value) in entries {
            self.add(column, value, value.abs());
        }
        while let Some(owner) = self.due.pop_first() {
            let factor = std::mem::take(&mut self.row[self.pivoted[owner].column]);
            for position in (0..self.pivoted[owner].rest.len()).filter(|_| !factor.has_cancelled())
            {
                let (column, entry) = self.pivoted[owner].rest[position];
                let terms =
                    (factor.terms * entry.value.abs()).max(factor.value.abs() * entry.terms);
                self.add(column, -factor.value * entry.value, terms);
            }
        }
        let left =
            (self.touched.drain(..)).map(|column| (column, std::mem::take(&mut self.row[column])));
        let mut rest = Vec::from_iter(left.filter(|(_, entry)| !entry.has_cancelled()));
        let merit = |position: usize| {
            let (column, entry) = rest[position];
            entry.value.abs() / if column == index { DIAGONAL_SHARE } else { 1.0 }
        };
        let Some(best) = (0..rest.len()).max_by(|&a, &b| merit(a).total_cmp(&merit(b))) else {
            return false;
        };
        let (column, pivot) = rest.swap_remove(best);
        for (_, entry) in &mut rest {
            // A pivot that has nearly cancelled passes its rounding on.
            entry.value /= pivot.value;
            entry.terms = entry.terms.max(entry.value.abs() * pivot.terms) / pivot.value.abs();
        }
        self.owners[column] = Some(self.pivoted.len());
        self.pivoted.push(Pivoted { column, rest });
        true
    }
}

/// Pairs of a row and a column, without all of which the matrix is regular.
pub(super) fn dependent_lines(matrix: &Matrix) -> Vec<(usize, usize)> {
    let n = matrix.dimension();
    let mut rows = vec![Vec::new(); n];
    matrix.for_each_entry(|row, column, value| {
        rows[row].extend((value != 0.0).then_some((column, value)))
    });
    let mut elimination = RowReduction {
        pivoted: Vec::new(),
        owners: vec![None; n],
        row: vec![Tracked::default(); n],
        touched: Vec::new(),
        due: BTreeSet::new(),
    };
    let dependent = Vec::from_iter((0..n).filter(|&row| !elimination.take(row, &rows[row])));
    let free = (0..n).filter(|&column| elimination.owners[column].is_none());
    dependent.into_iter().zip(free).collect()
}
