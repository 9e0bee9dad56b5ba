//! Which substep of a step of the run to try next. Substeps are halves of halves, so that equal steps
//! share their factors.

const MAX_HALVINGS: u32 = 62;
/// A step, in its shortest substeps.
const WHOLE: u64 = 1 << MAX_HALVINGS;
/// After a longer substep has failed to converge, this many go by before it is tried again.
const PAUSE: usize = 8;

#[derive(Clone)]
pub(super) struct Halving {
    fewest: u32,
    halvings: u32,
    done: u64,
    /// Whether the substep in hand is longer than the one before, or the first of its step.
    is_venture: bool,
    pause: usize,
    /// The longest substep to start the next step with.
    limit: f64,
}

impl Halving {
    pub(super) fn new(fewest: u32) -> Self {
        Self {
            fewest,
            halvings: fewest,
            done: 0,
            is_venture: true,
            pause: 0,
            limit: f64::INFINITY,
        }
    }

    pub(super) fn start(&mut self, step: f64) {
        (self.halvings, self.done, self.is_venture) = (self.fewest, 0, true);
        while self.halvings < MAX_HALVINGS && step.abs() * self.substep().1 > self.limit {
            self.halvings += 1;
        }
    }

    pub(super) fn is_shortest(&self) -> bool {
        self.halvings == MAX_HALVINGS
    }

    pub(super) fn is_divided(&self) -> bool {
        self.halvings > self.fewest
    }

    pub(super) fn is_done(&self) -> bool {
        self.done == WHOLE
    }

    /// The start and the length of the substep in hand, as shares of the step.
    pub(super) fn substep(&self) -> (f64, f64) {
        let share = |substeps: u64| substeps as f64 / WHOLE as f64;
        (share(self.done), share(WHOLE >> self.halvings))
    }

    /// The share of the step from that substep's start to the end.
    pub(super) fn remaining(&self) -> f64 {
        (WHOLE - self.done) as f64 / WHOLE as f64
    }

    /// Goes past a substep of this `length`, which may have had `room` to be twice as long.
    pub(super) fn accept(&mut self, length: f64, room: bool) {
        self.done += WHOLE >> self.halvings;
        self.pause = self.pause.saturating_sub(1);
        let (is_divided, may_double) = (self.is_divided(), room && self.pause == 0);
        // The run's next step may be a little longer.
        self.limit = match (is_divided, may_double) {
            (false, _) => f64::INFINITY,
            (true, true) => 2.5 * length.abs(),
            (true, false) => 1.25 * length.abs(),
        };
        let is_aligned = self.done.trailing_zeros() > MAX_HALVINGS - self.halvings;
        self.is_venture = is_divided && may_double && is_aligned;
        self.halvings -= u32::from(self.is_venture);
    }

    /// Halves the substep. The defect foretells its own failures, but not that the iteration has `diverged`.
    pub(super) fn halve(&mut self, diverged: bool) {
        if std::mem::take(&mut self.is_venture) && diverged {
            self.pause = PAUSE;
        }
        self.halvings += 1;
    }

    /// Halves a substep into a layer, whose error is `excess` times too large and falls only as the length does.
    /// A layer may end sooner than that says, so the depth at most triples.
    pub(super) fn descend(&mut self, excess: f64) {
        let most = if self.done == 0 {
            2 * (self.halvings - self.fewest)
        } else {
            0
        };
        let halvings = (excess.log2() as u32).min(most).max(1);
        (self.halvings, self.is_venture) = (MAX_HALVINGS.min(self.halvings + halvings), false);
    }
}

#[cfg(test)]
mod tests {
    use super::Halving;

    /// The rejections, and the share of the step that passes, in a layer that ends at `width`.
    fn enter_layer(excess: f64, width: f64) -> (usize, f64) {
        let (mut halving, mut rejections) = (Halving::new(0), 0);
        halving.start(1.0);
        loop {
            let share = halving.substep().1;
            if share <= width || excess * share <= 1.0 {
                return (rejections, share);
            }
            halving.descend(excess * share);
            rejections += 1;
        }
    }

    #[test]
    fn a_layer_is_entered_in_few_attempts_and_not_far_too_deep() {
        assert_eq!(enter_layer(256.0, 0.0), (3, 1.0 / 256.0));
        for depth in 1..20 {
            let width = 0.5_f64.powi(depth);
            let (rejections, share) = enter_layer(f64::INFINITY, width);
            assert!(rejections <= 4 && share >= width.powi(3), "{depth}");
        }
    }
}
