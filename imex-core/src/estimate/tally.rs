//! What a stretch of time adds to one estimate.

use std::ops::AddAssign;

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    /// E1, E2 and E3.
    pub(super) terms: [f64; 3],
    /// The same for each block, and for the components in none. Empty with no blocks.
    pub(super) blocks: Vec<[f64; 3]>,
    pub(super) value: f64,
    pub(super) parameter_gradient: Vec<f64>,
    /// The quantity for the companion, less that for the solution.
    pub(super) companion_gain: f64,
    /// The neglected second-order term: with its signs, and without.
    pub(super) second_order: [f64; 2],
    /// The sum of squares of rounding errors.
    pub(super) rounding_squares: f64,
    /// How much finer adjoint steps could still change the total, and the split.
    pub(super) unresolved: f64,
    pub(super) unsettled: f64,
}

impl Tally {
    pub(super) fn error(&self) -> f64 {
        self.terms.iter().sum()
    }
}

pub(super) fn add_to(totals: &mut [f64], more: &[f64]) {
    totals
        .iter_mut()
        .zip(more)
        .for_each(|(total, more)| *total += more);
}

impl AddAssign<&Self> for Tally {
    fn add_assign(&mut self, other: &Self) {
        self.blocks
            .resize(self.blocks.len().max(other.blocks.len()), [0.0; 3]);
        self.parameter_gradient.resize(
            self.parameter_gradient
                .len()
                .max(other.parameter_gradient.len()),
            0.0,
        );
        add_to(&mut self.terms, &other.terms);
        add_to(self.blocks.as_flattened_mut(), other.blocks.as_flattened());
        add_to(&mut self.parameter_gradient, &other.parameter_gradient);
        add_to(&mut self.second_order, &other.second_order);
        self.value += other.value;
        self.companion_gain += other.companion_gain;
        self.rounding_squares += other.rounding_squares;
        self.unresolved += other.unresolved;
        self.unsettled += other.unsettled;
    }
}
