//! When the Jacobian is evaluated again.

/// A Jacobian is kept until the corrections that a new one might have saved would have paid for it,
/// which at worst doubles the least possible work.
pub(crate) struct Renewal {
    /// Of a Jacobian and its factors, in iterations.
    cost: f64,
    /// The fewest corrections that a stage has taken with this Jacobian.
    fewest: usize,
    /// Those that stages have taken beyond that.
    wasted: usize,
    /// The `gamma` for which it was evaluated, or zero when it is due.
    gamma: f64,
    /// Whether it was evaluated for the stage in hand.
    fresh: bool,
}

/// A Jacobian's errors count in proportion to the step, those of its differences too. A step that
/// has grown this much needs new factors anyway, and it does so only a few times in a run.
const MAX_GROWTH: f64 = 4.0;

impl Renewal {
    pub(crate) fn new(cost: f64) -> Self {
        Self {
            cost,
            fewest: usize::MAX,
            wasted: 0,
            gamma: 0.0,
            fresh: false,
        }
    }

    pub(crate) fn cost(&self) -> f64 {
        self.cost
    }

    pub(crate) fn demand(&mut self) {
        self.gamma = 0.0;
    }

    pub(crate) fn is_due(&self, gamma: f64) -> bool {
        gamma.abs() >= MAX_GROWTH * self.gamma.abs()
    }

    pub(crate) fn renewed(&mut self, gamma: f64) {
        *self = Self {
            gamma,
            fresh: true,
            ..Self::new(self.cost)
        };
    }

    pub(crate) fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// Counts a solved stage.
    #[inline(always)]
    pub(crate) fn charge(&mut self, corrections: usize) {
        self.fewest = self.fewest.min(corrections);
        self.wasted += corrections - self.fewest;
        self.fresh = false;
    }

    pub(crate) fn is_paid_for(&self) -> bool {
        self.wasted as f64 >= self.cost
    }
}
