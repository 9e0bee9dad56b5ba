//! What each component of `Z` is measured against: the run's error in it.
//!
//! With one norm for all, a large error would hide the others. So each component has its own error
//! for a scale, and a share of the typical one, since its own may pass through zero.

use super::equation::Equation;
use crate::error::Result;
use crate::problem::probe_pattern;
use crate::step::{Tolerance, default_floor};
use crate::vector::blocks::{Block, for_blocks};
use crate::vector::{State, as_complex, as_complex_mut, modulus};

const TYPICAL_SHARE: f64 = 0.03;
/// However wrong the run is, the scale is at most this share of `Z`, which must keep its own shape.
const MAX_SHARE_OF_STATE: f64 = 1e-2;
/// An error of this share of the state is no longer carried along linearly.
const LARGE_ERROR: f64 = 0.1;
/// What rounding leaves in a step, as a share of the state.
pub(super) const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Stands for zero where that would be divided by.
const TINY: f64 = 1e-290;

/// The run's tolerances, in which errors of unlike components are compared. A run with none has
/// those of its Newton iteration.
pub(super) struct Units {
    relative: f64,
    pub(super) absolute: Vec<f64>,
    /// For a complex state, the absolute tolerances as given. `absolute` then also holds what each
    /// part's unit lacks of that of its modulus.
    complex: Option<Vec<f64>>,
    /// Added to `absolute`.
    floor: f64,
    follows_state: bool,
    /// The most that each component's scale may be, where a quantity is known to hang on it.
    pub(super) caps: Option<Vec<f64>>,
}

impl Units {
    pub(super) fn new<V: State>(tolerance: Option<&Tolerance>, len: usize) -> Self {
        let given = tolerance.map_or(vec![0.0], |tolerance| tolerance.absolute.on_values::<V>());
        let absolute = Vec::from_iter(given.into_iter().cycle().take(len));
        Self {
            relative: tolerance.map_or(1.0, |tolerance| tolerance.relative),
            complex: V::COMPLEX.then(|| absolute.clone()),
            absolute,
            floor: TINY,
            follows_state: tolerance.is_none(),
            caps: None,
        }
    }

    fn follow_moduli(&mut self, z: &[f64]) {
        let Some(given) = &self.complex else {
            return;
        };
        let units = as_complex_mut(&mut self.absolute).iter_mut();
        for ((unit, &z), given) in units.zip(as_complex(z)).zip(as_complex(given)) {
            let size = modulus(z);
            unit.re = given.re + self.relative * (size - z.re.abs());
            unit.im = given.im + self.relative * (size - z.im.abs());
        }
    }

    /// The unit of components, from their values and their part of `absolute`.
    #[inline(always)]
    pub(super) fn at<const W: usize>(&self, z: Block<W>, absolute: Block<W>) -> Block<W> {
        z.abs() * self.relative + (absolute + self.floor)
    }
}

pub(super) struct Scale {
    pub(super) units: Units,
    /// `Z - Y`, where it was last known.
    pub(super) error: Vec<f64>,
    /// The reciprocal of each component's scale.
    pub(super) weights: Vec<f64>,
    /// The share of the scale that an iteration may leave. The scale keeps that above rounding.
    pub(super) allowance: f64,

    // The rest is in the run's units.
    /// The mean magnitudes of the error, of the error that was known before it, and of the state.
    pub(super) typical: f64,
    earlier: f64,
    pub(super) size: f64,
    /// What is added to every scale, and the most that any may be.
    pub(super) base: f64,
    pub(super) ceiling: f64,
    /// What rounding in the terms, and that of the time, leave in a step.
    pub(super) noise: f64,
    pub(super) jitter: f64,
    /// What unknowns of index 2 make of the rounding of the others, in the step in hand.
    magnified: f64,
}

/// What a scale has learnt that does not follow from the state and its error.
#[derive(Clone, Copy)]
pub(super) struct ScaleMark {
    unit: f64,
    noise: f64,
    jitter: f64,
}

impl Scale {
    pub(super) fn new(units: Units, base: f64) -> Self {
        let zeros = || vec![0.0; units.absolute.len()];
        Self {
            error: zeros(),
            weights: zeros(),
            units,
            allowance: 1.0,
            typical: 0.0,
            earlier: 0.0,
            size: 0.0,
            base,
            ceiling: f64::INFINITY,
            noise: 0.0,
            jitter: 0.0,
            magnified: 0.0,
        }
    }

    pub(super) fn mark(&self) -> ScaleMark {
        ScaleMark {
            unit: self.units.floor,
            noise: self.noise,
            jitter: self.jitter,
        }
    }

    pub(super) fn resume(&mut self, mark: ScaleMark) {
        (self.units.floor, self.noise, self.jitter) = (mark.unit, mark.noise, mark.jitter);
    }

