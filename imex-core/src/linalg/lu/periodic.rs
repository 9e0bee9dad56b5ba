//! A periodic band, folded into a plain band of twice the width.
//!
//! The unknowns are taken from the two ends in turn, which keeps neighbours on the ring close.

use super::band::BandLu;
use super::shifted::ShiftedMatrix;
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::memory::{reserved, zeroed};
use crate::linalg::scalar::Scalar;

pub(super) struct PeriodicLu<T: Scalar> {
    ring: Band,
    folded: Band,
    mass: Vec<f64>,
    jacobian: Vec<f64>,
    lu: BandLu<T>,
    work: Vec<T>,
}

impl<T: Scalar> PeriodicLu<T> {
    pub fn new(ring: Band) -> Result<Self, ErrorKind> {
        let reach = 2 * ring.lower.max(ring.upper);
        let folded = Band::new(ring.n, reach, reach, false)?;
        Ok(Self {
            ring,
            folded,
            mass: reserved(ring.n * folded.width())?,
            jacobian: reserved(ring.n * folded.width())?,
            lu: BandLu::new(folded)?,
            work: zeroed(ring.n)?,
        })
    }

    pub fn factor(&mut self, matrix: ShiftedMatrix<T>) -> bool {
        self.lu.factor(ShiftedMatrix {
            mass: fold(self.ring, matrix.mass, self.folded, &mut self.mass),
            minus_gamma: matrix.minus_gamma,
            jacobian: fold(self.ring, matrix.jacobian, self.folded, &mut self.jacobian),
        })
    }

    pub fn solve<const TRANSPOSED: bool>(&mut self, x: &mut [T]) {
        let (front, rest) = x.split_at_mut(self.ring.n / 2);
        let (middle, back) = rest.split_at_mut(self.ring.n % 2);
        let (pairs, last) = self.work.as_chunks_mut::<2>();
        for (pair, (&front, &back)) in pairs.iter_mut().zip(front.iter().zip(back.iter().rev())) {
            *pair = [front, back];
        }
        last.copy_from_slice(middle);
        self.lu.solve::<TRANSPOSED>(&mut self.work);
        let (pairs, last) = self.work.as_chunks::<2>();
        for (pair, (front, back)) in pairs
            .iter()
            .zip(front.iter_mut().zip(back.iter_mut().rev()))
        {
            [*front, *back] = *pair;
        }
        middle.copy_from_slice(last);
    }
}

impl PeriodicLu<f64> {
    pub fn sign_changes(&self) -> usize {
        self.lu.sign_changes()
    }
}

fn fold<'a>(ring: Band, values: &[f64], folded: Band, out: &'a mut Vec<f64>) -> &'a [f64] {
    if values.is_empty() {
        return &[];
    }
    let n = ring.n;
    let place = |index: usize| (2 * index).min(2 * (n - index) - 1);
    out.resize(n * folded.width(), 0.0);
    for (diagonal, values) in values.chunks_exact(n).enumerate() {
        let offset = diagonal as isize - ring.lower as isize;
        let first_column = offset.rem_euclid(n as isize) as usize;
        for (row, &value) in values.iter().enumerate() {
            let column = row + first_column;
            let column = place(if column < n { column } else { column - n });
            out[(column + folded.lower - place(row)) * n + place(row)] = value;
        }
    }
    out
}
