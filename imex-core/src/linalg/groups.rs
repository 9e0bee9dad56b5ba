//! Rows, columns and colours as lists of indices.

use std::ops::Range;

/// Lists of indices, stored end to end.
#[derive(PartialEq)]
pub(super) struct Groups {
    pub starts: Vec<usize>,
    pub members: Vec<usize>,
}

impl Groups {
    /// Gathers `(group, member)` pairs, keeping their order within each group.
    pub fn new(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        // The counts sit one place late, so that filling moves each start to where it belongs.
        let mut starts = vec![0; count + 2];
        pairs.clone().for_each(|(group, _)| starts[group + 2] += 1);
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut members = vec![0; starts[count + 1]];
        pairs.for_each(|(group, member)| {
            members[starts[group + 1]] = member;
            starts[group + 1] += 1;
        });
        starts.pop();
        Self { starts, members }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn range(&self, group: usize) -> Range<usize> {
        self.starts[group]..self.starts[group + 1]
    }

    #[inline]
    pub fn get(&self, group: usize) -> &[usize] {
        &self.members[self.range(group)]
    }
}

/// Searching the neighbours of all the columns of a longer row takes quadratic time.
const LONG_ROW: usize = 64;

/// Gives each column in turn the first colour that none of its rows has yet.
pub(super) fn colour_greedily(columns: &Groups, rows: &Groups) -> Groups {
    let n = columns.len();
    let uncoloured = n;
    let mut colour_of = vec![uncoloured; n];
    let mut count = 0;
    let longest = (0..n).map(|row| rows.get(row)).max_by_key(|row| row.len());
    for &column in longest.filter(|row| row.len() > LONG_ROW).unwrap_or(&[]) {
        colour_of[column] = count;
        count += 1;
    }
    let mut barred_for = vec![usize::MAX; n + 1];
    for column in 0..n {
        if colour_of[column] != uncoloured {
            continue;
        }
        for &row in columns.get(column) {
            for &neighbour in rows.get(row) {
                barred_for[colour_of[neighbour]] = column;
            }
        }
        let colour = (0..count).find(|&colour| barred_for[colour] != column);
        colour_of[column] = colour.unwrap_or(count);
        count += usize::from(colour.is_none());
    }
    Groups::new(count, colour_of.iter().copied().zip(0..n))
}
