//! What the caller did to a run by hand, as far as making it again needs that.

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ByHand {
    /// In order.
    stretches: Vec<Stretch>,
    pub(crate) has_changed_state: bool,
    /// The number of steps before each checkpoint, in order.
    checkpoints: Vec<usize>,
}

/// Steps in a row that were all asked to have one length.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Stretch {
    steps: std::ops::Range<usize>,
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::number"))]
    length: f64,
}

impl ByHand {
    pub(super) fn has_steps(&self) -> bool {
        !self.stretches.is_empty()
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.has_steps() && !self.has_changed_state && self.checkpoints.is_empty()
    }

    pub(super) fn note_checkpoint(&mut self, steps: usize) {
        if self.checkpoints.last() != Some(&steps) {
            self.checkpoints.push(steps);
        }
    }

    pub(super) fn has_checkpoint(&self, steps: usize) -> bool {
        self.checkpoints.binary_search(&steps).is_ok()
    }

    /// Notes the `length` that was asked of the step of this number.
    pub(super) fn note(&mut self, step: usize, length: f64) {
        match self.stretches.last_mut() {
            Some(last) if last.steps.end == step && last.length == length => last.steps.end += 1,
            _ => self.stretches.push(Stretch {
                steps: step..step + 1,
                length,
            }),
        }
    }

    /// The length that was asked of the step of this number, if one was.
    pub(super) fn length(&self, step: usize) -> Option<f64> {
        let next = self.stretches.partition_point(|own| own.steps.end <= step);
        let own = self
            .stretches
            .get(next)
            .filter(|own| own.steps.contains(&step));
        own.map(|own| own.length)
    }
}
