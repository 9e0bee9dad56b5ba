//! How closely stages are solved, and the norm in which that is measured.

use super::convergence::Criterion;
use crate::error::Result;
use crate::problem::{Context, increment_floor};
use crate::step::tolerance::{Absolute, Tolerance};
use crate::vector::passes::{magnitude, sums, update};
use crate::vector::{State, as_complex, as_complex_mut, modulus};

pub(super) const TIGHTEST_TOLERANCE: f64 = 1e-14;
/// Rounding in a term, or in an ill-conditioned solve, may cost up to seven digits.
const LOOSEST_ROUNDING: f64 = 1e-9;

/// The relative tolerance when none is given. From order 4 on, a modest mesh is accurate enough for
/// the looser one to show.
pub(crate) const fn default_tolerance(order: usize) -> f64 {
    if order < 4 { 1e-13 } else { TIGHTEST_TOLERANCE }
}

/// The size below which the default tolerance is absolute, from the mean magnitude of the state.
#[inline(always)]
pub(crate) fn default_floor(mean: f64) -> f64 {
    10.0 * increment_floor(mean) + 1e-100
}

pub(super) struct Accuracy {
    pub(super) criterion: Criterion,
    tolerance: Tolerance,
    follows_state: bool,
    /// Added to the absolute tolerance.
    floor: f64,
    /// What that is for the state at the start of the step.
    start_floor: f64,
    per_unknown: f64,
}

impl Accuracy {
    pub(super) fn new(given: Option<Tolerance>, order: usize, unknowns: f64) -> Self {
        let follows_state = given.is_none();
        let tolerance = given.unwrap_or(Tolerance {
            relative: default_tolerance(order),
            absolute: Absolute::Same(0.0),
        });
        Self {
            criterion: Criterion::new(tolerance.relative),
            tolerance,
            follows_state,
            floor: f64::MIN_POSITIVE,
            start_floor: f64::MIN_POSITIVE,
            per_unknown: unknowns.recip(),
        }
    }

    pub(super) fn forget(&mut self) {
        self.criterion = Criterion::new(self.tolerance.relative);
    }

    /// Whether no tolerance was given, so that the absolute one follows the size of the state.
    #[inline(always)]
    pub(super) fn follows_state(&self) -> bool {
        self.follows_state
    }

    /// Tells the sum of the state's magnitudes, and how many such steps fill the span.
    #[inline(always)]
    pub(super) fn start_step(&mut self, size: f64, steps: f64) {
        self.start_floor = self.floor_for(size);
        self.floor = self.start_floor;
        self.criterion.share_among(steps);
    }

    #[inline(always)]
    fn floor_for(&self, size: f64) -> f64 {
        self.tolerance.relative * default_floor(size * self.per_unknown)
    }

    /// Lets the floor catch up with a state that has left zero, which a `residual` of more than the
    /// state itself is a sign of.
    #[inline(always)]
    pub(super) fn catch_up<V: State>(
        &mut self,
        context: &mut Context<'_, impl State>,
        y: &V,
        residual: f64,
    ) -> Result<()> {
        if self.follows_state && residual * self.tolerance.relative.powi(2) > 1.0 {
            let [size] = context.sum([magnitude::<V>(y.values())])?;
            let floor = self.floor_for(size);
            if floor.is_finite() {
                self.floor = self.start_floor.max(floor);
            }
        }
        Ok(())
    }

    /// Forgets the size of an iterate that is being given up.
    pub(super) fn fall_back(&mut self) {
        self.floor = self.start_floor;
    }

    /// This part's share of the mean squares of `terms(inputs, y)`, in units of the tolerance at `y`.
    #[inline(always)]
    pub(super) fn sizes<V: State, const K: usize>(
        &self,
        [a, b, c]: [&V; 3],
        y: &V,
        terms: impl Fn([f64; 3], f64) -> [f64; K] + Copy + 'static,
    ) -> [f64; K] {
        let (relative, floor) = (self.tolerance.relative, self.floor);
        let weighed = move |inputs: [f64; 3], y: f64, weight: f64| {
            let mut squares = terms(inputs, y);
            for term in &mut squares {
                *term = (*term * weight) * (*term * weight);
            }
            squares
        };
        let squares = move |inputs: [f64; 3], y: f64, absolute: f64| {
            weighed(inputs, y, (relative * y.abs() + (absolute + floor)).recip())
        };
        let [a, b, c, y] = [a.values(), b.values(), c.values(), y.values()];
        let mut totals = match &self.tolerance.absolute {
            _ if V::COMPLEX => {
                let mut totals = [0.0; K];
                for (index, &own) in as_complex(y).iter().enumerate() {
                    let weight = self.tolerance.for_part(index, modulus(own), floor).recip();
                    for at in [2 * index, 2 * index + 1] {
                        let terms = weighed([a[at], b[at], c[at]], y[at], weight);
                        (0..K).for_each(|term| totals[term] += terms[term]);
                    }
                }
                totals
            }
            &Absolute::Same(same) => sums::<V, 4, K>([a, b, c, y], move |[a, b, c, y]| {
                squares([a, b, c], y, same)
            }),
            Absolute::Each(each) => {
                sums::<V, 5, K>([a, b, c, y, each], move |[a, b, c, y, own]| {
                    squares([a, b, c], y, own)
                })
            }
        };
        for total in &mut totals {
            *total *= self.per_unknown;
        }
        totals
    }

    /// The same for one vector.
    #[inline(always)]
    pub(super) fn size<V: State>(&self, x: &V, y: &V) -> f64 {
        self.sizes([x; 3], y, |[x, ..], _| [x])[0]
    }

    /// Writes what each component of `y` may be off by.
    pub(super) fn allowances<V: State>(&self, y: &V, out: &mut V) {
        let (relative, floor) = (self.tolerance.relative, self.floor);
        let (y, out) = (y.values(), out.values_mut());
        match &self.tolerance.absolute {
            _ if V::COMPLEX => {
                for (index, (out, &y)) in as_complex_mut(out)
                    .iter_mut()
                    .zip(as_complex(y))
                    .enumerate()
                {
                    out.re = self.tolerance.for_part(index, modulus(y), floor);
                    out.im = out.re;
                }
            }
            &Absolute::Same(same) => {
                update::<V, 1>(out, [y], move |_, [y]| relative * y.abs() + (same + floor));
            }
            Absolute::Each(each) => update::<V, 2>(out, [y, each], move |_, [y, own]| {
                relative * y.abs() + (own + floor)
            }),
        }
    }

    /// Takes a `correction` of this `size`, which a new Jacobian no longer shrinks, for rounding if
    /// it is small enough to be that.
    #[inline(always)]
    pub(super) fn learn_noise<V: State>(
        &mut self,
        context: &mut Context<'_, impl State>,
        y: &V,
        correction: &V,
        size: f64,
    ) -> Result<()> {
        let [moved, whole] = context.sum([
            magnitude::<V>(correction.values()),
            magnitude::<V>(y.values()),
        ])?;
        let small_in_each = size.sqrt() * self.tolerance.relative <= LOOSEST_ROUNDING;
        if size <= 1e-6
            || small_in_each && moved <= LOOSEST_ROUNDING * whole
            || self.follows_state && moved <= TIGHTEST_TOLERANCE * whole
        {
            self.criterion.raise_noise(size);
        }
        Ok(())
    }
}
