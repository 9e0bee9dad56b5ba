//! The positions of the entries of a sparse matrix.

use std::fmt;

use std::sync::{Arc, OnceLock};

use super::groups::{Groups, colour_greedily};
use super::memory::{TOO_LARGE, reserved};
use crate::error::{Error, require};

/// The positions at which a square sparse matrix may be nonzero.
///
/// Clones are cheap, and share the colouring and the symbolic factorisation, which are computed
/// when first needed.
///
/// ```
/// let pattern = imex_core::Pattern::new(3, [(0, 2), (2, 1)])?;
/// assert!(pattern.contains(0, 2) && pattern.contains(1, 1));
/// assert_eq!(pattern.entries().count(), 5);
/// # Ok::<(), imex_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Pattern(Arc<Shared>);

struct Shared {
    columns: Groups,
    rows: Groups,
    colours: OnceLock<Groups>,
    real_form: OnceLock<Result<Pattern, Error>>,
    #[cfg(feature = "sparse")]
    analysis: super::lu::Analysis,
}

impl Pattern {
    /// The pattern of an `n` by `n` matrix with the given `(row, column)` entries, in any order.
    /// Duplicates are merged, and the diagonal is always included.
    ///
    /// # Errors
    ///
    /// An index is `n` or more, or the pattern does not fit in memory.
    pub fn new(n: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Result<Self, Error> {
        let mut pairs = reserved(n)?;
        pairs.extend((0..n).map(|i| (i, i)));
        for (row, column) in entries {
            let index = row.max(column);
            let requirement = "less than its dimension";
            require(
                index < n,
                "an index of the pattern",
                index as f64,
                requirement,
            )?;
            pairs.try_reserve(1).map_err(|_| TOO_LARGE)?;
            pairs.push((column, row));
        }
        pairs.sort_unstable();
        pairs.dedup();
        Ok(Self(Arc::new(Shared {
            columns: Groups::new(n, pairs.iter().copied()),
            rows: Groups::new(n, pairs.iter().map(|&(column, row)| (row, column))),
            colours: OnceLock::new(),
            real_form: OnceLock::new(),
            #[cfg(feature = "sparse")]
            analysis: Default::default(),
        })))
    }

    /// The number of rows, and of columns.
    pub fn dimension(&self) -> usize {
        self.0.columns.len()
    }

    /// Every `(row, column)`, column by column.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + Clone + '_ {
        let rows = |column| self.0.columns.get(column).iter();
        (0..self.dimension()).flat_map(move |column| rows(column).map(move |&row| (row, column)))
    }

    /// Whether the pattern has this entry.
    pub fn contains(&self, row: usize, column: usize) -> bool {
        row.max(column) < self.dimension() && self.position(row, column).is_some()
    }

    pub(super) fn len(&self) -> usize {
        self.0.columns.members.len()
    }

    /// The place of an entry in [`entries`](Self::entries).
    #[inline]
    pub(super) fn position(&self, row: usize, column: usize) -> Option<usize> {
        let columns = &self.0.columns;
        let offset = columns.get(column).binary_search(&row).ok()?;
        Some(columns.starts[column] + offset)
    }

    /// The rows of each column, ascending.
    pub(super) fn columns(&self) -> &Groups {
        &self.0.columns
    }

    /// The columns of each colour.
    pub(super) fn colours(&self) -> &Groups {
        self.0
            .colours
            .get_or_init(|| colour_greedily(self.columns(), self.rows()))
    }

    /// With a 2 by 2 block for each entry.
    pub(super) fn real_form(&self) -> Result<Self, Error> {
        let block = |(row, column): (usize, usize)| {
            [0, 1, 2, 3].map(|corner| (2 * row + corner / 2, 2 * column + corner % 2))
        };
        let make = || Self::new(2 * self.dimension(), self.entries().flat_map(block));
        self.0.real_form.get_or_init(make).clone()
    }

    /// The columns of each row, ascending.
    pub(super) fn rows(&self) -> &Groups {
        &self.0.rows
    }

    #[cfg(feature = "sparse")]
    pub(super) fn analysis(&self) -> &super::lu::Analysis {
        &self.0.analysis
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.columns == other.0.columns
    }
}

impl Eq for Pattern {}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("dimension", &self.dimension())
            .field("entries", &self.len())
            .finish()
    }
}
