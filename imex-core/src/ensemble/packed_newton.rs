//! Newton's method in every lane at once, by the same [rules](convergence) as for one problem.
//!
//! A lane that does not converge is left a NaN, and solved again alone. One that has converged
//! stands still, so no member's result depends on its neighbours.

use super::lanes::{LANES, Lanes, MAX_LEN, Members, Packed, ZERO, len};
use super::packed_matrix::PackedMatrix;
use crate::problem::{Role, System};
use crate::step::convergence::{Contraction, Criterion, MAX_ITERATIONS, persists};
use crate::step::{Absolute, NewtonSettings, default_floor, default_tolerance};

pub(super) struct PackedNewton {
    relative: f64,
    /// `None` follows the size of each member's state.
    absolute: Option<[f64; MAX_LEN]>,
    criterion: Criterion,
    matrix: PackedMatrix,
    /// The mean magnitude of each member's state at the start of the step.
    mean: Lanes,
    /// The reciprocal of what each component may be off by.
    weights: Packed,
    residual: Packed,
    /// The largest that each component of the residual has been.
    peak: Packed,
    correction: Packed,
}

/// The equation `Y = z + gamma g(t, Y)`.
pub(super) struct PackedEquation<'a> {
    pub(super) t: f64,
    pub(super) gamma: f64,
    pub(super) z: &'a Packed,
}

impl PackedEquation<'_> {
    #[inline(always)]
    fn turn_into_residual<P: System>(&self, y: &Packed, slope: &mut Packed) {
        for index in 0..len::<P>() {
            slope[index] = self.z[index]
                .plus(-1.0, y[index])
                .plus(self.gamma, slope[index]);
        }
    }

    #[inline(always)]
    fn find_residual<P: System>(&self, members: &mut Members<'_, P>, y: &Packed, out: &mut Packed) {
        members.stats.newton_iterations += 1;
        members.eval(Role::Implicit, self.t, y, out);
        self.turn_into_residual::<P>(y, out);
    }
}

impl PackedNewton {
    pub(super) fn new(settings: &NewtonSettings, order: usize) -> Self {
        let tolerance = settings.tolerance.as_ref();
        let absolute = tolerance.map(|tolerance| match &tolerance.absolute {
            Absolute::Same(value) => [*value; MAX_LEN],
            Absolute::Each(values) => {
                std::array::from_fn(|index| values.get(index).copied().unwrap_or_default())
            }
        });
        let relative = tolerance.map_or(default_tolerance(order), |tolerance| tolerance.relative);
        Self {
            relative,
            absolute,
            criterion: Criterion::new(relative),
            matrix: PackedMatrix::new(settings.floors::<[f64; 0]>()),
            mean: ZERO,
            weights: [ZERO; MAX_LEN],
            residual: [ZERO; MAX_LEN],
            peak: [ZERO; MAX_LEN],
            correction: [ZERO; MAX_LEN],
        }
    }

    /// `steps` like this one fill the span.
    #[inline(always)]
    pub(super) fn start_step<P: System>(&mut self, y: &Packed, steps: f64) {
        self.matrix.expire();
        if self.absolute.is_none() {
            self.criterion.share_among(steps);
        }
        self.mean = y[..len::<P>()].iter().fold(ZERO, |sum, y| {
            sum.plus((len::<P>() as f64).recip(), y.map(f64::abs))
        });
    }

    /// Moves the `active` lanes of `y` by the correction for the residual.
    #[inline(always)]
    fn correct<P: System>(&mut self, members: &mut Members<'_, P>, y: &mut Packed, active: Lanes) {
        members.stats.linear_solves += 1;
        self.matrix.solve::<P>(&self.residual, &mut self.correction);
        for index in 0..len::<P>() {
            y[index] = y[index].plus_product(active, self.correction[index]);
        }
    }

    #[inline(always)]
    fn weigh<P: System>(&mut self, y: &Packed) {
        for index in 0..len::<P>() {
            let absolute = match self.absolute {
                Some(absolute) => Lanes([absolute[index] + f64::MIN_POSITIVE; LANES]),
                None => self.mean.map(|mean| self.relative * default_floor(mean)),
            };
            self.weights[index] = absolute
                .plus(self.relative, y[index].map(f64::abs))
                .map(f64::recip);
        }
    }

