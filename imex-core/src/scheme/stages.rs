//! The contract between the code that `tableau!` generates and the steppers that run it.

/// A stage's index and the coefficient of its slope. Zero coefficients are never listed.
pub type Weighted = (usize, f64);

/// When a stage's slope is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// By nothing.
    Never,
    /// Only on the way to the embedded error estimate.
    ForError,
    /// On the way to the next state, or because its own weight is not zero.
    Always,
}

/// The constants of one stage.
#[derive(Clone, Copy, Debug)]
pub struct Stage {
    /// Its position, from zero.
    pub index: usize,
    /// The explicit node.
    pub c: f64,
    /// The implicit node.
    pub d: f64,
    /// The diagonal entry of `B`; zero when the stage needs no solve.
    pub diagonal: f64,
    /// Which of the scheme's distinct nonzero diagonal entries this is; zero when there is none.
    pub slot: usize,
    /// When `f` at this stage is read.
    pub f: Need,
    /// When `g` at this stage is read by another stage or by the weights.
    pub g: Need,
}

/// What a generated step calls: `stage` for every stage in order, then `error` if the scheme has
/// embedded weights, then `finish`.
pub trait Stages {
    /// Why a stage failed.
    type Error;

    /// Finds `Y = y + k (sum of f + sum of g) + k diagonal g(Y)` and its slopes.
    ///
    /// # Errors
    ///
    /// The stage failed, which ends the step.
    fn stage<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Result<(), Self::Error>;

    /// The local error is `k (sum of f + sum of g)`: the weights less the embedded weights.
    fn error<const F: usize, const G: usize>(&mut self, f: [Weighted; F], g: [Weighted; G]);

    /// The next state is `k (sum of f + sum of g)` added to `y`, or to the last stage value when
    /// `from_last_stage`. Stiffly accurate schemes take the second form, in which `g` is empty.
    fn finish<const F: usize, const G: usize>(
        &mut self,
        from_last_stage: bool,
        f: [Weighted; F],
        g: [Weighted; G],
    );
}

/// An array with one element for each stage.
pub trait PerStage<T>: AsRef<[T]> + AsMut<[T]> {
    /// Fills it from the stage index.
    fn from_fn(element: impl FnMut(usize) -> T) -> Self;
}

impl<T, const N: usize> PerStage<T> for [T; N] {
    #[inline(always)]
    fn from_fn(element: impl FnMut(usize) -> T) -> Self {
        std::array::from_fn(element)
    }
}

/// The most that `tableau!` takes.
pub(crate) const MAX_STAGES: usize = 48;
const _: () = assert!(2 * MAX_STAGES <= crate::vector::combination::MAX_TERMS);

/// The highest degree `q` for which the cG(q) matrices are generated.
pub const MAX_GALERKIN_DEGREE: usize = 8;

/// The constants that the stepper and the estimator read.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// The number of distinct nonzero diagonal entries of `B`.
    pub diagonals: usize,
    /// The implicit nodes, at which both quadratures sample the test function.
    pub nodes: &'static [f64],
    /// Row `j` holds `(2j + 1) w_i P_j(d_i)`, with `P_j` the Legendre polynomials shifted to
    /// `[0, 1]`. Row zero is the weights of the quadrature `Q^f`.
    pub explicit_galerkin: [&'static [f64]; MAX_GALERKIN_DEGREE],
    /// The same for the implicit weights. Row zero is the weights of `Q^g`.
    pub implicit_galerkin: [&'static [f64]; MAX_GALERKIN_DEGREE],
    /// For `f` and for `g`, row `j` weighs the slopes in the coefficient of `P_(j+1)` in the interpolant's
    /// derivative.
    pub interpolant: [&'static [&'static [f64]]; 2],
}

impl Plan {
    pub(crate) fn interpolant_order(&self) -> usize {
        self.interpolant[0].len() + 1
    }
}
