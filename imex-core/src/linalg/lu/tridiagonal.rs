//! `L D U` of a tridiagonal matrix without pivoting.
//!
//! Where the rows repeat, the factors soon do too. Such runs are neither computed nor stored.

use std::ops::Range;

use super::GROWTH_LIMIT;
use super::shifted::ShiftedMatrix;
use super::sweep::{Unknowns, sweep_uniform, sweep_varying};
use crate::ErrorKind;
use crate::linalg::layout::Band;
use crate::linalg::memory::reserved;
use crate::linalg::scalar::Scalar;

/// The shortest run that repays setting up a uniform sweep.
const SHORTEST_RUN: usize = 32;
/// The sweeps multiply up to eight multipliers together, which must not overflow.
const LARGEST_MULTIPLIER: f64 = 1e30;

pub(super) struct TridiagonalLu<T> {
    /// For each step outside the runs: minus the entry of `L` below the pivot.
    lower: Vec<T>,
    inverse_pivots: Vec<T>,
    /// Minus the entry of `U` beside the pivot.
    upper: Vec<T>,
    segments: Vec<RowSegment>,
}

/// Stored steps, and then a run of steps that repeat the last of them.
struct RowSegment {
    first_row: usize,
    stored: Range<usize>,
    repeats: usize,
}

impl<T: Scalar> TridiagonalLu<T> {
    pub fn new(n: usize) -> Result<Self, ErrorKind> {
        Ok(Self {
            lower: reserved(n + 1)?,
            inverse_pivots: reserved(n + 1)?,
            upper: reserved(n + 1)?,
            segments: reserved(n / SHORTEST_RUN + 1)?,
        })
    }

    /// False if the matrix needs pivoting.
    pub fn factor(&mut self, band: Band, matrix: ShiftedMatrix<T>) -> bool {
        let [left, middle, right] = [-1, 0, 1].map(|offset| matrix.diagonal(band, offset));
        // A step of zeros before the first spares the sweeps a special case.
        for factors in [&mut self.lower, &mut self.inverse_pivots, &mut self.upper] {
            factors.clear();
            factors.push(T::ZERO);
        }
        self.segments.clear();
        let (mut row, mut first_row, mut first_stored, mut searched) = (0, 0, 1, 0);
        let mut pivot = middle.entry(0, true);
        while row < band.n {
            let inverse = pivot.inverse();
            let beside = right.entry(row, false);
            let (lower, upper) = (-left.entry(row + 1, false) * inverse, -beside * inverse);
            let growth = pivot.pivot_check(inverse) + upper.magnitude();
            if !(growth <= 1.0 + GROWTH_LIMIT && lower.magnitude() <= LARGEST_MULTIPLIER) {
                return false;
            }
            self.lower.push(lower);
            self.inverse_pivots.push(inverse);
            self.upper.push(upper);
            let coupling = lower * beside;
            row += 1;
            let next = middle.entry(row, true) + coupling;
            // Rounding may make settled pivots cycle in their last bit.
            let has_settled = (next - pivot).magnitude() <= f64::EPSILON * pivot.magnitude();
            pivot = next;
            // Differenced entries may differ in their last bit, and then no search is worth starting.
            let may_repeat =
                || middle.jacobian.get(row) == middle.jacobian.get(row + SHORTEST_RUN / 2);
            if has_settled && row >= searched && may_repeat() {
                let repeats = repeated_steps([left, middle, right], row, band.n);
                searched = row + repeats.max(SHORTEST_RUN);
                if repeats >= SHORTEST_RUN {
                    let stored = first_stored..self.lower.len();
                    first_stored = stored.end;
                    self.segments.push(RowSegment {
                        first_row,
                        stored,
                        repeats,
                    });
                    row += repeats;
                    first_row = row;
                    pivot = middle.entry(row, true) + coupling;
                }
            }
        }
        let stored = first_stored..self.lower.len();
        self.segments.push(RowSegment {
            first_row,
            stored,
            repeats: 0,
        });
        true
    }

    pub fn solve(&self, mut x: impl Unknowns<T>, transposed: bool) {
        let (first, second) = match transposed {
            false => (&self.lower, &self.upper),
            true => (&self.upper, &self.lower),
        };
        let mut carry = T::ZERO;
        for segment in &self.segments {
            let Range { start, end } = segment.stored;
            let (varying, run) = segment.rows();
            let multipliers = &first[start - 1..end - 1];
            carry = sweep_varying::<T, false>(x.part(varying), multipliers, &[], carry);
            carry = sweep_uniform::<T, false>(x.part(run), first[end - 1], T::ONE, carry);
        }
        carry = T::ZERO;
        for segment in self.segments.iter().rev() {
            let (varying, run) = segment.rows();
            let last = segment.stored.end - 1;
            let scale = self.inverse_pivots[last];
            carry = sweep_uniform::<T, true>(x.part(run), second[last], scale, carry);
            let multipliers = &second[segment.stored.clone()];
            let scales = &self.inverse_pivots[segment.stored.clone()];
            carry = sweep_varying::<T, true>(x.part(varying), multipliers, scales, carry);
        }
    }
}

impl TridiagonalLu<f64> {
    pub fn sign_changes(&self) -> usize {
        let is_negative = |step: usize| usize::from(self.inverse_pivots[step] < 0.0);
        let in_segment = |own: &RowSegment| {
            own.stored.clone().map(is_negative).sum::<usize>()
                + own.repeats * is_negative(own.stored.end - 1)
        };
        self.segments.iter().map(in_segment).sum()
    }
}

impl RowSegment {
    /// The rows of the stored steps, and those of the run.
    #[inline(always)]
    fn rows(&self) -> (Range<usize>, Range<usize>) {
        let run = self.first_row + self.stored.len();
        (self.first_row..run, run..run + self.repeats)
    }
}

/// How many steps from `row` on read the same entries as the step before. The last step, with
/// nothing below or beside it, is never among them.
fn repeated_steps<T: Scalar>(
    [left, middle, right]: [ShiftedMatrix<T>; 3],
    row: usize,
    n: usize,
) -> usize {
    let mut count = 0;
    // Short probes keep one long constant diagonal from being searched again and again.
    loop {
        let (step, probe) = (row + count, (n - row - count).min(SHORTEST_RUN + count));
        let same = middle.repeats(step - 1, right.repeats(step - 1, left.repeats(step, probe)));
        count += same.saturating_sub(1);
        if same < probe || probe <= 1 {
            return count;
        }
    }
}
