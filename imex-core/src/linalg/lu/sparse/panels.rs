//! The shape of the factors when the pivots stay on the diagonal.
//!
//! `L` and `U^T` then both fit the Cholesky factor of the symmetrised pattern. faer finds its
//! order (AMD) and its supernodes, which are cut here into dense panels.

use std::ops::Range;

use faer::Side;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};

use super::faer_view;
use crate::Pattern;

pub(super) const WIDEST: usize = 32;
/// Supernodes of up to so many columns may hold this share of zeros. Solves are bound by memory
/// traffic, so this is stricter than faer's default.
const RELAXATION: &[(usize, f64)] = &[(4, 0.3), (16, 0.1), (usize::MAX, 0.02)];

pub(super) struct Panels {
    /// The unknown that each step eliminates.
    pub order: Vec<usize>,
    pub panels: Vec<Panel>,
    /// The panel of each column.
    pub owners: Vec<usize>,
    pub rows: Vec<u32>,
    /// For each entry of the pattern, in order.
    pub places: Vec<Place>,
    /// The values in one triangle.
    pub len: usize,
    pub tallest: usize,
}

/// Neighbouring columns with the same rows, stored by columns. Its first rows are its own columns.
pub(super) struct Panel {
    pub first: usize,
    pub width: usize,
    pub rows: Range<usize>,
    pub start: usize,
}

pub(super) enum Place {
    Lower(usize),
    Diagonal(usize),
    Upper(usize),
}

impl Panel {
    #[inline(always)]
    pub fn values(&self) -> Range<usize> {
        self.start..self.start + self.width * self.rows.len()
    }
}

impl Panels {
    /// `None` if it is too large.
    pub fn new(pattern: &Pattern) -> Option<Self> {
        let n = u32::try_from(pattern.dimension()).ok()? as usize;
        let upper = pattern.entries().map(|(i, j)| (i.min(j), i.max(j)));
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            supernodal_params: SymbolicSupernodalParams {
                relax: Some(RELAXATION),
            },
            ..Default::default()
        };
        let upper = Pattern::new(n, upper).ok()?;
        let symbolic = factorize_symbolic_cholesky(
            faer_view(&upper),
            Side::Upper,
            SymmetricOrdering::Amd,
            params,
        )
        .ok()?;
        let SymbolicCholeskyRaw::Supernodal(supernodes) = symbolic.raw() else {
            return None;
        };
        let (order, step_of) = symbolic.perm()?.arrays();
        let mut shape = Self {
            order: order.to_vec(),
            panels: Vec::new(),
            owners: Vec::with_capacity(n),
            rows: Vec::new(),
            places: Vec::with_capacity(pattern.len()),
            len: 0,
            tallest: 0,
        };
        for (index, &end) in supernodes.supernode_end().iter().enumerate() {
            let supernode = supernodes.supernode(index);
            shape.add_supernode(supernode.start()..end, supernode.pattern());
        }
        for (row, column) in pattern.entries() {
            let (row, column) = (step_of[row], step_of[column]);
            shape.places.push(match row.cmp(&column) {
                std::cmp::Ordering::Greater => Place::Lower(shape.position(row, column)),
                std::cmp::Ordering::Equal => Place::Diagonal(shape.position(row, column)),
                std::cmp::Ordering::Less => Place::Upper(shape.position(column, row)),
            });
        }
        Some(shape)
    }

    fn add_supernode(&mut self, columns: Range<usize>, below: &[usize]) {
        let top = self.rows.len();
        let rows = columns.clone().chain(below.iter().copied());
        self.rows.extend(rows.map(|row| row as u32));
        self.rows[top..].sort_unstable();
        self.tallest = self.tallest.max(self.rows.len() - top);
        for first in columns.clone().step_by(WIDEST) {
            let panel = Panel {
                first,
                width: WIDEST.min(columns.end - first),
                rows: top + first - columns.start..self.rows.len(),
                start: self.len,
            };
            self.len = panel.values().end;
            self.owners.resize(first + panel.width, self.panels.len());
            self.panels.push(panel);
        }
    }

    fn position(&self, row: usize, column: usize) -> usize {
        let panel = &self.panels[self.owners[column]];
        let rows = &self.rows[panel.rows.clone()];
        let depth = rows.partition_point(|&other| (other as usize) < row);
        panel.start + (column - panel.first) * rows.len() + depth
    }
}
