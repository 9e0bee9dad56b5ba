//! Newton's method in every lane at once.
//!
//! Lanes cannot branch, so the Jacobian is differenced once a step and inverted without pivoting.
//! That is safe because each lane's convergence is measured: one that does not converge is left a
//! NaN, and solved again alone. A lane that has converged stands still, so no member's result
//! depends on its neighbours.

use super::lanes::{LANES, Lanes, MAX_LEN, Members, Packed, ZERO, len};
use crate::problem::{Part, System};
use crate::step::{Absolute, FIRST_RATE_MARGIN, Tolerance, default_tolerance};

const MAX_ITERATIONS: usize = 12;

pub(super) struct PackedNewton {
    relative: f64,
    /// `None` follows the size of each member's state.
    absolute: Option<[f64; MAX_LEN]>,
    /// By columns, as the differences give it.
    jacobian: [Packed; MAX_LEN],
    /// By rows: the inverse of `I - gamma J`.
    inverse: [Packed; MAX_LEN],
    gamma: f64,
    linearised: bool,
    delta: Packed,
}

/// The equation `Y = z + gamma g(t, Y)`.
pub(super) struct PackedEquation<'a> {
    pub(super) t: f64,
    pub(super) gamma: f64,
    pub(super) z: &'a Packed,
}

/// What counts as small beside each member's state.
#[inline(always)]
fn floor<P: System>(y: &Packed) -> Lanes {
    let sum = y[..len::<P>()].iter().fold(ZERO, |sum, y| {
        Lanes::from_fn(|lane| sum.0[lane] + y.0[lane].abs())
    });
    let share = 1e-2 / len::<P>() as f64;
    Lanes::from_fn(|lane| {
        1e-100
            + if share * sum.0[lane] < 1e-2 {
                share * sum.0[lane]
            } else {
                1e-2
            }
    })
}

impl PackedNewton {
    pub(super) fn new(tolerance: Option<&Tolerance>, order: usize) -> Self {
        let absolute = tolerance.map(|tolerance| match &tolerance.absolute {
            Absolute::Same(value) => [*value; MAX_LEN],
            Absolute::Each(values) => {
                std::array::from_fn(|index| values.get(index).copied().unwrap_or_default())
            }
        });
        Self {
            relative: tolerance.map_or(default_tolerance(order), |tolerance| tolerance.relative),
            absolute,
            jacobian: [[ZERO; MAX_LEN]; MAX_LEN],
            inverse: [[ZERO; MAX_LEN]; MAX_LEN],
            gamma: f64::NAN,
            linearised: false,
            delta: [ZERO; MAX_LEN],
        }
    }

    pub(super) fn start_step(&mut self) {
        self.gamma = f64::NAN;
    }

    /// Takes the next step's Jacobian at `y`, the end of this one. A lane whose last Jacobian turns
    /// out far too stiff may only have seemed to converge, and is left a NaN.
    #[inline(always)]
    pub(super) fn end_step<P: System>(
        &mut self,
        members: &mut Members<'_, P>,
        t: f64,
        y: &mut Packed,
    ) {
        if self.gamma.is_nan() {
            return;
        }
        let (len, gamma) = (len::<P>(), self.gamma.abs());
        for column in 0..len {
            self.inverse[column][..len].copy_from_slice(&self.jacobian[column][..len]);
        }
        self.linearise(members, t, y);
        for column in 0..len {
            for (old, new) in self.inverse[column][..len]
                .iter()
                .zip(&self.jacobian[column])
            {
                let misled = |lane: usize| {
                    gamma * old.0[lane].abs() > 4.0 * (1.0 + gamma * new.0[lane].abs())
                };
                y[0] = Lanes::from_fn(|lane| if misled(lane) { f64::NAN } else { y[0].0[lane] });
            }
        }
    }

    /// Differences `g` about `y`, which it leaves as it was.
    #[inline(always)]
    fn linearise<P: System>(&mut self, members: &mut Members<'_, P>, t: f64, y: &mut Packed) {
        members.stats.jacobian_evaluations += 1;
        members.eval(Part::Implicit, t, y, &mut self.delta);
        let floor = floor::<P>(y);
        for (index, column) in self.jacobian[..len::<P>()].iter_mut().enumerate() {
            let here = y[index];
            let size = |lane: usize| {
                here.0[lane].abs()
                    + if floor.0[lane] > 1e-99 {
                        floor.0[lane]
                    } else {
                        1e-2
                    }
            };
            y[index] =
                Lanes::from_fn(|lane| here.0[lane] + (1.5e-8 * size(lane)).copysign(here.0[lane]));
            members.eval(Part::Implicit, t, y, column);
            let reciprocal = Lanes::from_fn(|lane| (y[index].0[lane] - here.0[lane]).recip());
            for (entry, base) in column[..len::<P>()].iter_mut().zip(&self.delta) {
                *entry = Lanes::from_fn(|lane| (entry.0[lane] - base.0[lane]) * reciprocal.0[lane]);
            }
            y[index] = here;
        }
        self.linearised = true;
    }

