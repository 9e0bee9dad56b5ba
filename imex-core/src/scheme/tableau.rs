//! The coefficients of a scheme at run time.

use nalgebra::Complex;

/// One half of a pair, as generated code writes it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Butcher {
    /// `c` or `d`.
    pub nodes: &'static [f64],
    /// `A` or `B`, square, by rows.
    pub matrix: &'static [&'static [f64]],
    /// `w` or `w~`.
    pub weights: &'static [f64],
    /// The embedded weights.
    pub embedded: Option<&'static [f64]>,
}

/// Joins the halves that `tableau!` has checked.
pub const fn pair(explicit: Butcher, implicit: Butcher) -> Tableau {
    Tableau { explicit, implicit }
}

/// The coefficients of a [`Scheme`](crate::Scheme), each rounded to `f64` once.
///
/// The explicit tableau is `(c, A, w)` and the implicit one `(d, B, w~)`. Every slice has one
/// element for each stage.
///
/// ```
/// use imex_core::{Scheme, schemes::Ars122};
///
/// assert_eq!(Ars122::TABLEAU.d(), [0.0, 0.5]);
/// assert_eq!(Ars122::TABLEAU.a()[1], [0.5, 0.0]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tableau {
    explicit: Butcher,
    implicit: Butcher,
}

impl Tableau {
    /// The explicit nodes.
    pub const fn c(&self) -> &'static [f64] {
        self.explicit.nodes
    }

    /// The rows of the explicit matrix, which is strictly lower triangular.
    pub const fn a(&self) -> &'static [&'static [f64]] {
        self.explicit.matrix
    }

    /// The explicit weights.
    pub const fn w(&self) -> &'static [f64] {
        self.explicit.weights
    }

    /// The explicit embedded weights, if there are any.
    pub const fn embedded_w(&self) -> Option<&'static [f64]> {
        self.explicit.embedded
    }

    /// The implicit nodes.
    pub const fn d(&self) -> &'static [f64] {
        self.implicit.nodes
    }

    /// The rows of the implicit matrix, which is lower triangular.
    pub const fn b(&self) -> &'static [&'static [f64]] {
        self.implicit.matrix
    }

    /// The implicit weights.
    pub const fn w_tilde(&self) -> &'static [f64] {
        self.implicit.weights
    }

    /// The implicit embedded weights, if there are any.
    pub const fn embedded_w_tilde(&self) -> Option<&'static [f64]> {
        self.implicit.embedded
    }

    /// The quadrature `Q^f` on `[0, 1]`, as the points and weights `(d_i, w_i)`.
    pub fn explicit_quadrature(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + use<> {
        self.d().iter().copied().zip(self.w().iter().copied())
    }

    /// The quadrature `Q^g` on `[0, 1]`, as the points and weights `(d_i, w~_i)`.
    pub fn implicit_quadrature(&self) -> impl ExactSizeIterator<Item = (f64, f64)> + use<> {
        self.d().iter().copied().zip(self.w_tilde().iter().copied())
    }

    /// One step on the scalar test equation, with `stages` as room for the stage values.
    pub(super) fn stability(
        &self,
        z_explicit: Complex<f64>,
        z_implicit: Complex<f64>,
        stages: &mut [Complex<f64>],
    ) -> Complex<f64> {
        let (a, b) = (self.a(), self.b());
        let coupling = |explicit: f64, implicit: f64| z_explicit * explicit + z_implicit * implicit;
        for i in 0..stages.len() {
            let known: Complex<f64> = (0..i).map(|j| coupling(a[i][j], b[i][j]) * stages[j]).sum();
            stages[i] = (1.0 + known) / (1.0 - z_implicit * b[i][i]);
        }
        // Starting from the last stage spares stiffly accurate schemes a cancellation.
        let last = stages.len() - 1;
        stages
            .iter()
            .enumerate()
            .fold(stages[last], |sum, (j, stage)| {
                sum + coupling(self.w()[j] - a[last][j], self.w_tilde()[j] - b[last][j]) * stage
            })
    }
}
