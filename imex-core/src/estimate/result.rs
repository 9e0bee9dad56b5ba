//! An estimate, as the caller reads it.

use crate::problem::Stats;
use crate::reference::Doubt;
use crate::vector::State;

/// An error, split as Chaudhry, Collins and Shadid split it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contribution(pub(crate) [f64; 3]);

impl Contribution {
    /// E1: from the polynomial degree of the solution in time.
    pub fn discretization(&self) -> f64 {
        self.0[0]
    }

    /// E2: from the quadrature of the explicit term.
    pub fn explicit(&self) -> f64 {
        self.0[1]
    }

    /// E3: from the quadrature of the implicit term.
    pub fn implicit(&self) -> f64 {
        self.0[2]
    }

    /// E1 + E2 + E3.
    pub fn total(&self) -> f64 {
        self.0.iter().sum()
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|term| self.0[term] + other.0[term]))
    }

    /// The total with no cancellation.
    pub(super) fn magnitude(self) -> f64 {
        self.0.iter().map(|term| term.abs()).sum()
    }
}

/// A computed quantity of interest and its error: the exact quantity is about `value + error`.
///
/// It prints as a short report.
#[derive(Clone, Debug)]
pub struct Estimate<V> {
    pub(super) value: f64,
    /// Kept apart from its terms, which can be far larger.
    pub(super) error: f64,
    pub(super) total: Contribution,
    pub(super) uncertainty: f64,
    pub(super) rounding: f64,
    pub(super) doubt: Option<Doubt>,
    pub(super) settled: bool,
    pub(super) gradient_is_reliable: bool,
    pub(super) iteration: f64,
    pub(super) times: Vec<f64>,
    pub(super) by_step: Vec<Contribution>,
    pub(super) by_block: Vec<(String, Contribution)>,
    pub(super) gradient: V,
    pub(super) parameter_gradient: Vec<f64>,
    /// Node by node, last first.
    pub(super) adjoint: Option<Vec<f64>>,
    pub(super) stats: Stats,
}

impl<V: State> Estimate<V> {
    pub(crate) fn map<W>(self, convert: fn(&V) -> W) -> Estimate<W> {
        Estimate {
            value: self.value,
            error: self.error,
            total: self.total,
            uncertainty: self.uncertainty,
            rounding: self.rounding,
            doubt: self.doubt,
            settled: self.settled,
            gradient_is_reliable: self.gradient_is_reliable,
            iteration: self.iteration,
            times: self.times,
            by_step: self.by_step,
            by_block: self.by_block,
            gradient: convert(&self.gradient),
            parameter_gradient: self.parameter_gradient,
            adjoint: self.adjoint,
            stats: self.stats,
        }
    }

    /// The quantity for the computed solution. An integral is over its
    /// [finite element function](crate::Solution::galerkin).
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The exact quantity less [`value`](Self::value), as estimated.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// `value + error`, which is usually far closer to the exact quantity.
    pub fn corrected(&self) -> f64 {
        self.value + self.error()
    }

    /// E1: the part of the error from the polynomial degree of the solution in time.
    pub fn discretization(&self) -> f64 {
        self.total.discretization()
    }

    /// E2: the part from the quadrature of the explicit term.
    pub fn explicit(&self) -> f64 {
        self.total.explicit()
    }

    /// E3: the part from the quadrature of the implicit term, and from solving its stages.
    pub fn implicit(&self) -> f64 {
        self.total.implicit()
    }

    /// The part of E3 that is due to stopping Newton's iteration, as it shows in the final state.
    pub fn iteration_error(&self) -> f64 {
        self.iteration
    }

    /// How far [`error`](Self::error) may itself be off, by the estimator's own checks. It is
    /// usually pessimistic, but is no proof.
    pub fn uncertainty(&self) -> f64 {
        self.uncertainty
    }

    /// The part of the uncertainty that no mesh removes.
    pub(crate) fn rounding(&self) -> f64 {
        self.rounding
    }

    /// Whether the [uncertainty](Self::uncertainty) is at most a quarter of the error, and any gradient
    /// by parameters is [reliable](Self::gradient_is_reliable).
    pub fn is_reliable(&self) -> bool {
        self.doubt.is_none()
    }

    /// The reason, if it is not [reliable](Self::is_reliable).
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }

    /// Whether E1, E2 and E3 would each stay as they are with finer adjoint steps. Their total
    /// settles long before they do.
    pub fn split_is_settled(&self) -> bool {
        self.settled
    }

    /// The nodes of the mesh: step `n` runs from `mesh()[n]` to `mesh()[n + 1]`.
    pub fn mesh(&self) -> &[f64] {
        &self.times
    }

    /// What each step adds to the error.
    pub fn by_step(&self) -> &[Contribution] {
        &self.by_step
    }

    /// What arises in each [block](crate::EstimateOptions::block)'s equations. The second-order
    /// part of a nonlinear quantity's error belongs to no block.
    pub fn by_block(&self) -> impl ExactSizeIterator<Item = (&str, Contribution)> {
        self.by_block
            .iter()
            .map(|(name, contribution)| (name.as_str(), *contribution))
    }

    /// The block of this name, if there is one.
    pub fn block(&self, name: &str) -> Option<Contribution> {
        self.by_block()
            .find(|block| block.0 == name)
            .map(|block| block.1)
    }

    /// The gradient of the exact quantity with respect to the initial state.
    pub fn gradient(&self) -> &V {
        &self.gradient
    }

    /// The gradient with respect to the quantity's [parameters](crate::Qoi::with_parameters), which
    /// is empty if it has none.
    pub fn parameter_gradient(&self) -> &[f64] {
        &self.parameter_gradient
    }

    /// Whether both gradients are right to about 0.3%, by the estimator's own checks. That by the initial
    /// state is judged as a vector, and that by a parameter beside its integral with no cancellation.
    /// They are not where a term switches with the state, or where the adjoint could not be resolved
    /// within its [limit on work](crate::EstimateOptions::extra_digits).
    pub fn gradient_is_reliable(&self) -> bool {
        self.gradient_is_reliable
    }

    /// The adjoint at `mesh()[node]`, if it was [kept](crate::EstimateOptions::keep_adjoint): the
    /// gradient of the quantity with respect to the state there.
    pub fn adjoint(&self, node: usize) -> Option<&[f64]> {
        let len = self.gradient.values().len();
        let from_end = (self.times.len() - 1).checked_sub(node)?;
        Some(&self.adjoint.as_ref()?[from_end * len..][..len])
    }

    /// The work of the sweeps, which all quantities estimated together share.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}
