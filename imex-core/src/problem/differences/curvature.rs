//! Entries that are right in each component's own scale, however small that is.

use super::{Differences, Move};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::context::Context;
use crate::problem::increments::{LEAST_SHARE, SHORTENING, STRAIGHT};
use crate::vector::State;

/// These reach components of 1e-24 of the mean.
const MAX_ROUNDS: usize = 8;

impl<V: State> Differences<V> {
    /// Fills `matrix` with second-order quotients, each over the longest move in which its row is
    /// straight, or is a parabola. Returns whether any needed a shorter move than the usual one.
    pub(crate) fn fill_where_straight(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        matrix: &mut Matrix,
    ) -> Result<bool> {
        // A row has at most one entry of a colour. `second_differences` is zero where that is settled.
        let [mut entries, mut second_differences] = [(); 2].map(|()| context.borrow_vector());
        let (entry, second_difference, mut is_shortened) =
            (entries.values_mut(), second_differences.values_mut(), false);
        for colour in 0..matrix.colours() {
            for round in 0..MAX_ROUNDS {
                self.shortening = SHORTENING.powi(round as i32);
                self.sample_group(context, y, &|visit| matrix.for_each_column(colour, visit))?;
                let mut is_bent = false;
                matrix.set_colour(colour, |row, column| {
                    if round == 0 {
                        (entry[row], second_difference[row]) =
                            self.first_and_second_differences(y, row, column);
                    } else if second_difference[row] != 0.0 {
                        let value = y.values()[column];
                        let is_lost = self.increment(Move::Outward, column, value).abs()
                            < LEAST_SHARE * value.abs();
                        let (quotient, left) = self.first_and_second_differences(y, row, column);
                        if is_lost || (quotient - entry[row]).abs() <= STRAIGHT * quotient.abs() {
                            second_difference[row] = 0.0;
                            is_shortened |= round > 1;
                        } else {
                            (entry[row], second_difference[row]) = (quotient, left);
                            is_shortened |= left == 0.0;
                        }
                    }
                    is_bent |= second_difference[row] != 0.0;
                    entry[row]
                });
                if context.sum([f64::from(is_bent)])? == [0.0] {
                    break;
                }
            }
        }
        self.shortening = 1.0;
        context.give_back([entries, second_differences]);
        Ok(context.sum([f64::from(is_shortened)])? != [0.0])
    }

    /// The second is the difference of the two chords, or zero where they are [straight](is_straight).
    fn first_and_second_differences(&self, y: &V, row: usize, column: usize) -> (f64, f64) {
        let [(moved, outward), (_, inward)] =
            [Move::Outward, Move::Inward].map(|side| self.chord(side, y, row, column));
        let second_difference = (outward - inward).abs();
        let is_bent = second_difference.is_finite()
            && !is_straight(
                [outward, inward],
                y.values()[column],
                moved,
                self.base.values()[row],
            );
        (
            self.quotient(true, y, row, column),
            if is_bent { second_difference } else { 0.0 },
        )
    }
}

/// Whether two chords differ by little beside the slope, or beside the `row`'s own value. A component
/// that is zero has no scale to be curved in.
#[inline(always)]
pub(super) fn is_straight([outward, inward]: [f64; 2], value: f64, moved: f64, row: f64) -> bool {
    let second_difference = (outward - inward).abs();
    (second_difference <= STRAIGHT * outward.abs())
        | (second_difference * value.abs().max(moved.abs()) <= STRAIGHT * row.abs())
        | (value == 0.0)
}
