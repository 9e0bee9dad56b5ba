//! Entries of a term that is not straight within the usual move: at a kink, a narrow feature or a bound.

use super::{Differences, Move};
use crate::error::Result;
use crate::linalg::Matrix;
use crate::problem::context::Context;
use crate::problem::increments::{LEAST_SHARE, SHORTENING};
use crate::vector::State;

/// Chords that agree to this share give a slope with which Newton's method gains a digit at a time.
const STRAIGHT: f64 = 0.1;

impl<V: State> Differences<V> {
    /// Gives each entry of one `colour` the quotient over the longest move in which its row is
    /// straight. If there is none, it has that over the usual move. Returns whether any was not straight.
    #[cold]
    pub(super) fn fill_around_kinks(
        &mut self,
        context: &mut Context<'_, V>,
        y: &V,
        matrix: &mut Matrix,
        colour: usize,
    ) -> Result<bool> {
        // A row has at most one entry of a colour. Those that are not settled are NaN.
        let [mut usual, mut settled] = [(); 2].map(|()| context.borrow_vector());
        settled.values_mut().fill(f64::NAN);
        let (first, found) = (usual.values_mut(), settled.values_mut());
        loop {
            let twice =
                self.sample_group(context, y, &|visit| matrix.for_each_column(colour, visit))?;
            let mut is_bent = false;
            matrix.set_colour(colour, |row, column| {
                if self.shortening == 1.0 {
                    first[row] = self.quotient(twice, y, row, column);
                }
                if found[row].is_nan() && self.is_straight(y, row, column) {
                    found[row] = self.quotient(true, y, row, column);
                }
                is_bent |= found[row].is_nan();
                if found[row].is_nan() {
                    first[row]
                } else {
                    found[row]
                }
            });
            let next = SHORTENING * self.shortening;
            let share = next * self.relative.max(self.floors.share);
            if share < LEAST_SHARE || context.sum([f64::from(is_bent)])? == [0.0] {
                break;
            }
            self.shortening = next;
        }
        let was_bent = std::mem::replace(&mut self.shortening, 1.0) < 1.0;
        context.give_back([usual, settled]);
        Ok(was_bent)
    }

    fn is_straight(&self, y: &V, row: usize, column: usize) -> bool {
        let [outward, inward] =
            [Move::Outward, Move::Inward].map(|side| self.chord(side, y, row, column).1);
        (outward - inward).abs() <= STRAIGHT * outward.abs().min(inward.abs())
    }
}
