//! The vectors that a step works on.

use crate::scheme::Scheme;
use crate::scheme::stages::PerStage;
use crate::vector::State;

pub(super) struct Vectors<S: Scheme, V> {
    pub(super) y: V,
    /// Scratch for Newton's corrections, until the step's result is written.
    pub(super) next: V,
    /// The known part of a stage equation; after the stages, the local error.
    pub(super) z: V,
    pub(super) stage: V,
    pub(super) f: S::PerStage<V>,
    pub(super) g: S::PerStage<V>,
}

impl<S: Scheme, V: State> Vectors<S, V> {
    #[inline(always)]
    pub(super) fn duplicate(&self) -> Self {
        let [y, next, z, stage] = [&self.y, &self.next, &self.z, &self.stage].map(V::clone);
        let [f, g] = [&self.f, &self.g]
            .map(|slopes| PerStage::from_fn(|index| slopes.as_ref()[index].clone()));
        Self {
            y,
            next,
            z,
            stage,
            f,
            g,
        }
    }
}
