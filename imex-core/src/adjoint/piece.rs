//! Parts of a step.

use crate::step::Interval;

/// Part of a step, by the fractions of the step at which it starts and ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Piece(pub(crate) f64, pub(crate) f64);

impl Piece {
    pub(crate) fn share(self) -> f64 {
        self.1 - self.0
    }

    /// The fraction of the step at `s`, which runs backwards across the piece from 0 to 1.
    pub(crate) fn at(self, s: f64) -> f64 {
        self.1 - s * self.share()
    }

    /// Whether a fraction of the step is in this piece. Each is in just one of a step's pieces.
    pub(crate) fn holds(self, fraction: f64) -> bool {
        (self.0..self.1).contains(&fraction) || (fraction == 1.0 && self.1 == 1.0)
    }

    /// The later half and the earlier one, which is the order in which the adjoint crosses them.
    pub(crate) fn halves(self) -> [Self; 2] {
        let middle = 0.5 * (self.0 + self.1);
        [Self(middle, self.1), Self(self.0, middle)]
    }

    /// Its times, within `step`.
    pub(crate) fn of(self, step: Interval) -> Interval {
        Interval {
            start: step.at(self.0),
            step: self.share() * step.step,
            end: step.at(self.1),
        }
    }
}