    /// Each lane's mean square of the `component`s, in units of the tolerance.
    #[inline(always)]
    fn size<P: System>(&self, component: impl Fn(usize) -> Lanes) -> Lanes {
        let mut sum = ZERO;
        for index in 0..len::<P>() {
            let scaled = component(index).zip(self.weights[index], |x, weight| x * weight);
            sum = sum.plus_product(scaled, scaled);
        }
        sum.map(|sum| sum * (len::<P>() as f64).recip())
    }

    #[inline(always)]
    fn persisting(&self, index: usize) -> Lanes {
        let kept = |r: f64, peak: f64| if persists(r, peak) { r } else { 0.0 };
        self.residual[index].zip(self.peak[index], kept)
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
        let (len, criterion) = (len::<P>(), self.criterion);
        if self.matrix.is_expired() {
            self.matrix.linearise(members, equation.t, y, self.mean);
        }
        self.matrix.invert(members, equation.gamma);
        let mut active = Lanes([1.0; LANES]);
        if let Some(last_slope) = last_slope {
            self.residual[..len].copy_from_slice(&last_slope[..len]);
            equation.turn_into_residual::<P>(y, &mut self.residual);
            self.correct(members, y, active);
        }
        equation.find_residual(members, y, &mut self.residual);
        self.peak[..len].copy_from_slice(&self.residual[..len]);
        self.correct(members, y, active);
        self.weigh::<P>(y);
        let mut last = self.size::<P>(|index| self.correction[index]);
        let (mut rate, mut stalled) = (Lanes([Contraction::first(0.0).rate; LANES]), ZERO);

        for corrections in 2..=MAX_ITERATIONS {
            equation.find_residual(members, y, &mut self.residual);
            let whole = self.size::<P>(|index| self.residual[index]);

            if corrections == 2 {
                active = whole.map(|whole| f64::from(!criterion.spares_correction(whole)));
                if active.are_zero() {
                    return;
                }
            }
            let persisting = self.size::<P>(|index| self.persisting(index));
            self.correct(members, y, active);
            let size = self.size::<P>(|index| self.correction[index]);
            for lane in 0..LANES {
                let before = Contraction {
                    size: last.0[lane],
                    rate: rate.0[lane],
                };
                let (now, left) = before.then(size.0[lane]);
                // A NaN ends its lane too, now that the correction has taken it into the state.
                let ended = criterion.is_met(whole.0[lane], now.size, left) | now.size.is_nan();
                let persists = ended & (persisting.0[lane] > criterion.resolution());
                stalled.0[lane] += if persists { active.0[lane] } else { 0.0 };
                active.0[lane] = if ended { 0.0 } else { active.0[lane] };
                (last.0[lane], rate.0[lane]) = (now.size, now.rate);
            }
            if active.are_zero() {
                break;
            }
            for index in 0..len {
                let (residual, peak) = (self.residual[index], self.peak[index]);
                self.peak[index] = Lanes::from_fn(|lane| {
                    let higher = residual.0[lane].abs() > peak.0[lane].abs();
                    let rises = higher & (active.0[lane] != 0.0);
                    if rises {
                        residual.0[lane]
                    } else {
                        peak.0[lane]
                    }
                });
            }
        }
        if !stalled.are_zero() {
            active = active.plus_product(stalled, self.exceeds_rounding(members, equation, y));
        }
        y[0] = y[0].zip(active, |y, failed| if failed == 0.0 { y } else { f64::NAN });
    }

    /// One in the lanes where a negligible move along the persisting residual changes it by less
    /// than it is, so that it is not the rounding of a stiff term.
    #[inline(always)]
    fn exceeds_rounding<P: System>(
        &mut self,
        members: &mut Members<'_, P>,
        equation: &PackedEquation<'_>,
        y: &Packed,
    ) -> Lanes {
        let resolution = self.criterion.resolution();
        equation.find_residual(members, y, &mut self.residual);
        let size = self.size::<P>(|index| self.persisting(index));
        let stride = size.map(|size| (resolution / (size + resolution)).sqrt());
        let mut moved = *y;
        for index in 0..len::<P>() {
            moved[index] = y[index].plus_product(stride, self.persisting(index));
        }
        equation.find_residual(members, &moved, &mut self.correction);
        let change = self.size::<P>(|index| {
            let change = |before: f64, now: f64| if before == 0.0 { 0.0 } else { now - before };
            self.persisting(index).zip(self.correction[index], change)
        });
        size.zip(change, |size, change| {
            f64::from(!((size <= resolution) | (change >= size)))
        })
    }
}
