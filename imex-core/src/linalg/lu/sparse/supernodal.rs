//! Sparse `L D U` by dense panels, without pivoting. A symmetric matrix needs one triangle only.

use std::ops::Range;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::columns::{add_columns, set_to_columns, substitute_backward, substitute_forward};
use super::panels::{Entry, Panel, Panels, WIDEST};
use crate::ErrorKind;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::lu::shifted::ShiftedMatrix;
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

/// Threshold pivoting would keep the diagonal as long as no entry of `U` exceeds this.
const LARGEST_ENTRY: f64 = 10.0;
/// Fewer multiplications do not repay a call of faer's matrix product.
const SMALLEST_PRODUCT: usize = 256;

pub(super) struct SupernodalLu<T> {
    shape: Arc<Panels>,
    /// `L` and `U^T`, with the pivots in place of their unit diagonals.
    triangles: [Vec<T>; 2],
    is_symmetric: bool,
    inverse_pivots: Vec<T>,
    permuted: Vec<T>,
    /// A dense piece of a panel, or of the unknowns.
    work: Vec<T>,
    /// Where each row lies in the panel being factorised.
    depth_of: Vec<u32>,
    /// How many rows below each panel have been handed on.
    progress: Vec<usize>,
    coefficients: Vec<T>,
}

impl<T: Scalar> SupernodalLu<T> {
    pub fn new(shape: Arc<Panels>) -> Result<Self, ErrorKind> {
        Ok(Self {
            triangles: [zeroed(shape.len)?, zeroed(shape.len)?],
            is_symmetric: false,
            inverse_pivots: zeroed(shape.order.len())?,
            permuted: zeroed(shape.order.len())?,
            work: zeroed(shape.tallest * WIDEST)?,
            depth_of: zeroed(shape.order.len())?,
            progress: zeroed(shape.panels.len())?,
            coefficients: zeroed(WIDEST * WIDEST)?,
            shape,
        })
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        let shape = self.shape.clone();
        self.is_symmetric = shape.entries.iter().all(|entry| {
            matrix.entry(entry.origins[0], false) == matrix.entry(entry.origins[1], false)
        });
        self.progress.fill(0);
        with_simd(
            #[inline(always)]
            |cpu| {
                // Each panel is written only while it is in the cache, and later only read.
                for (index, panel) in shape.panels.iter().enumerate() {
                    self.assemble(&shape, panel, matrix);
                    for &source in shape.sources.get(index) {
                        self.update(&shape, panel, source, cpu);
                    }
                    if !self.eliminate(panel, cpu) {
                        return false;
                    }
                }
                true
            },
        )
    }

    #[inline(always)]
    fn assemble(&mut self, shape: &Panels, panel: &Panel, matrix: ShiftedMatrix<T>) {
        for side in 0..self.upper() + 1 {
            let values = &mut self.triangles[side];
            values[panel.values()].fill(T::ZERO);
            for &Entry { position, origins } in &shape.entries[panel.entries.clone()] {
                values[position] = matrix.entry(origins[side], origins[0] == origins[1]);
            }
        }
        for (depth, &row) in shape.rows[panel.rows.clone()].iter().enumerate() {
            self.depth_of[row as usize] = depth as u32;
        }
    }

    /// The triangle that holds `U^T`.
    #[inline(always)]
    fn upper(&self) -> usize {
        usize::from(!self.is_symmetric)
    }

    #[inline(always)]
    fn eliminate(&mut self, panel: &Panel, cpu: Cpu) -> bool {
        let (height, upper) = (panel.rows.len(), self.upper());
        for column in 0..panel.width {
            let mut is_stable = true;
            for side in 0..upper + 1 {
                self.gather_coefficients(panel, upper - side, column..column + 1, column);
                let values = &mut self.triangles[side][panel.values()];
                let (earlier, target) = values.split_at_mut(column * height);
                let target = &mut target[column..height];
                add_columns(target, &self.coefficients[..column], earlier, height, cpu);
                let inverse = target[0].inverse();
                self.inverse_pivots[panel.first + column] = inverse;
                is_stable &= target[0].pivot_check(inverse).is_finite();
                let limit = if side == upper {
                    LARGEST_ENTRY
                } else {
                    f64::MAX
                };
                for entry in &mut target[1..] {
                    *entry = (*entry * inverse).flushed();
                    is_stable &= entry.magnitude() <= limit;
                }
            }
            if !is_stable {
                return false;
            }
        }
        true
    }

