//! Systems with closed forms, and other ways to write them.

use imex_core::nalgebra::{DMatrix, DVector};
use imex_core::{GlobalError, Matrix, Problem, State, Structure};
use imex_models::{Model, Rhs, Vector};

/// Two differential unknowns, and then an algebraic one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Case {
    /// Index 1. Both terms read the algebraic unknown.
    Cubic,
    /// Index 2, with a constraint that is linear and constant, as incompressibility is.
    Flat,
    /// Index 2, on a circle that grows.
    Circle,
}

impl Case {
    pub const ALL: [Self; 3] = [Self::Cubic, Self::Flat, Self::Circle];

    pub fn index(self) -> usize {
        1 + usize::from(self != Self::Cubic)
    }

    /// The solution and its slope.
    fn path(self, t: f64) -> [[f64; 3]; 2] {
        let (sin, cos, last) = (t.sin(), t.cos(), 1.0 + (-t).exp());
        match self {
            Self::Flat => [[2.0 + sin, 1.0 - 0.5 * sin, last], [cos, -0.5 * cos, 0.0]],
            _ => [[2.0 + sin, 1.5 * cos, last], [cos, -1.5 * sin, 0.0]],
        }
    }

    fn f(self, y: &[f64]) -> [f64; 3] {
        let z = if self == Self::Cubic { y[2] } else { 1.0 };
        [0.5 * z * y[1], -0.3 * z * y[0] * y[0], 0.0]
    }

    fn g(self, y: &[f64]) -> [f64; 3] {
        let [u, v, z] = [y[0], y[1], y[2]];
        match self {
            Self::Cubic => [-0.2 * u * u, -v * z, z.powi(3) + z - u * v],
            Self::Flat => [-0.2 * u * u - z, -v - 2.0 * z, u + 2.0 * v],
            Self::Circle => [-0.2 * u * u - z * u, -v - z * v, u * u + v * v],
        }
    }
}

/// The equations and the unknowns are mixed by two matrices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Plain,
    /// Its equations are in units far apart.
    Scaled,
    /// The zero row is the first.
    Permuted,
    /// There is a zero row, and no zero column.
    Tau,
    Full,
}

impl Form {
    pub const ALL: [Self; 5] = [
        Self::Plain,
        Self::Scaled,
        Self::Permuted,
        Self::Tau,
        Self::Full,
    ];

    fn matrices(self) -> [DMatrix<f64>; 2] {
        let matrix = |entries: [f64; 9]| DMatrix::from_row_slice(3, 3, &entries);
        let (one, mixed) = (
            DMatrix::identity(3, 3),
            matrix([1.0, 0.3, -0.2, 0.1, 0.9, 0.4, -0.3, 0.2, 1.1]),
        );
        match self {
            Self::Plain => [one.clone(), one],
            Self::Scaled => [
                matrix([1e6, 0.0, 0.0, 0.0, 1e-4, 0.0, 0.0, 0.0, 1e-12]),
                one,
            ],
            Self::Permuted => [matrix([0.0, 0.0, 1e9, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0]), one],
            Self::Tau => [one, mixed],
            Self::Full => [mixed.transpose(), mixed],
        }
    }

    /// A state in the case's own unknowns.
    pub fn plain(self, x: &[f64]) -> Vector {
        &self.matrices()[1] * DVector::from_column_slice(x)
    }

    pub fn state(self, plain: [f64; 3]) -> Vector {
        self.matrices()[1].clone().try_inverse().unwrap() * DVector::from_column_slice(&plain)
    }
}

pub fn exact(case: Case, form: Form, t: f64) -> Vector {
    form.state(case.path(t)[0])
}

/// The share of its terms by which a state misses the constraint.
pub fn residual(case: Case, form: Form, t: f64, x: &[f64]) -> f64 {
    (case.g(form.plain(x).as_slice())[2] - case.g(&case.path(t)[0])[2]).abs() / 10.0
}

pub fn system(case: Case, form: Form, span: (f64, f64)) -> Model {
    let [rows, unknowns] = form.matrices();
    let mass = &rows * DMatrix::from_diagonal(&DVector::from_vec(vec![1.0, 1.0, 0.0])) * &unknowns;
    let term = |own: fn(Case, &[f64]) -> [f64; 3], share: f64| {
        let (rows, unknowns) = (rows.clone(), unknowns.clone());
        Rhs::new(move |t, x, out| {
            let (y, [path, slope]) = (&unknowns * DVector::from_column_slice(x), case.path(t));
            let [here, there] = [y.as_slice(), &path].map(|y| own(case, y));
            let plain = DVector::from_fn(3, |row, _| here[row] - there[row] + share * slope[row]);
            out.copy_from_slice((&rows * plain).as_slice());
        })
    };
    Problem::new(exact(case, form, span.0), span)
        .explicit_term(term(Case::f, 0.25))
        .implicit_term(term(Case::g, 0.75))
        .with_mass_matrix(dense(&mass))
}

pub fn dense(entries: &DMatrix<f64>) -> Matrix {
    let n = entries.nrows();
    let mut matrix = Matrix::zeros(n, &Structure::Dense).unwrap();
    (0..n * n).for_each(|at| matrix.set(at % n, at / n, entries[at]));
    matrix
}

pub fn diagonal(entries: &[f64]) -> Matrix {
    let mut matrix = Matrix::zeros(entries.len(), &Structure::BlockDiagonal { size: 1 }).unwrap();
    matrix.set_diagonal(0, |row| entries[row]);
    matrix
}

/// A problem on these terms, with a last unknown that is algebraic.
pub fn semi_explicit(start: &[f64], end: f64, f: Rhs, g: Rhs) -> Model {
    let ones = Vec::from_iter((1..=start.len()).map(|row| f64::from(row < start.len())));
    Problem::new(DVector::from_column_slice(start), (0.0, end))
        .explicit_term(f)
        .implicit_term(g)
        .with_mass_matrix(diagonal(&ones))
}

pub fn vector(values: &[f64]) -> Vector {
    DVector::from_column_slice(values)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

/// The error is reliable, and within 5% of the true one.
#[track_caller]
pub fn assert_finds<V: State>(
    error: &GlobalError<V>,
    computed: &V,
    exact: &[f64],
    label: impl std::fmt::Debug,
) {
    let [miss, size] = [error.corrected(), computed].map(|own| distance(own.values(), exact));
    assert!(
        error.is_reliable() && miss <= 0.05 * size,
        "{label:?}: {miss:e} of {size:e}\n{error}"
    );
}
