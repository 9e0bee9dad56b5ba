//! One type for all model problems, so that each scheme is compiled once for the lot.

use std::sync::Arc;

use imex_core::nalgebra::DVector;
use imex_core::{CallbackError, Linearity, Matrix, Problem, Structure, System, Term};

pub type Vector = DVector<f64>;
pub type Model = Problem<Vector, Rhs, Rhs>;

type Value = dyn Fn(f64, &[f64], &mut [f64]) + Send + Sync;
type Jacobian = dyn Fn(&[f64], &mut Matrix) + Send + Sync;

/// A term on slices, with its Jacobian.
#[derive(Clone)]
pub struct Rhs {
    value: Arc<Value>,
    jacobian: Option<Arc<Jacobian>>,
    structure: Structure,
    linearity: Linearity,
}

impl Rhs {
    pub fn new(value: impl Fn(f64, &[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self {
            value: Arc::new(value),
            jacobian: None,
            structure: Structure::Dense,
            linearity: Linearity::Nonlinear,
        }
    }

    pub fn with_jacobian(
        self,
        jacobian: impl Fn(&[f64], &mut Matrix) + Send + Sync + 'static,
    ) -> Self {
        Self {
            jacobian: Some(Arc::new(jacobian)),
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

impl Term<Vector> for Rhs {
    fn eval(&self, t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        (self.value)(t, y.as_slice(), out.as_mut_slice());
        Ok(())
    }

    fn structure(&self) -> Structure {
        self.structure.clone()
    }

    fn linearity(&self) -> Linearity {
        self.linearity
    }

    fn jacobian(&self, _t: f64, y: &Vector, out: &mut Matrix) -> Option<Result<(), CallbackError>> {
        self.jacobian.as_ref()?(y.as_slice(), out);
        Some(Ok(()))
    }
}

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
