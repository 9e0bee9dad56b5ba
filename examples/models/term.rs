//! One type for all model problems, so that each scheme is compiled once for the lot.

use std::sync::Arc;

use imex_core::nalgebra::{Complex, DVector};
use imex_core::{CallbackError, Linearity, Matrix, Problem, State, Structure, System, Term};

pub type Vector = DVector<f64>;
pub type Model = Problem<Vector, Rhs, Rhs>;

type Value = dyn Fn(f64, &[f64], &mut [f64]) + Send + Sync;
type Jacobian = dyn Fn(f64, &[f64], &mut Matrix) + Send + Sync;

/// A term on slices, with its Jacobian.
#[derive(Clone)]
pub struct Rhs {
    value: Arc<Value>,
    jacobian: Option<Arc<Jacobian>>,
    structure: Structure,
    linearity: Linearity,
    absent: bool,
}

impl Rhs {
    pub fn new(value: impl Fn(f64, &[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self {
            value: Arc::new(value),
            jacobian: None,
            structure: Structure::Dense,
            linearity: Linearity::Nonlinear,
            absent: false,
        }
    }

    /// A term whose `out` starts as zero.
    pub fn from_zero(value: impl Fn(f64, &[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self::new(move |t, y, out| {
            out.fill(0.0);
            value(t, y, out);
        })
    }

    /// The term that a problem leaves out.
    pub fn absent() -> Self {
        Self {
            absent: true,
            ..Self::from_zero(|_, _, _| ()).linear()
        }
    }

    /// With the Jacobian that a tiny imaginary step in each unknown gives, which is exact to
    /// rounding. `analytic` is the same term in complex numbers, and its `out` starts as zero.
    pub fn with_complex_steps(
        self,
        analytic: impl Fn(f64, &[Complex<f64>], &mut [Complex<f64>]) + Send + Sync + 'static,
    ) -> Self {
        const STEP: f64 = 1e-100;
        let jacobian = move |t: f64, y: &[f64], matrix: &mut Matrix| {
            let mut y = Vec::from_iter(y.iter().map(Complex::from));
            let mut out = y.clone();
            for column in 0..y.len() {
                y[column].im = STEP;
                out.fill(Complex::ZERO);
                analytic(t, &y, &mut out);
                y[column].im = 0.0;
                for (row, value) in out.iter().enumerate() {
                    matrix.set(row, column, value.im / STEP);
                }
            }
        };
        Self {
            jacobian: Some(Arc::new(jacobian)),
            ..self
        }
    }

    pub fn with_jacobian(
        self,
        jacobian: impl Fn(&[f64], &mut Matrix) + Send + Sync + 'static,
    ) -> Self {
        Self {
            jacobian: Some(Arc::new(move |_, y, matrix| jacobian(y, matrix))),
            ..self
        }
    }

    /// The Jacobian of a small system, as its entries row by row.
    pub fn with_rows<const N: usize>(
        self,
        rows: impl Fn(&[f64]) -> [[f64; N]; N] + Send + Sync + 'static,
    ) -> Self {
        self.with_jacobian(move |y, matrix| {
            for (row, entries) in rows(y).iter().enumerate() {
                entries
                    .iter()
                    .enumerate()
                    .for_each(|(column, &entry)| matrix.set(row, column, entry));
            }
        })
    }

    pub fn with_structure(self, structure: Structure) -> Self {
        Self { structure, ..self }
    }

    pub fn linear(self) -> Self {
        Self {
            linearity: Linearity::Linear,
            ..self
        }
    }

    /// Without its Jacobian and its linearity.
    pub fn plain(&self) -> Self {
        Self {
            jacobian: None,
            linearity: Linearity::Nonlinear,
            ..self.clone()
        }
    }
}

/// An [`Rhs`] for any type of state.
#[derive(Clone)]
pub struct OnSlices(Rhs);

macro_rules! term {
    ([$($generics:tt)*] $state:ty, $type:ty, $($rhs:tt)*) => {
        impl<$($generics)*> Term<$state> for $type {
            fn eval(&self, t: f64, y: &$state, out: &mut $state) -> Result<(), CallbackError> {
                (self$($rhs)*.value)(t, y.values(), out.values_mut());
                Ok(())
            }

            fn structure(&self) -> Structure {
                self$($rhs)*.structure.clone()
            }

            fn linearity(&self) -> Linearity {
                self$($rhs)*.linearity
            }

            fn jacobian(
                &self,
                t: f64,
                y: &$state,
                out: &mut Matrix,
            ) -> Option<Result<(), CallbackError>> {
                self$($rhs)*.jacobian.as_ref()?(t, y.values(), out);
                Some(Ok(()))
            }

            fn is_zero(&self) -> bool {
                self$($rhs)*.absent
            }
        }
    };
}

term!([] Vector, Rhs,);
term!([V: State] V, OnSlices, .0);

/// The problem from `initial` at time zero to `end`.
pub fn model(initial: impl IntoIterator<Item = f64>, end: f64, f: Rhs, g: Rhs) -> Model {
    Problem::new(Vector::from_vec(initial.into_iter().collect()), (0.0, end))
        .explicit_term(f)
        .implicit_term(g)
}

/// The same problem with its derivatives left to differences.
pub fn differenced(problem: &Model) -> Model {
    let (f, g) = problem.terms();
    problem
        .clone()
        .explicit_term(f.plain())
        .implicit_term(g.plain())
}

/// The same problem with a state of another type, such as a `Vec` or an array of its length.
pub fn restated<V: State + TryFrom<Vec<f64>>>(
    problem: &Model,
) -> Option<Problem<V, OnSlices, OnSlices>> {
    let (f, g) = problem.terms();
    let initial = V::try_from(problem.initial_state().as_slice().to_vec()).ok()?;
    Some(
        Problem::new(initial, problem.span())
            .explicit_term(OnSlices(f.clone()))
            .implicit_term(OnSlices(g.clone())),
    )
}
