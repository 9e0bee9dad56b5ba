//! The entries that make a mass matrix regular, and the factors of the result.

use super::Constraint;
use super::rank::dependent_lines;
use crate::error::{ErrorKind, Result};
use crate::linalg::{Lu, Matrix, Pattern, Structure};
use crate::problem::increments::probe_pattern;

/// A condition number beyond this leaves no trustworthy digit in a quotient.
const MAX_CONDITION: f64 = 1e14;

/// Of each row, and of each column.
pub(super) fn largest_entries(matrix: &Matrix) -> [Vec<f64>; 2] {
    let [mut rows, mut columns] = [(); 2].map(|()| vec![0.0; matrix.dimension()]);
    matrix.for_each_entry(|row, column, value| {
        rows[row] = value.abs().max(rows[row]);
        columns[column] = value.abs().max(columns[column]);
    });
    [rows, columns]
}

/// `sizes` are those of the rows. A one on the diagonal of each zero row usually does, and takes no search.
pub(super) fn factor(matrix: &Matrix, sizes: &[f64]) -> Result<(Lu, Vec<Constraint>)> {
    let at = |(row, column): (usize, usize)| Constraint {
        row,
        column,
        entry: if sizes[row] > 0.0 { sizes[row] } else { 1.0 },
        ..Constraint::default()
    };
    let zero_rows = (0..sizes.len()).filter(|&row| sizes[row] == 0.0);
    let constraints = Vec::from_iter(zero_rows.map(|row| at((row, row))));
    if let Some(factors) = factor_with(matrix, &constraints)? {
        return Ok((factors, constraints));
    }
    let constraints = Vec::from_iter(dependent_lines(matrix).into_iter().map(at));
    let factors = factor_with(matrix, &constraints)?.ok_or(ErrorKind::SingularMassMatrix)?;
    Ok((factors, constraints))
}

/// `None` if the matrix is still singular.
fn factor_with(matrix: &Matrix, constraints: &[Constraint]) -> Result<Option<Lu>> {
    let completed = (!constraints.is_empty())
        .then(|| complete(matrix, constraints))
        .transpose()?;
    let matrix = completed.as_ref().unwrap_or(matrix);
    let mut factors = Lu::new(matrix)?;
    let is_regular = factors.factor(Some(matrix), 0.0, matrix).is_ok()
        && !is_numerically_singular(matrix, &mut factors);
    Ok(is_regular.then_some(factors))
}

/// In the cheapest structure that holds it, since it is often diagonal where that of `g` is not.
fn complete(matrix: &Matrix, constraints: &[Constraint]) -> Result<Matrix> {
    let mut entries = Vec::from_iter(
        constraints
            .iter()
            .map(|own| (own.row, own.column, own.entry)),
    );
    matrix.for_each_entry(|row, column, value| {
        entries.extend((value != 0.0).then_some((row, column, value)));
    });
    let (n, places) = (matrix.dimension(), entries.iter().map(|own| (own.0, own.1)));
    let structure = match Structure::fit(Pattern::new(n, places)?) {
        // Sparse factors need a feature, which a dense matrix does not.
        Structure::Sparse(_) if !cfg!(feature = "sparse") && fits(matrix, constraints) => {
            matrix.structure().clone()
        }
        structure => structure,
    };
    let mut completed = Matrix::zeros(n, &structure)?;
    (entries.into_iter()).for_each(|(row, column, value)| completed.add(row, column, value));
    Ok(completed)
}

fn fits(matrix: &Matrix, constraints: &[Constraint]) -> bool {
    let mut copy = matrix.clone();
    (constraints.iter()).for_each(|own| copy.add(own.row, own.column, own.entry));
    copy.stray().is_none()
}

/// Rounding leaves most singular matrices with a tiny pivot, not a zero one. Two steps of
/// inverse iteration on the matrix with rows scaled to one expose it.
fn is_numerically_singular(matrix: &Matrix, factors: &mut Lu) -> bool {
    let mut row_sums = vec![0.0; matrix.dimension()];
    matrix.for_each_entry(|row, _, value| row_sums[row] += value.abs());
    let mut x: Vec<f64> = (0..row_sums.len()).map(probe_pattern).collect();
    (0..2).any(|_| {
        x.iter_mut().zip(&row_sums).for_each(|(x, sum)| *x *= sum);
        factors.solve(&mut x);
        let growth = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
        x.iter_mut().for_each(|x| *x /= growth);
        growth > MAX_CONDITION || x.iter().any(|x| x.is_nan())
    })
}
