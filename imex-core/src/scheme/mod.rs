//! What a scheme is.

mod declare;
mod interpolation;
pub(crate) mod stages;
mod tableau;

use nalgebra::Complex;

pub use interpolation::Interpolation;
use stages::{PerStage, Plan, Stages};
pub use tableau::Tableau;

/// What generated code names. None of it is public API.
pub(crate) mod private {
    pub use imex_macros::tableau;

    pub use super::stages::{MAX_GALERKIN_DEGREE, Need, PerStage, Plan, Stage, Stages, Weighted};
    pub use super::tableau::{Butcher, pair};
}

/// An IMEX Runge-Kutta pair. [`tableau!`](crate::tableau) implements this; do not do so by hand.
///
/// Every constant is computed from the coefficients. Orders are found up to 6.
///
/// ```
/// use imex_core::{Scheme, schemes::Ark436L2Sa};
///
/// assert_eq!((Ark436L2Sa::ORDER, Ark436L2Sa::EMBEDDED_ORDER), (4, Some(3)));
/// assert!(Ark436L2Sa::L_STABLE);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an IMEX Runge-Kutta scheme",
    label = "not a scheme",
    note = "take one from `imex_core::schemes`, or declare one with `imex_core::tableau!`"
)]
pub trait Scheme: 'static {
    /// The name of the type.
    const NAME: &'static str;
    /// The number of stages.
    const STAGES: usize;
    /// The order of the pair.
    const ORDER: usize;
    /// The order of the explicit part alone.
    const EXPLICIT_ORDER: usize;
    /// The order of the implicit part alone.
    const IMPLICIT_ORDER: usize;
    /// The order of the embedded pair, if there is one.
    const EMBEDDED_ORDER: Option<usize>;
    /// The order of the polynomial that [`DenseOutput::Interpolant`](crate::DenseOutput::Interpolant) chooses:
    /// the highest that the step's slopes allow while it stays bounded on stiff components. It adds an error of
    /// one order more, since that is made only once.
    const INTERPOLANT_ORDER: usize;
    /// The stage order of the implicit part. That of an explicit part is always one.
    const STAGE_ORDER: usize;
    /// Whether, in both parts, the first stage is the step's start and the last is its end.
    const FIRST_SAME_AS_LAST: bool;
    /// Whether the implicit weights are the last row of `B`.
    const STIFFLY_ACCURATE: bool;
    /// The highest index of the constraints of a singular mass matrix that it suits: 0, 1 or 2.
    ///
    /// Index 1 takes a stiffly accurate implicit part. Index 2 also takes an explicit part that ends on the last
    /// stage, a solve in every stage after the first, and `|R_INFINITY| < 1`.
    const MAX_DAE_INDEX: usize;
    /// The limit of the implicit part's stability function, or infinity if that is unbounded.
    const R_INFINITY: f64;
    /// Whether the implicit part has `|R| <= 1`, and so no pole, in the left half-plane.
    const A_STABLE: bool;
    /// Whether the implicit part is A-stable with [`R_INFINITY`](Self::R_INFINITY) zero.
    const L_STABLE: bool;
    /// The largest `y` up to which the explicit part has `|R(iy)| <= 1`. A step `k` is stable for
    /// explicit waves of frequencies up to this over `k`. It is zero if the longest waves grow at all.
    const IMAGINARY_STABILITY_LIMIT: f64;
    /// The largest `x` up to which the explicit part has `|R(-x)| <= 1`.
    const REAL_STABILITY_LIMIT: f64;
    /// The explicit part keeps any convex bound that Euler's method keeps, for steps up to this many
    /// times Euler's. It is zero if that part is not strong-stability preserving.
    const SSP_COEFFICIENT: f64;
    /// The coefficients.
    const TABLEAU: Tableau;

    /// The stability function: the factor by which a step of length `k` multiplies `y` when
    /// `f = a y` and `g = b y`, with `z_explicit = k a` and `z_implicit = k b`.
    ///
    /// It is not finite where a stage equation is singular.
    ///
    /// ```
    /// use imex_core::{Scheme, nalgebra::Complex, schemes::Ars111};
    ///
    /// let r = Ars111::stability(Complex::new(0.0, 1.0), Complex::new(-3.0, 0.0));
    /// assert_eq!(r, Complex::new(0.25, 0.25)); // (1 + z_explicit) / (1 - z_implicit)
    /// ```
    fn stability(z_explicit: Complex<f64>, z_implicit: Complex<f64>) -> Complex<f64> {
        let mut stages = Self::PerStage::from_fn(|_| Complex::default());
        Self::TABLEAU.stability(z_explicit, z_implicit, stages.as_mut())
    }

    #[doc(hidden)]
    const PLAN: Plan;
    #[doc(hidden)]
    type PerStage<T>: PerStage<T>;
    #[doc(hidden)]
    fn step<E: Stages>(stages: &mut E) -> Result<(), E::Error>;
}