    /// Gauss-Jordan elimination in place.
    #[inline(always)]
    fn invert<P: System>(&mut self, gamma: f64) {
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

    /// Moves the `active` lanes of `y` by a Newton step, given `g` there in `delta`, where it
    /// leaves the step.
    #[inline(always)]
    fn correct<P: System>(&mut self, equation: &PackedEquation<'_>, y: &mut Packed, active: Lanes) {
        let mut residual = [ZERO; MAX_LEN];
        for index in 0..len::<P>() {
            residual[index] = equation.z[index]
                .plus(-1.0, y[index])
                .plus(equation.gamma, self.delta[index]);
        }
        for row in 0..len::<P>() {
            let mut delta = Lanes([-0.0; LANES]);
            for (entry, residual) in self.inverse[row][..len::<P>()].iter().zip(&residual) {
                delta = delta.plus_product(*entry, *residual);
            }
            self.delta[row] = delta;
            y[row] = y[row].plus_product(active, delta);
        }
    }

    /// The reciprocal of what each component may be off by.
    #[inline(always)]
    fn weigh<P: System>(&self, y: &Packed, weights: &mut Packed) {
        let floor = floor::<P>(y);
        for index in 0..len::<P>() {
            let absolute = self
                .absolute
                .map_or(ZERO.plus(self.relative, floor), |absolute| {
                    Lanes([absolute[index] + 1e-150; LANES])
                });
            weights[index] = Lanes::from_fn(|lane| {
                (self.relative * y[index].0[lane].abs() + absolute.0[lane]).recip()
            });
        }
    }

    /// Improves `y`, the last stage value, at which `g` is `last_slope`, to the solution.
    #[inline(always)]
    pub(super) fn solve<P: System>(
        &mut self,
        members: &mut Members<'_, P>,
        equation: &PackedEquation<'_>,
        y: &mut Packed,
        last_slope: Option<&Packed>,
    ) {
        let len = len::<P>();
        if !self.linearised {
            self.linearise(members, equation.t, y);
        }
        if self.gamma != equation.gamma {
            members.stats.factorizations += 1;
            self.invert::<P>(equation.gamma);
        }
        let mut active = Lanes([1.0; LANES]);
        if let Some(last_slope) = last_slope {
            members.stats.linear_solves += 1;
            self.delta[..len].copy_from_slice(&last_slope[..len]);
            self.correct::<P>(equation, y, active);
        }
        let (mut weights, mut last) = ([ZERO; MAX_LEN], ZERO);
        for iteration in 0..MAX_ITERATIONS {
            members.stats.newton_iterations += 1;
            members.stats.linear_solves += 1;
            members.eval(Part::Implicit, equation.t, y, &mut self.delta);
            self.correct::<P>(equation, y, active);
            if iteration == 0 {
                self.weigh::<P>(y, &mut weights);
            }
            let mut square = ZERO;
            for (delta, weight) in self.delta[..len].iter().zip(&weights) {
                let scaled = Lanes::from_fn(|lane| delta.0[lane] * weight.0[lane]);
                square = square.plus_product(scaled, scaled);
            }
            let caution = if iteration == 1 && self.absolute.is_none() {
                FIRST_RATE_MARGIN.powi(2)
            } else {
                4.0
            };
            // At a rate of a half or better, at most twice the rate times the correction is left.
            // A far smaller correction is rounding, which has no rate. NaN ends a lane too.
            active = Lanes::from_fn(|lane| {
                let (now, before) = (square.0[lane], last.0[lane]);
                let unfinished = (now > 1e-2)
                    & ((4.0 * now > before) | (caution * now * now > before * len as f64));
                if unfinished { active.0[lane] } else { 0.0 }
            });
            last = square;
            if active
                .0
                .iter()
                .fold(true, |done, &active| done & (active == 0.0))
            {
                return;
            }
        }
        y[0] = Lanes::from_fn(|lane| {
            if active.0[lane] == 0.0 {
                y[0].0[lane]
            } else {
                f64::NAN
            }
        });
    }
}
