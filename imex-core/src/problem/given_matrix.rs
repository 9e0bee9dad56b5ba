//! Matrices that the caller writes, which count components. Those of the solvers count values.

use super::context::Context;
use crate::error::{CallbackError, ErrorKind, Result};
use crate::linalg::{Matrix, Structure};
use crate::vector::{State, width};

/// The structure on a state's `len` values, from the `declared` one.
pub(crate) fn structure_on_values<V: State>(declared: &Structure, len: usize) -> Result<Structure> {
    match V::COMPLEX {
        true => declared.real_form(len / 2),
        false => Ok(declared.clone()),
    }
}

/// Refuses the entries that have no place in a matrix, or no meaning for the state.
pub(super) fn check_entries<V: State>(
    what: &'static str,
    matrix: &Matrix,
) -> Result<(), ErrorKind> {
    match matrix.stray() {
        Some((row, column)) => Err(ErrorKind::OutsideStructure { what, row, column }),
        None if V::COMPLEX || matrix.is_real() => Ok(()),
        None => Err(ErrorKind::Unsupported {
            what: "a matrix with complex entries, for a real state,",
            remedy: "make the state a vector of `Complex<f64>`",
        }),
    }
}

/// A Jacobian that a function of the caller's may give.
pub(crate) struct GivenMatrix {
    declared: Structure,
    /// What the function writes to, for a complex state.
    draft: Option<Matrix>,
}

impl GivenMatrix {
    pub(crate) fn new(declared: Structure) -> Self {
        Self {
            declared,
            draft: None,
        }
    }

    /// A matrix to [fill](Self::fill).
    pub(crate) fn zeros<V: State>(&mut self, len: usize) -> Result<Matrix> {
        if V::COMPLEX {
            self.draft = Some(Matrix::zeros(len / 2, &self.declared)?);
        }
        Matrix::zeros(len, &structure_on_values::<V>(&self.declared, len)?)
    }

    /// Has `write` fill `matrix`, which is zero, and tells whether it did.
    pub(crate) fn fill<V: State>(
        &mut self,
        context: &mut Context<'_, V>,
        t: f64,
        matrix: &mut Matrix,
        write: impl FnOnce(&mut Matrix) -> Option<Result<(), CallbackError>>,
    ) -> Result<bool> {
        self.draft.iter_mut().for_each(Matrix::clear);
        let written = self.draft.as_mut().unwrap_or(matrix);
        let Some(outcome) = write(written) else {
            return Ok(false);
        };
        let components = context.len() / width::<V>();
        let checked = if written.dimension() == components && *written.structure() == self.declared
        {
            check_entries::<V>("a Jacobian", written)
        } else {
            *written = Matrix::zeros(components, &self.declared)?;
            Err(ErrorKind::Unsupported {
                what: "replacing a Jacobian by a matrix of another shape",
                remedy: "write into the matrix that is passed",
            })
        };
        context.check(t, outcome)?;
        context.check(t, checked)?;
        self.draft
            .iter()
            .for_each(|draft| draft.add_real_form(matrix));
        Ok(true)
    }
}
