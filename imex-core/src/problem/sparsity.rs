//! Finding where the Jacobian of a term with no declared structure is nonzero.

use super::context::{Context, Role};
use super::differences::Differences;
use crate::error::Result;
use crate::linalg::{Matrix, Pattern, Structure};
use crate::vector::State;

/// A term with more candidates than this in an average row is taken as dense.
const MAX_ROW: usize = 1000;

/// The entries that are nonzero at `(t, y)`, or `None` if too many may be. `coarse` differences show
/// couplings that rounding would hide.
///
/// Columns are laid out in a square, and each of its lines is moved at once. An entry lies where two
/// lines cross that both change its row, so this takes about `2 sqrt(n)` calls and not `n`.
pub(crate) fn find_entries<V: State>(
    context: &mut Context<'_, V>,
    role: Role,
    t: f64,
    y: &V,
    coarse: bool,
) -> Result<Option<Vec<(usize, usize)>>> {
    let len = context.len();
    let side = len.isqrt() + 1;
    let mut differences = Differences::about(context, role, false, false, t, y)?.first_order();
    if coarse {
        differences = differences.coarse();
    }
    let mut lines = vec![[Vec::new(), Vec::new()]; len];
    for line in 0..side {
        let [across, down] = [
            (line * side..len.min((line + 1) * side)).step_by(1),
            (line..len).step_by(side),
        ];
        for (direction, columns) in [across, down].into_iter().enumerate() {
            let group = |visit: &mut dyn FnMut(usize)| columns.clone().for_each(visit);
            differences
                .for_each_changed_row(context, y, &group, |row| lines[row][direction].push(line))?;
        }
    }
    let count: usize = lines
        .iter()
        .map(|[across, down]| across.len() * down.len())
        .sum();
    let mut entries = None;
    if count < len * len.min(MAX_ROW) {
        let candidates = lines.iter().enumerate().flat_map(|(row, [across, down])| {
            across
                .iter()
                .flat_map(move |across| down.iter().map(move |down| (row, across * side + down)))
        });
        let pattern = Pattern::new(len, candidates.filter(|&(_, column)| column < len))?;
        let mut matrix = Matrix::zeros(len, &Structure::Sparse(pattern))?;
        differences.fill(context, y, &mut matrix)?;
        let found = entries.insert(Vec::new());
        matrix.for_each_entry(|row, column, value| {
            found.extend((value != 0.0).then_some((row, column)))
        });
    }
    differences.finish(context);
    Ok(entries)
}
