//! Groups of columns that share no row, so that one evaluation finds all their entries.

use super::dispatch::with_simd;
use super::kernels::{at, cut};
use super::layout::{Band, Layout};
use super::{Matrix, Structure};

impl Matrix {
    #[inline]
    pub(crate) fn colours(&self) -> usize {
        match self.layout {
            Layout::Blocks { .. } if matches!(self.structure(), Structure::Dense) => {
                self.dimension()
            }
            Layout::Blocks { size } => size,
            Layout::Band(band) if band.periodic => band.n.div_ceil(arcs(band)),
            Layout::Band(band) => band.width().min(band.n),
            Layout::Sparse(ref pattern) => pattern.colours().len(),
        }
    }

    #[inline]
    pub(crate) fn for_each_column(&self, colour: usize, visit: impl FnMut(usize)) {
        for_each_column(&self.layout, self.dimension(), colour, visit);
    }

    /// Copies the components that are the colour's columns.
    pub(crate) fn copy_columns(&self, colour: usize, from: &[f64], to: &mut [f64]) {
        let to = &mut to[..from.len()];
        match self.layout {
            Layout::Blocks { size: 1 } => to.copy_from_slice(from),
            Layout::Band(band) if !band.periodic => (colour..from.len())
                .step_by(band.width())
                .for_each(|column| to[column] = from[column]),
            _ => self.for_each_column(colour, |column| to[column] = from[column]),
        }
    }

    /// The same as [`set_colour`](Self::set_colour), from what vectors hold at the row and the column.
    #[inline(always)]
    pub(crate) fn set_colour_from<const R: usize, const C: usize>(
        &mut self,
        colour: usize,
        (rows, columns): ([&[f64]; R], [&[f64]; C]),
        mut value: impl FnMut([f64; R], [f64; C]) -> f64,
    ) {
        let n = self.dimension();
        match self.layout {
            Layout::Blocks { size: 1 } => set_each(&mut self.values, rows, columns, value),
            Layout::Band(band) if !band.periodic => {
                let values = &mut self.values[..];
                for column in (colour..n).step_by(band.width()) {
                    let reached = column.saturating_sub(band.upper)..n.min(column + band.lower + 1);
                    let mut position = (column + band.lower - reached.start) * n + reached.start;
                    let (own, rows) = (at(&columns, column), cut(rows, reached.clone()));
                    for row in 0..reached.len() {
                        values[position] = value(at(&rows, row), own);
                        position = position.wrapping_sub(n - 1);
                    }
                }
            }
            _ => self.set_colour(
                colour,
                #[inline(always)]
                |row, column| value(at(&rows, row), at(&columns, column)),
            ),
        }
    }

    /// Overwrites every stored entry of the colour's columns with `value(row, column)`.
    #[inline]
    pub(crate) fn set_colour(&mut self, colour: usize, mut value: impl FnMut(usize, usize) -> f64) {
        let n = self.dimension();
        let (layout, values) = (&self.layout, &mut self.values[..]);
        if let Layout::Blocks { size: 1 } = *layout {
            for (row, entry) in values[..n].iter_mut().enumerate() {
                *entry = value(row, row);
            }
            return;
        }
        if let Layout::Blocks { size } = *layout {
            // Stepping from block to block spares a division for each column.
            let mut first = 0;
            while first < n {
                for row in first..first + size {
                    values[row * size + colour] = value(row, first + colour);
                }
                first += size;
            }
            return;
        }
        if let Layout::Band(band) = *layout
            && !band.periodic
        {
            // Along a diagonal, no entry needs a test of its place.
            for (diagonal, values) in values.chunks_mut(n).enumerate() {
                let first = if colour + band.lower < diagonal {
                    colour + band.width()
                } else {
                    colour
                };
                let (mut row, mut column) = (first + band.lower - diagonal, first);
                while row < values.len() && column < n {
                    values[row] = value(row, column);
                    (row, column) = (row + band.width(), column + band.width());
                }
            }
            return;
        }
        for_each_column(layout, n, colour, |column| {
            layout.for_each_in_column(column, |row, at| values[at] = value(row, column));
        });
    }
}

/// Apart from the other layouts, this loop vectorises.
fn set_each<const R: usize, const C: usize>(
    diagonal: &mut [f64],
    rows: [&[f64]; R],
    columns: [&[f64]; C],
    mut value: impl FnMut([f64; R], [f64; C]) -> f64,
) {
    with_simd(
        #[inline(always)]
        move |_| {
            let all = 0..diagonal.len();
            let (rows, columns) = (cut(rows, all.clone()), cut(columns, all.clone()));
            for index in all {
                diagonal[index] = value(at(&rows, index), at(&columns, index));
            }
        },
    );
}

/// A ring is cut into arcs at least as long as the band is wide; each arc counts colours afresh.
fn arcs(band: Band) -> usize {
    (band.n / band.width()).max(1)
}

#[inline(always)]
pub(super) fn for_each_column(
    layout: &Layout,
    n: usize,
    colour: usize,
    mut visit: impl FnMut(usize),
) {
    // The first `long` strides are one longer than the rest.
    let (stride, mut long) = match *layout {
        Layout::Blocks { size } => (size, 0),
        Layout::Band(band) if band.periodic => (n / arcs(band), n % arcs(band)),
        Layout::Band(band) => (band.width(), 0),
        Layout::Sparse(ref pattern) => {
            return pattern
                .colours()
                .get(colour)
                .iter()
                .copied()
                .for_each(visit);
        }
    };
    let end = if colour < stride {
        n
    } else {
        long * (stride + 1)
    };
    let mut column = colour;
    while column < end {
        visit(column);
        column += stride + usize::from(long > 0);
        long = long.saturating_sub(1);
    }
}
