//! How far `Z` may itself be off.
//!
//! The errors of `Z` are carried along by the same flow as those of the run, so each is booked as a
//! share of the run's error at the time. That holds while the run's error keeps its level. Where it
//! has not, or is too large for the flow to be linear, only a second sweep can tell.

use super::doubt::RELIABLE_SHARE;
use super::scale::{ROUNDING, Scale};
use crate::vector::blocks::{Block, for_blocks};

/// An error that has grown this far above its level has been amplified, and so may rounding.
const LARGE_GROWTH: f64 = 100.0;
/// An error that is large at fewer of the nodes is only that of a spike's timing.
const BRIEFLY: f64 = 0.1;
/// Two sweeps with errors of random sign may by luck agree this much better than they are right.
pub(crate) const LUCKY_AGREEMENT: f64 = 10.0;

/// What steps add to the error of `Z`, in shares of the scale.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) steps: usize,
    /// What iterations leave has one sign, and adds up.
    pub(super) iteration: f64,
    /// Errors at kinks have either sign, so their squares add up.
    pub(super) truncation_squares: f64,
    /// Those of smooth steps that the defect keeps short do not: they damp or delay one mode.
    pub(super) drift: f64,
    /// That of the last step alone.
    pub(super) passing: f64,
}

impl Entry {
    pub(super) fn add(&mut self, later: Self) {
        self.steps += later.steps;
        self.iteration += later.iteration;
        self.truncation_squares += later.truncation_squares;
        self.drift += later.drift;
        self.passing = later.passing;
    }

    /// Two standard deviations of the truncation are counted.
    fn lasting(self) -> f64 {
        self.iteration + self.drift + 2.0 * self.truncation_squares.sqrt()
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    total: Entry,
    /// The nodes whose error is above rounding, the sum of its logarithms, and those where it is large.
    nodes: f64,
    logarithms: f64,
    large: f64,
    /// The sum of squares of each step's rounding, in the run's units.
    rounding_squares: f64,
    /// The sum of the rounding of the time, which can have the same sign in every step.
    jitter: f64,
    /// The largest magnitude that each component has had.
    peaks: Vec<f64>,
}

impl Ledger {
    pub(super) fn new(initial: &[f64]) -> Self {
        Self {
            peaks: initial.iter().map(|value| value.abs()).collect(),
            ..Self::default()
        }
    }

    /// Books a step of the run, which ended at `z`.
    pub(super) fn book(&mut self, entry: Entry, scale: &Scale, z: &[f64]) {
        self.total.add(entry);
        self.rounding_squares += entry.steps as f64 * scale.rounding().powi(2);
        self.jitter += scale.jitter;
        if scale.typical + scale.base > scale.rounding() {
            self.nodes += 1.0;
            self.logarithms += (scale.typical + scale.base).ln();
            self.large += f64::from(scale.is_large());
        }
        let peaks = &mut self.peaks[..];
        for_blocks!([z, peaks], |at, W, _| {
            let peak = Block::<W>::load(z, at).abs().max(Block::load(peaks, at));
            peak.store(peaks, at);
        });
    }

    /// Books the `rounding` of a root's time, on one side of which `Z` has this `slope`.
    pub(super) fn book_root(&mut self, scale: &Scale, slope: &[f64], rounding: f64) {
        let (units, absolute, peaks) = (&scale.units, &scale.units.absolute[..], &self.peaks[..]);
        let [speed] = for_blocks!([slope, absolute, peaks] -> [speeds], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            speeds.add((load(slope) / units.at(load(peaks), load(absolute))).square());
        });
        self.rounding_squares += speed * rounding * rounding;
    }

    /// The geometric mean of the typical scale so far.
    fn level(&self) -> f64 {
        if self.nodes > 0.0 {
            (self.logarithms / self.nodes).exp()
        } else {
            0.0
        }
    }

    pub(super) fn rounding(&self) -> f64 {
        self.rounding_squares.sqrt()
    }

    /// Whether rounding alone rules out a reliable error.
    pub(super) fn is_at_rounding(&self, scale: &Scale) -> bool {
        self.rounding() >= RELIABLE_SHARE * scale.typical
    }

    /// Whether that of the time may.
    pub(super) fn has_jitter(&self, scale: &Scale) -> bool {
        self.jitter > RELIABLE_SHARE * scale.typical
    }

    /// The share of the run's error by which `Z` is likely to be off.
    pub(super) fn share(&self) -> f64 {
        self.total.lasting() + self.total.passing
    }

    pub(super) fn was_large(&self, scale: &Scale) -> bool {
        scale.is_large() || self.large > BRIEFLY * self.nodes
    }

    /// Whether the flow may have treated the errors of `Z` and of the run differently.
    pub(super) fn is_out_of_its_depth(&self, scale: &Scale) -> bool {
        self.was_large(scale) || scale.typical > LARGE_GROWTH * self.level()
    }

    /// Writes each component's uncertainty, given what a `coarser` sweep found, if there was one.
    ///
    /// An error below its level may have cancelled, which that of `Z` need not have, and the rounding
    /// of a larger state need not have decayed. Two sweeps that agree rule these out.
    pub(super) fn uncertainty(
        &self,
        scale: &Scale,
        z: &[f64],
        coarser: Option<&[f64]>,
        out: &mut [f64],
    ) {
        let (lasting, passing) = (self.total.lasting(), self.total.passing);
        let (typical, rounding) = (scale.typical, self.rounding());
        let checks = coarser.is_some();
        let unseen = match checks && self.is_out_of_its_depth(scale) {
            true => f64::INFINITY,
            false => {
                lasting * (self.level() - typical).max(0.0) + passing * scale.base + self.jitter
            }
        };
        let undecayed = ROUNDING * (self.total.steps as f64).sqrt();
        let (units, absolute, errors) = (&scale.units, &scale.units.absolute[..], &scale.error[..]);
        let (peaks, coarser) = (&self.peaks[..], coarser.unwrap_or(z));
        for_blocks!([z, absolute, errors, peaks, coarser, out], |at, W, _| {
            let load = |values: &[f64]| Block::<W>::load(values, at);
            let unit = units.at(load(z), load(absolute));
            let likely =
                load(errors).abs().max(unit * typical) * (lasting + passing) + unit * rounding;
            let mut possible = unit * unseen + load(peaks) * undecayed;
            if checks {
                let moved = (load(z) - load(coarser)).abs();
                possible = moved + possible.min(moved * LUCKY_AGREEMENT);
            }
            (likely + possible).store(out, at);
        });
    }
}

/// This part's sum of squares of the `uncertainty`, as a share of each component's error or of the
/// typical one, whichever is larger.
pub(super) fn relative_squares(scale: &Scale, z: &[f64], uncertainty: &[f64]) -> [f64; 1] {
    let (units, absolute, errors) = (&scale.units, &scale.units.absolute[..], &scale.error[..]);
    for_blocks!([z, absolute, errors, uncertainty] -> [squares], |at, W, _| {
        let load = |values: &[f64]| Block::<W>::load(values, at);
        let typical = units.at(load(z), load(absolute)) * scale.typical;
        squares.add((load(uncertainty) / load(errors).abs().max(typical)).square());
    })
}
