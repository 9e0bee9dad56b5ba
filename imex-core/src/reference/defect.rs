//! The local error of a step, from how far its polynomial misses the slope at its start.
//!
//! That one test finds layers, kinks, switches and ringing.

use std::array::from_fn;

use super::equation::Equation;
use super::radau::RADAU;
use crate::error::Result;
use crate::vector::blocks::{Block, for_blocks, four};

/// A jump in the slope costs at most this share of the step times the defect.
const ERROR_AT_A_JUMP: f64 = 0.6;
/// And it leaves a defect of at least this share of the slope's leading coefficient. Both follow from
/// the nodes, with the jump between the last two.
const DEFECT_AT_A_JUMP: f64 = 1.0 / 35.0;
/// A small kink hides in that coefficient, but not beside the step before: a smooth solution's
/// defect does not rise by a digit at once.
const RISE_AT_A_KINK: f64 = 10.0;

/// What the defect says of a step, in shares of the scale.
#[derive(Clone, Copy, Default)]
pub(super) struct Truncation {
    /// The error that stays in the solution.
    pub(super) lasting: f64,
    /// The error between the nodes, which is also that of stiff components until the next step.
    pub(super) passing: f64,
    /// Whether the defect is too small for that of a jump or a kink.
    pub(super) is_smooth: bool,
}

impl Truncation {
    /// In units of what is `allowed`.
    pub(super) fn beside(self, allowed: Self) -> f64 {
        let (lasting, passing) = (
            self.lasting / allowed.lasting,
            self.passing / allowed.passing,
        );
        if lasting > passing { lasting } else { passing }
    }
}

/// A step with this many times its defect to spare is followed by one twice as long. The defect
/// grows 32 times, but the first is seldom as large as it may be.
pub(super) const ROOM_TO_DOUBLE: f64 = 16.0;

pub(super) struct Defect {
    /// The slope at the start of the step, and at its end.
    slopes: [Vec<f64>; 2],
    is_known: bool,
    /// The defect of the step before, and of this one, each times its step.
    defects: [Vec<f64>; 2],
    last_step: Option<f64>,
}

/// What is left of the step before.
#[derive(Clone)]
pub(super) struct DefectMark {
    slope: Vec<f64>,
    defect: Vec<f64>,
    is_known: bool,
    last_step: Option<f64>,
}

impl Defect {
    pub(super) fn new(len: usize) -> Self {
        Self {
            slopes: from_fn(|_| vec![0.0; len]),
            is_known: false,
            defects: from_fn(|_| vec![0.0; len]),
            last_step: None,
        }
    }

    pub(super) fn mark(&self) -> DefectMark {
        DefectMark {
            slope: self.slopes[0].clone(),
            defect: self.defects[0].clone(),
            is_known: self.is_known,
            last_step: self.last_step,
        }
    }

    pub(super) fn resume(&mut self, mark: &DefectMark) {
        self.slopes[0].copy_from_slice(&mark.slope);
        self.defects[0].copy_from_slice(&mark.defect);
        (self.is_known, self.last_step) = (mark.is_known, mark.last_step);
    }

    pub(super) fn forget(&mut self) {
        (self.is_known, self.last_step) = (false, None);
    }

    /// Whether no step has led to this one.
    pub(super) fn is_first(&self) -> bool {
        self.last_step.is_none()
    }

    /// Has the slope at `z` at hand. It overwrites the first stage.
    pub(super) fn start(&mut self, equation: &mut dyn Equation, z: &[f64], t: f64) -> Result<()> {
        if !self.is_known {
            equation.slope(t, z, &mut self.slopes[0])?;
            equation.sum(&mut [])?;
            self.is_known = true;
        }
        Ok(())
    }

    /// The slope at `z`, once it is [at hand](Self::start).
    pub(super) fn slope(&self) -> &[f64] {
        &self.slopes[0]
    }

    /// Goes on to the next step, whose first slope is the last of this one.
    pub(super) fn accept(&mut self, step: f64) {
        self.last_step = Some(step);
        self.defects.swap(0, 1);
        self.slopes.swap(0, 1);
    }

    /// Judges the solved stages of a `step` from `z`. `scratch` is two vectors long.
    pub(super) fn measure(
        &mut self,
        equation: &mut dyn Equation,
        z: &[f64],
        step: f64,
        weights: &[f64],
        scratch: &mut [f64],
        allowed: Truncation,
    ) -> Result<Truncation> {
        let (radau, values, per_step) = (&*RADAU, equation.stages().values, step.recip());
        let ([first, last], [before, now]) = (
            self.slopes.each_mut().map(Vec::as_mut_slice),
            self.defects.each_mut().map(Vec::as_mut_slice),
        );
        let sums = for_blocks!([z, values, first, last, before, now, weights] -> [defects, leading, earlier], |at, W, cpu| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let increments = four!(|stage| load(values[stage]) - load(z));
            let defect = load(first) * step - Block::mix(cpu, &radau.first_slope, increments);
            defect.store(now, at);
            (Block::mix(cpu, &radau.last_slope, increments) * per_step).store(last, at);
            defects.add((defect * load(weights)).square());
            leading.add((Block::mix(cpu, &radau.leading, increments) * load(weights)).square());
            earlier.add((load(before) * load(weights)).square());
        });
        let [defect, leading, earlier] = equation.means(sums)?.map(f64::sqrt);

        // The defect is of order 5 and the error of order 8. Each order between gains about as much
        // as the defect falls short of that of a jump or a kink.
        let expected = self
            .last_step
            .map_or(f64::INFINITY, |last| earlier * (step / last).powi(5));
        let roughness =
            (defect / (DEFECT_AT_A_JUMP * leading).min(RISE_AT_A_KINK * expected)).min(1.0);
        let judge = |defect: f64| Truncation {
            lasting: ERROR_AT_A_JUMP * defect * roughness.powi(3),
            passing: radau.eigenvalues[0].norm_sqr().sqrt() * defect,
            is_smooth: roughness < 1.0,
        };
        if ROOM_TO_DOUBLE * judge(defect).beside(allowed) <= 1.0 || !equation.shape().is_implicit {
            return Ok(judge(defect));
        }

        // A stiff component's defect is far above its error. As in RADAU5, one solve filters it.
        scratch[..z.len()].copy_from_slice(&self.defects[1]);
        scratch[z.len()..].fill(0.0);
        equation.multiply_by_mass(&mut scratch[..z.len()]);
        equation.solve(0, scratch, weights)?;
        if equation.shape().index == 2 {
            // What it says of those unknowns is the error of the step before, which no halving mends.
            (scratch.chunks_mut(z.len())).for_each(|part| equation.keep_part(part, false));
        }
        let (re, im) = scratch.split_at(z.len());
        let filtered = for_blocks!([re, im, weights] -> [squares], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            squares.add((load(re) * load(weights)).square() + (load(im) * load(weights)).square());
        });
        Ok(judge(equation.means(filtered)?[0].sqrt()))
    }
}
