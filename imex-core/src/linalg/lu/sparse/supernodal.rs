//! Sparse `L D U` by dense panels, without pivoting. A symmetric matrix needs one triangle only.

use std::array::from_fn;
use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::panels::{Panel, Panels, Place, WIDEST};
use crate::ErrorKind;
use crate::linalg::kernels::{Cpu, add_multiple, add_multiples, dot, with_simd};
use crate::linalg::lu::shifted::Shifted;
use crate::linalg::memory::zeroed;
use crate::linalg::scalar::Scalar;

/// Threshold pivoting would keep the diagonal as long as no entry of `U` exceeds this.
const LARGEST_ENTRY: f64 = 10.0;
/// Narrower panels do not repay a call of faer's matrix product.
const NARROWEST_PRODUCT: usize = 4;

pub(super) struct SupernodalLu<T> {
    shape: Arc<Panels>,
    /// `L` and `U^T`, with the pivots in place of their unit diagonals.
    triangles: [Vec<T>; 2],
    is_symmetric: bool,
    inverse_pivots: Vec<T>,
    permuted: Vec<T>,
    /// A dense piece of a panel, or of the unknowns.
    work: Vec<T>,
    depths: Vec<usize>,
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
            depths: zeroed(shape.tallest)?,
            coefficients: zeroed(WIDEST * WIDEST)?,
            shape,
        })
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, matrix: Shifted<T>) -> bool {
        self.assemble(matrix);
        let shape = self.shape.clone();
        with_simd(
            #[inline(always)]
            |cpu| {
                for panel in &shape.panels {
                    if !self.eliminate(panel, cpu) {
                        return false;
                    }
                    self.update_later_panels(&shape, panel, cpu);
                }
                true
            },
        )
    }

    fn assemble(&mut self, matrix: Shifted<T>) {
        let [lower, upper] = &mut self.triangles;
        lower.fill(T::ZERO);
        upper.fill(T::ZERO);
        for (index, place) in self.shape.places.iter().enumerate() {
            let entry = matrix.entry(index, matches!(place, Place::Diagonal(_)));
            match *place {
                Place::Lower(at) => lower[at] = entry,
                Place::Diagonal(at) => (lower[at], upper[at]) = (entry, entry),
                Place::Upper(at) => upper[at] = entry,
            }
        }
        self.is_symmetric = lower == upper;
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
        rows: std::ops::Range<usize>,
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

    #[inline(always)]
    fn update_later_panels(&mut self, shape: &Panels, panel: &Panel, cpu: Cpu) {
        let (height, width, upper) = (panel.rows.len(), panel.width, self.upper());
        let mut top = width;
        while top < height {
            let rows = &shape.rows[panel.rows.clone()][top..];
            let target = &shape.panels[shape.owners[rows[0] as usize]];
            let count = rows.partition_point(|&row| (row as usize) < target.first + target.width);
            let target_rows = &shape.rows[target.rows.clone()];
            let mut depth = 0;
            for (slot, &row) in self.depths.iter_mut().zip(rows) {
                while target_rows[depth] < row {
                    depth += 1;
                }
                *slot = depth;
            }
            for side in 0..upper + 1 {
                self.gather_coefficients(panel, upper - side, top..top + count, width);
                let (earlier, later) = self.triangles[side].split_at_mut(target.start);
                let (source, update) = (
                    &earlier[panel.values()],
                    &mut self.work[..rows.len() * count],
                );
                let coefficients = &self.coefficients[..width * count];
                if width >= NARROWEST_PRODUCT {
                    matmul(
                        MatMut::from_column_major_slice_mut(update, rows.len(), count),
                        Accum::Replace,
                        MatRef::from_column_major_slice(source, height, width)
                            .subrows(top, rows.len()),
                        MatRef::from_column_major_slice(coefficients, width, count),
                        T::ONE,
                        Par::Seq,
                    );
                }
                for index in 0..count {
                    let column = &mut later[self.depths[index] * target_rows.len()..];
                    let update = &mut update[index * rows.len()..][index..rows.len()];
                    if width < NARROWEST_PRODUCT {
                        update.fill(T::ZERO);
                        add_columns(
                            update,
                            &coefficients[index * width..][..width],
                            source,
                            height,
                            cpu,
                        );
                    }
                    for (&depth, &value) in self.depths[index..].iter().zip(&*update) {
                        column[depth] += value;
                    }
                }
            }
            top += count;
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

/// Adds to `out` a combination of the columns' last `out.len()` rows.
#[inline(always)]
fn add_columns<T: Scalar>(out: &mut [T], factors: &[T], columns: &[T], height: usize, cpu: Cpu) {
    let top = height - out.len();
    let column = |k: usize| &columns[k * height + top..];
    let (groups, rest) = factors.as_chunks::<4>();
    for (index, &factors) in groups.iter().enumerate() {
        add_multiples(out, factors, from_fn(|k| column(4 * index + k)), cpu);
    }
    for (k, &factor) in rest.iter().enumerate() {
        add_multiple(out, factor, column(4 * groups.len() + k), cpu);
    }
}

#[inline(always)]
fn substitute_forward<T: Scalar>(
    values: &[T],
    rows: &[u32],
    width: usize,
    y: &mut [T],
    work: &mut [T],
    cpu: Cpu,
) {
    let (first, height) = (rows[0] as usize, rows.len());
    if width == 1 {
        let value = -y[first];
        for (&row, &entry) in rows[1..].iter().zip(&values[1..]) {
            y[row as usize] = y[row as usize].plus_product(entry, value, cpu);
        }
        return;
    }
    let own = &mut y[first..first + width];
    for k in 0..width - 1 {
        let value = -own[k];
        add_multiple(&mut own[k + 1..], value, &values[k * height + k + 1..], cpu);
    }
    let below = &mut work[..height - width];
    below.fill(T::ZERO);
    add_columns(below, own, values, height, cpu);
    for (&row, &value) in rows[width..].iter().zip(&*below) {
        y[row as usize] -= value;
    }
}

#[inline(always)]
fn substitute_backward<T: Scalar>(
    values: &[T],
    rows: &[u32],
    width: usize,
    y: &mut [T],
    work: &mut [T],
    cpu: Cpu,
) {
    let (first, height) = (rows[0] as usize, rows.len());
    if width == 1 {
        let terms = rows[1..].iter().zip(&values[1..]).rev();
        y[first] = terms.fold(y[first], |sum, (&row, &entry)| {
            sum.plus_product(-entry, y[row as usize], cpu)
        });
        return;
    }
    let below = &mut work[..height - width];
    for (value, &row) in below.iter_mut().zip(&rows[width..]) {
        *value = y[row as usize];
    }
    let own = &mut y[first..first + width];
    for (k, value) in own.iter_mut().enumerate() {
        *value -= dot(below, &values[k * height + width..], cpu);
    }
    for k in (0..width - 1).rev() {
        let terms = own[k + 1..]
            .iter()
            .zip(&values[k * height..][k + 1..width])
            .rev();
        own[k] = terms.fold(own[k], |sum, (&value, &entry)| {
            sum.plus_product(-entry, value, cpu)
        });
    }
}
