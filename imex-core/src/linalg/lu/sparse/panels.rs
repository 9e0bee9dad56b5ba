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
use crate::linalg::groups::Groups;

pub(super) const WIDEST: usize = 32;
/// Supernodes of up to so many columns may hold this share of zeros. Solves are bound by memory
/// traffic, so this is stricter than faer's default.
const RELAXATION: &[(usize, f64)] = &[(4, 0.3), (16, 0.1), (usize::MAX, 0.02)];

pub(super) struct Panels {
    /// The unknown that each step eliminates.
    pub order: Vec<usize>,
    pub panels: Vec<Panel>,
    pub rows: Vec<u32>,
    /// For each panel, the earlier ones that have rows among its columns.
    pub sources: Groups,
    /// The entries of the pattern, panel by panel.
    pub entries: Vec<Entry>,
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
    pub entries: Range<usize>,
}

/// An entry on or below the diagonal, and its mirror image above.
pub(super) struct Entry {
    /// Its place in its triangle.
    pub position: usize,
    /// The places of the two in the pattern; past its end for one that it lacks.
    pub origins: [usize; 2],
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
            rows: Vec::new(),
            sources: Groups::new(0, std::iter::empty()),
            entries: Vec::with_capacity(upper.len()),
            len: 0,
            tallest: 0,
        };
        for (index, &end) in supernodes.supernode_end().iter().enumerate() {
            let supernode = supernodes.supernode(index);
            shape.add_supernode(supernode.start()..end, supernode.pattern());
        }
        let owners = shape.owners();
        shape.link_panels(&owners);
        for (i, j) in upper.entries() {
            let (i, j) = if step_of[i] < step_of[j] {
                (j, i)
            } else {
                (i, j)
            };
            let origins =
                [(i, j), (j, i)].map(|(i, j)| pattern.position(i, j).unwrap_or(usize::MAX));
            let position =
                shape.position(&shape.panels[owners[step_of[j]]], step_of[i], step_of[j]);
            shape.entries.push(Entry { position, origins });
        }
        shape.entries.sort_unstable_by_key(|entry| entry.position);
        let mut first = 0;
        for panel in &mut shape.panels {
            let is_own = |entry: &&Entry| entry.position < panel.values().end;
            panel.entries = first..first + shape.entries[first..].iter().take_while(is_own).count();
            first = panel.entries.end;
        }
        Some(shape)
    }

    /// The panel of each column.
    fn owners(&self) -> Vec<usize> {
        let mut owners = vec![0; self.order.len()];
        for (index, panel) in self.panels.iter().enumerate() {
            owners[panel.first..][..panel.width].fill(index);
        }
        owners
    }

    fn link_panels(&mut self, owners: &[usize]) {
        let mut links = Vec::new();
        for (source, panel) in self.panels.iter().enumerate() {
            for &row in &self.rows[panel.rows.clone()][panel.width..] {
                let link = (owners[row as usize], source);
                if links.last() != Some(&link) {
                    links.push(link);
                }
            }
        }
        self.sources = Groups::new(self.panels.len(), links.iter().copied());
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
                entries: 0..0,
            };
            self.len = panel.values().end;
            self.panels.push(panel);
        }
    }

    fn position(&self, panel: &Panel, row: usize, column: usize) -> usize {
        let rows = &self.rows[panel.rows.clone()];
        let depth = rows.partition_point(|&other| (other as usize) < row);
        panel.start + (column - panel.first) * rows.len() + depth
    }
}
