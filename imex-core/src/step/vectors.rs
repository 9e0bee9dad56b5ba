//! The vectors that a step works on.

/// `L` is a list of them, with one for each stage.
pub(super) struct Vectors<V, L = Vec<V>> {
    pub(super) y: V,
    /// Scratch for Newton's corrections, until the step's result is written.
    pub(super) next: V,
    /// The known part of a stage equation; after the stages, the local error.
    pub(super) z: V,
    pub(super) stage: V,
    /// Room for the residual of a stage that iterates.
    pub(super) residual: V,
    /// What the last stage's slope of `g` was in the attempt before, if stages iterate on a long state.
    pub(super) retired: V,
    pub(super) f: L,
    pub(super) g: L,
}
