//! Where the nonzero entries of a matrix may lie.

use super::Pattern;

pub(crate) const DENSE_LIMIT: usize = 10_000;

/// Where the nonzero entries of a [`Matrix`](crate::Matrix) may lie.
///
/// It decides how the matrix is stored and factorised, and how many evaluations a differenced
/// Jacobian takes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Structure {
    /// Anywhere. At most 10,000 unknowns are allowed.
    #[default]
    Dense,
    /// In columns `row - lower` to `row + upper`.
    Banded {
        /// The number of diagonals below the main one.
        lower: usize,
        /// The number of diagonals above the main one.
        upper: usize,
    },
    /// In a band that wraps round the edges of the matrix, as periodic boundaries give.
    PeriodicBanded {
        /// The number of diagonals below the main one.
        lower: usize,
        /// The number of diagonals above the main one.
        upper: usize,
    },
    /// In square blocks along the diagonal, as pointwise reactions give.
    BlockDiagonal {
        /// The rows of one block. It must divide the number of unknowns.
        size: usize,
    },
    /// At the entries of a pattern. Factorising it needs the `sparse` feature.
    Sparse(Pattern),
}

/// Regular storage beats indexed storage until it holds this many times the entries.
const TOLERATED_WASTE: usize = 4;

impl Structure {
    /// The cheapest structure that holds the pattern.
    pub(crate) fn fit(pattern: Pattern) -> Self {
        let n = pattern.dimension();
        let (mut lower, mut upper, mut ring_lower, mut ring_upper) = (0, 0, 0, 0);
        for (row, column) in pattern.entries() {
            lower = lower.max(row.saturating_sub(column));
            upper = upper.max(column.saturating_sub(row));
            let ahead = (column + n - row) % n;
            if ahead <= n / 2 {
                ring_upper = ring_upper.max(ahead);
            } else {
                ring_lower = ring_lower.max(n - ahead);
            }
        }
        let reach = lower.max(upper);
        let widest = (TOLERATED_WASTE * pattern.len()).div_ceil(n.max(1));
        let block = (reach + 1..n.min(widest + 1).min(DENSE_LIMIT)).find(|&size| {
            n.is_multiple_of(size) && pattern.entries().all(|(i, j)| i / size == j / size)
        });
        let ring = Self::PeriodicBanded {
            lower: ring_lower,
            upper: ring_upper,
        };
        let ring_width = ring_lower + ring_upper + 1;
        // Each with its stored entries a row, and its cost; a ring factorises at double width.
        let candidates = [
            (n <= DENSE_LIMIT).then_some((Self::Dense, n, n)),
            block.map(|size| (Self::BlockDiagonal { size }, size, size)),
            Some((
                Self::Banded { lower, upper },
                lower + upper + 1,
                lower + upper + 1,
            )),
            Some((ring, ring_width, 2 * ring_width)),
        ];
        candidates
            .into_iter()
            .flatten()
            .filter(|&(_, width, _)| width <= widest)
            .min_by_key(|&(_, _, cost)| cost)
            .map_or(Self::Sparse(pattern), |(structure, ..)| structure)
    }
}