    /// Sets the scale for `z`, or for the last stage if none is given. The error is taken from `y`,
    /// or else stays as it is.
    pub(super) fn measure(
        &mut self,
        equation: &mut dyn Equation,
        z: Option<&[f64]>,
        y: Option<&[f64]>,
    ) -> Result<()> {
        self.units
            .follow_moduli(z.unwrap_or_else(|| equation.last_stage()));
        loop {
            let sums = self.survey(z.unwrap_or_else(|| equation.last_stage()), y);
            let magnitude;
            [self.typical, self.earlier, self.size, magnitude] = equation.means(sums)?;
            let floor = default_floor(magnitude);
            if !(self.units.follows_state
                && (floor > 2.0 * self.units.floor || floor < 0.5 * self.units.floor))
            {
                break;
            }
            self.units.floor = floor;
        }
        self.weigh(z.unwrap_or_else(|| equation.last_stage()));
        Ok(())
    }

    fn survey(&mut self, z: &[f64], y: Option<&[f64]>) -> [f64; 4] {
        let (units, absolute, kept) = (&self.units, &self.units.absolute[..], &mut self.error[..]);
        let (renews, y) = (y.is_some(), y.unwrap_or(z));
        for_blocks!([z, y, absolute, kept] -> [errors, earlier, sizes, magnitudes], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let (z, before) = (load(z), load(kept));
            let error = if renews { z - load(y) } else { before };
            error.store(kept, at);
            let per_unit = Block::splat(1.0) / units.at(z, load(absolute));
            errors.add(error.abs() * per_unit);
            earlier.add(before.abs() * per_unit);
            sizes.add(z.abs() * per_unit);
            magnitudes.add(z.abs());
        })
    }

    pub(super) fn weigh(&mut self, z: &[f64]) {
        let (shared, size, ceiling) = (
            TYPICAL_SHARE * self.typical + self.base,
            self.size,
            self.ceiling,
        );
        let [own_floor, floor] = [ROUNDING, self.rounding()].map(|floor| floor / self.allowance);
        let (units, absolute) = (&self.units, &self.units.absolute[..]);
        let (errors, weights) = (&self.error[..], &mut self.weights[..]);
        let (is_capped, caps) = (units.caps.is_some(), units.caps.as_deref().unwrap_or(z));
        for_blocks!([z, absolute, errors, caps, weights], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let (z, unit) = (load(z).abs(), units.at(load(z), load(absolute)));
            let mut most = ((z + unit * size) * MAX_SHARE_OF_STATE).min(unit * ceiling);
            if is_capped {
                most = most.min(load(caps));
            }
            let scale =
                (load(errors).abs() + unit * shared).min(most) + z * own_floor + unit * floor;
            (Block::splat(1.0) / (scale + TINY)).store(weights, at);
        });
    }

    /// Finds what a step with the factors in hand makes of the rounding of `z`. `scratch` is two vectors long.
    pub(super) fn magnify_rounding(
        &mut self,
        equation: &mut dyn Equation,
        z: &[f64],
        scratch: &mut [f64],
    ) -> Result<()> {
        scratch.fill(0.0);
        for (index, (moved, z)) in scratch.iter_mut().zip(z).enumerate() {
            *moved = z * probe_pattern(index);
        }
        equation.multiply_by_mass(&mut scratch[..z.len()]);
        equation.solve(0, scratch, &self.weights)?;
        let (units, absolute, (re, im)) = (
            &self.units,
            &self.units.absolute[..],
            scratch.split_at(z.len()),
        );
        let squares = for_blocks!([z, absolute, re, im] -> [squares], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            squares.add(((load(re).abs() + load(im).abs()) / units.at(load(z), load(absolute))).square());
        });
        self.magnified = ROUNDING * equation.means(squares)?[0].sqrt();
        self.weigh(z);
        Ok(())
    }

    /// Whether the run is so far off that it says nothing of where `Z` goes.
    pub(super) fn is_large(&self) -> bool {
        let tolerance = f64::from(!self.units.follows_state);
        self.typical > LARGE_ERROR * self.size.max(tolerance)
    }

    /// What rounding leaves in a component of typical size.
    pub(super) fn rounding(&self) -> f64 {
        ROUNDING * self.size + self.noise + self.jitter + self.magnified
    }

    /// By how much the last measurement lowered the scale, if it did.
    pub(super) fn shrinkage(&self) -> f64 {
        (self.for_error(self.earlier) / self.for_error(self.typical)).max(1.0)
    }

    /// The scale of a component with no error of its own.
    pub(super) fn least(&self) -> f64 {
        self.for_error(TYPICAL_SHARE * self.typical)
    }

    fn for_error(&self, error: f64) -> f64 {
        (error + self.base)
            .min(self.ceiling)
            .min(MAX_SHARE_OF_STATE * self.size)
            + self.rounding() / self.allowance
    }
}
