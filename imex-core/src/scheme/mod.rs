//! What a scheme is.

pub(crate) mod stages;

use stages::{PerStage, Plan, Stages};

/// An IMEX Runge-Kutta pair. `tableau!` implements this.
pub trait Scheme: 'static {
    /// The name of the type.
    const NAME: &'static str;
    /// The number of stages.
    const STAGES: usize;
    /// The order of the pair.
    const ORDER: usize;
    /// The order of the embedded pair, if there is one.
    const EMBEDDED_ORDER: Option<usize>;
    /// Whether, in both parts, the first stage is the step's start and the last is its end.
    const FIRST_SAME_AS_LAST: bool;

    #[doc(hidden)]
    const PLAN: Plan;
    #[doc(hidden)]
    type PerStage<T>: PerStage<T>;
    #[doc(hidden)]
    fn step<E: Stages>(stages: &mut E) -> Result<(), E::Error>;
}