    /// Minus the pivots times some rows of a panel's first `width` columns, row after row.
    #[inline(always)]
    fn gather_coefficients(
        &mut self,
        panel: &Panel,
        side: usize,
        rows: Range<usize>,
        width: usize,
    ) {
        let (values, height) = (&self.triangles[side][panel.values()], panel.rows.len());
        for k in 0..width {
            let column = &values[k * height..];
            for (index, &entry) in column[rows.clone()].iter().enumerate() {
                self.coefficients[index * width + k] = -column[k] * entry;
            }
        }
    }

    /// Subtracts from `target` what the eliminations of an earlier panel owe it.
    #[inline(always)]
    fn update(&mut self, shape: &Panels, target: &Panel, source: usize, cpu: Cpu) {
        let panel = &shape.panels[source];
        let (height, width, upper) = (panel.rows.len(), panel.width, self.upper());
        let top = width + self.progress[source];
        let rows = &shape.rows[panel.rows.clone()][top..];
        let end = target.first + target.width;
        let count = rows.iter().take_while(|&&row| (row as usize) < end).count();
        self.progress[source] += count;
        for side in 0..upper + 1 {
            self.gather_coefficients(panel, upper - side, top..top + count, width);
            let (earlier, own) = self.triangles[side].split_at_mut(target.start);
            let (values, update) = (
                &earlier[panel.values()],
                &mut self.work[..rows.len() * count],
            );
            let coefficients = &self.coefficients[..width * count];
            let is_product = width * update.len() >= SMALLEST_PRODUCT;
            if is_product {
                matmul(
                    MatMut::from_column_major_slice_mut(update, rows.len(), count),
                    Accum::Replace,
                    MatRef::from_column_major_slice(values, height, width).subrows(top, rows.len()),
                    MatRef::from_column_major_slice(coefficients, width, count),
                    T::ONE,
                    Par::Seq,
                );
            }
            for index in 0..count {
                let column = &mut own[(rows[index] as usize - target.first) * target.rows.len()..];
                let update = &mut update[index * rows.len()..][index..rows.len()];
                if !is_product {
                    set_to_columns(
                        update,
                        &coefficients[index * width..][..width],
                        values,
                        height,
                        cpu,
                    );
                }
                for (&row, &value) in rows[index..].iter().zip(&*update) {
                    column[self.depth_of[row as usize] as usize] += value;
                }
            }
        }
    }

    pub fn solve(&mut self, x: &mut [T], transposed: bool) {
        let (lower, upper) = (&self.triangles[0][..], &self.triangles[self.upper()][..]);
        let (first, second) = if transposed {
            (upper, lower)
        } else {
            (lower, upper)
        };
        let (shape, y, work) = (&*self.shape, &mut self.permuted[..], &mut self.work[..]);
        for (y, &unknown) in y.iter_mut().zip(&shape.order) {
            *y = x[unknown];
        }
        with_simd(
            #[inline(always)]
            |cpu| {
                for panel in &shape.panels {
                    let rows = &shape.rows[panel.rows.clone()];
                    substitute_forward(&first[panel.values()], rows, panel.width, y, work, cpu);
                }
                y.iter_mut()
                    .zip(&self.inverse_pivots)
                    .for_each(|(y, &inverse)| *y *= inverse);
                for panel in shape.panels.iter().rev() {
                    let rows = &shape.rows[panel.rows.clone()];
                    substitute_backward(&second[panel.values()], rows, panel.width, y, work, cpu);
                }
            },
        );
        for (&y, &unknown) in y.iter().zip(&shape.order) {
            x[unknown] = y;
        }
    }
}

impl SupernodalLu<f64> {
    pub fn sign_changes(&self) -> usize {
        self.inverse_pivots
            .iter()
            .filter(|&&pivot| pivot < 0.0)
            .count()
    }
}
