//! The choices that ARKODE leaves to its user.

use std::ffi::CStr;

use crate::sundials::LinearSolver;

const DEFAULT_NEWTON_TOLERANCE_FACTOR: f64 = 0.1;

/// The additive pairs of Kennedy and Carpenter.
#[derive(Clone, Copy)]
pub enum Pair {
    Ark436,
    Ark437,
    Ark548b,
}

impl Pair {
    /// The names of the implicit and the explicit table.
    pub(super) fn tables(self) -> (&'static CStr, &'static CStr) {
        match self {
            Self::Ark436 => (
                c"ARKODE_ARK436L2SA_DIRK_6_3_4",
                c"ARKODE_ARK436L2SA_ERK_6_3_4",
            ),
            Self::Ark437 => (
                c"ARKODE_ARK437L2SA_DIRK_7_3_4",
                c"ARKODE_ARK437L2SA_ERK_7_3_4",
            ),
            Self::Ark548b => (
                c"ARKODE_ARK548L2SAb_DIRK_8_4_5",
                c"ARKODE_ARK548L2SAb_ERK_8_4_5",
            ),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Stepping {
    Adaptive,
    /// This many equal steps. The tolerances then govern only the stage solves.
    Uniform(usize),
}

/// The first guess at a stage.
#[derive(Clone, Copy)]
pub enum Predictor {
    /// The state at the start of the step. It lets ARKODE drop its interpolant.
    Trivial,
    /// Extrapolation of the last step's Hermite interpolant of at most this degree.
    Hermite(u8),
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub pair: Pair,
    pub stepping: Stepping,
    pub rtol: f64,
    pub atol: f64,
    /// Newton's method stops at this share of the tolerances.
    pub newton_tolerance_factor: f64,
    pub linear_solver: LinearSolver<'a>,
    pub predictor: Predictor,
    /// Recover `g` from the stage equation instead of calling it.
    pub deduce_implicit: bool,
    /// They measure faster on tiny vectors, and slightly slower on long ones.
    pub fused_vector_operations: bool,
}

impl<'a> Options<'a> {
    /// Adaptive steps, with `tolerance` as both the relative and the absolute one.
    pub fn new(pair: Pair, linear_solver: LinearSolver<'a>, tolerance: f64) -> Self {
        Self {
            pair,
            stepping: Stepping::Adaptive,
            rtol: tolerance,
            atol: tolerance,
            newton_tolerance_factor: DEFAULT_NEWTON_TOLERANCE_FACTOR,
            linear_solver,
            predictor: Predictor::Hermite(3),
            deduce_implicit: true,
            fused_vector_operations: false,
        }
    }

    /// The same method without any tuning, to check that the tuning leaves the answer alone.
    pub fn untuned(self) -> Self {
        Self {
            predictor: Predictor::Trivial,
            deduce_implicit: false,
            fused_vector_operations: false,
            ..self
        }
    }
}
