//! The inverse of `I - gamma J` in every lane at once.
//!
//! Lanes cannot branch, so the Jacobian is differenced once a step and inverted without pivoting.
//! That is safe because each lane shows its own convergence.

use super::lanes::{LANES, Lanes, MAX_LEN, Members, Packed, ZERO, len};
use crate::problem::{Floors, ONE_SIDED_INCREMENT, Role, System, difference_floor};

pub(super) struct PackedMatrix {
    /// By columns, as the differences give it.
    jacobian: [Packed; MAX_LEN],
    /// By rows.
    inverse: [Packed; MAX_LEN],
    /// Not a number until the step has its Jacobian.
    gamma: f64,
    floors: Floors,
}

impl PackedMatrix {
    pub(super) fn new(floors: Floors) -> Self {
        Self {
            floors,
            jacobian: [[ZERO; MAX_LEN]; MAX_LEN],
            inverse: [[ZERO; MAX_LEN]; MAX_LEN],
            gamma: f64::NAN,
        }
    }

    pub(super) fn expire(&mut self) {
        self.gamma = f64::NAN;
    }

    pub(super) fn is_expired(&self) -> bool {
        self.gamma.is_nan()
    }

    /// Differences `g` about `y`, which it leaves as it was. `mean` is the mean magnitude of
    /// each member's state.
    #[inline(always)]
    pub(super) fn linearise<P: System>(
        &mut self,
        members: &mut Members<'_, P>,
        t: f64,
        y: &mut Packed,
        mean: Lanes,
    ) {
        let floor = mean.map(difference_floor);
        let share = self.floors.share.max(ONE_SIDED_INCREMENT);
        let base = &mut self.inverse[0];
        members.stats.jacobian_evaluations += 1;
        members.eval(Role::Implicit, t, y, base);
        for (index, column) in self.jacobian[..len::<P>()].iter_mut().enumerate() {
            let (here, cap) = (y[index], self.floors.at(index, f64::INFINITY));
            y[index] = here.zip(floor, |y, floor| {
                let least = ONE_SIDED_INCREMENT * if floor < cap { floor } else { cap };
                y + (share * y.abs() + least).copysign(y)
            });
            members.eval(Role::Implicit, t, y, column);
            let reciprocal = Lanes::from_fn(|lane| (y[index].0[lane] - here.0[lane]).recip());
            for (entry, base) in column[..len::<P>()].iter_mut().zip(&*base) {
                *entry = Lanes::from_fn(|lane| (entry.0[lane] - base.0[lane]) * reciprocal.0[lane]);
            }
            y[index] = here;
        }
    }

    /// Gauss-Jordan elimination in place, unless the inverse is already for this `gamma`.
    #[inline(always)]
    pub(super) fn invert<P: System>(&mut self, members: &mut Members<'_, P>, gamma: f64) {
        if self.gamma == gamma {
            return;
        }
        members.stats.factorizations += 1;
        let (matrix, len) = (&mut self.inverse, len::<P>());
        for (row, entries) in matrix[..len].iter_mut().enumerate() {
            for (column, entry) in entries[..len].iter_mut().enumerate() {
                *entry = Lanes([f64::from(row == column); LANES])
                    .plus(-gamma, self.jacobian[column][row]);
            }
        }
        for pivot in 0..len {
            let reciprocal = Lanes::from_fn(|lane| matrix[pivot][pivot].0[lane].recip());
            matrix[pivot][pivot] = Lanes([1.0; LANES]);
            for entry in &mut matrix[pivot][..len] {
                *entry = Lanes::from_fn(|lane| entry.0[lane] * reciprocal.0[lane]);
            }
            for row in (0..len).filter(|&row| row != pivot) {
                let factor = ZERO.plus(-1.0, std::mem::replace(&mut matrix[row][pivot], ZERO));
                for column in 0..len {
                    matrix[row][column] =
                        matrix[row][column].plus_product(factor, matrix[pivot][column]);
                }
            }
        }
        self.gamma = gamma;
    }

    #[inline(always)]
    pub(super) fn solve<P: System>(&self, residual: &Packed, correction: &mut Packed) {
        for row in 0..len::<P>() {
            let mut sum = Lanes([-0.0; LANES]);
            for (entry, residual) in self.inverse[row][..len::<P>()].iter().zip(residual) {
                sum = sum.plus_product(*entry, *residual);
            }
            correction[row] = sum;
        }
    }
}
