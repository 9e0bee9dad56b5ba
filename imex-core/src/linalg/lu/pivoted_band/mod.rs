//! `L D U` of a band of any width, with scaled partial pivoting.
//!
//! It goes four columns at a time, on tiles that do not overlap. A sweep by single rows would read each
//! register of unknowns one place on from where it has just written it, which stalls the processor.

mod tile;
mod window;

use super::shifted::ShiftedMatrix;
use crate::ErrorKind;
use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::layout::Band;
use crate::linalg::memory::reserved;
use crate::linalg::scalar::Scalar;
use tile::{Chunk, SIDE, Tile, add_product, flushed, over_pivots, substitute, transposed};
use window::Window;

/// Its memory is only touched once it is used, which for a narrow band may be never. `L` and `U` are negated.
pub(super) struct PivotedBandLu<T> {
    band: Band,
    panels: Vec<BandPanel<T>>,
    /// The tiles below each panel's diagonal one, and those beside it, by columns.
    lower: Vec<Tile<T>>,
    upper: Vec<Tile<T>>,
    window: Window<T>,
    unknowns: Vec<Chunk<T>>,
}

/// Four steps of the elimination.
struct BandPanel<T> {
    /// The rows exchanged with its own before any of those steps, counted from its first.
    partners: [usize; SIDE],
    /// The number of its tiles of `U`.
    reach: usize,
    /// By rows: `L`, the inverse pivots and `U`.
    diagonal: Tile<T>,
}

impl<T> BandPanel<T> {
    /// Undoes the exchanges if it goes `BACKWARD`.
    #[inline(always)]
    fn exchange<const BACKWARD: bool>(&self, x: &mut [Chunk<T>]) {
        if self.partners != [0, 1, 2, 3] {
            for step in 0..SIDE {
                let row = if BACKWARD { SIDE - 1 - step } else { step };
                x.as_flattened_mut().swap(row, self.partners[row]);
            }
        }
    }
}

impl<T: Scalar> PivotedBandLu<T> {
    pub fn new(band: Band) -> Result<Self, ErrorKind> {
        let [panels, depth, reach] =
            [band.n, band.lower, band.lower + band.upper].map(|len| len.div_ceil(SIDE));
        Ok(Self {
            band,
            panels: reserved(panels)?,
            lower: reserved(panels.saturating_mul(depth))?,
            upper: reserved(panels.saturating_mul(reach))?,
            window: Window::new(band)?,
            unknowns: reserved(panels + reach)?,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        self.panels.clear();
        self.lower.clear();
        self.upper.clear();
        self.window.clear();
        with_simd(
            #[inline(always)]
            |cpu| {
                for first in (0..self.band.n).step_by(SIDE) {
                    if !(self.window.load(matrix, first) && self.add_panel(cpu)) {
                        return false;
                    }
                }
                true
            },
        )
    }

    #[inline(always)]
    fn add_panel(&mut self, cpu: Cpu) -> bool {
        let Some(partners) = self.window.pivot(cpu) else {
            return false;
        };
        for row in (SIDE..SIDE + self.band.lower).step_by(SIDE) {
            self.lower.push(transposed(&self.window.first_tile(row)));
        }
        let (mut diagonal, known) = (self.window.diagonal_tile(), self.upper.len());
        self.window.advance(&diagonal, &mut self.upper, cpu);
        for (i, row) in diagonal.iter_mut().enumerate() {
            let scale = -row[i];
            row[i + 1..].iter_mut().for_each(|entry| *entry *= scale);
        }
        let reach = self.upper.len() - known;
        self.panels.push(BandPanel {
            partners,
            reach,
            diagonal,
        });
        true
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        let mut unknowns = std::mem::take(&mut self.unknowns);
        let beyond = (self.band.lower + self.band.upper).div_ceil(SIDE);
        unknowns.resize(x.len().div_ceil(SIDE) + beyond, [T::ZERO; SIDE]);
        let (own, padding) = unknowns.as_flattened_mut().split_at_mut(x.len());
        own.copy_from_slice(x);
        padding.fill(T::ZERO);
        with_simd(
            #[inline(always)]
            |cpu| match TRANSPOSED {
                false => self.sweep(&mut unknowns, cpu),
                true => self.sweep_transposed(&mut unknowns, cpu),
            },
        );
        x.copy_from_slice(&unknowns.as_flattened()[..x.len()]);
        self.unknowns = unknowns;
    }

    #[inline(always)]
    fn sweep(&self, x: &mut [Chunk<T>], cpu: Cpu) {
        let depth = self.band.lower.div_ceil(SIDE);
        for (index, panel) in self.panels.iter().enumerate() {
            let x = &mut x[index..=index + depth];
            panel.exchange::<false>(x);
            let own = flushed(substitute::<T, false>(x[0], &panel.diagonal, cpu));
            x[0] = over_pivots(own, &panel.diagonal);
            for (chunk, tile) in x[1..].iter_mut().zip(&self.lower[index * depth..]) {
                *chunk = add_product::<T, false>(*chunk, tile, own, cpu);
            }
        }
        let mut end = self.upper.len();
        for (index, panel) in self.panels.iter().enumerate().rev() {
            end -= panel.reach;
            let (x, tiles) = (
                &mut x[index..=index + panel.reach],
                &self.upper[end..][..panel.reach],
            );
            let mut own = x[0];
            for (&chunk, tile) in x[1..].iter().zip(tiles).rev() {
                own = add_product::<T, true>(own, tile, chunk, cpu);
            }
            x[0] = flushed(substitute::<T, true>(own, &panel.diagonal, cpu));
        }
    }

    #[inline(always)]
    fn sweep_transposed(&self, x: &mut [Chunk<T>], cpu: Cpu) {
        let (depth, mut start) = (self.band.lower.div_ceil(SIDE), 0);
        for (index, panel) in self.panels.iter().enumerate() {
            let x = &mut x[index..=index + panel.reach];
            let own = flushed(substitute::<T, false>(
                x[0],
                &transposed(&panel.diagonal),
                cpu,
            ));
            x[0] = over_pivots(own, &panel.diagonal);
            for (chunk, tile) in x[1..].iter_mut().zip(&self.upper[start..]) {
                *chunk = add_product::<T, false>(*chunk, &transposed(tile), own, cpu);
            }
            start += panel.reach;
        }
        for (index, panel) in self.panels.iter().enumerate().rev() {
            let (x, tiles) = (
                &mut x[index..=index + depth],
                &self.lower[index * depth..][..depth],
            );
            let mut own = x[0];
            for (&chunk, tile) in x[1..].iter().zip(tiles).rev() {
                own = add_product::<T, true>(own, &transposed(tile), chunk, cpu);
            }
            x[0] = flushed(substitute::<T, true>(
                own,
                &transposed(&panel.diagonal),
                cpu,
            ));
            panel.exchange::<true>(x);
        }
    }
}

impl PivotedBandLu<f64> {
    pub fn sign_changes(&self) -> usize {
        let steps = self
            .panels
            .iter()
            .flat_map(|panel| (0..SIDE).map(move |row| (panel, row)));
        let flips = steps.filter(|&(panel, row)| {
            (panel.diagonal[row][row] < 0.0) != (panel.partners[row] != row)
        });
        flips.count()
    }
}
