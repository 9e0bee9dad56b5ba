//! The implicit nodes, through which the interpolation operator must pass.

use super::shape::Table;
use crate::display::number;
use crate::fault::Faults;
use crate::math::basis::lagrange_scales;
use crate::math::wide::Wide;

const REMEDY: &str = "add `allow(repeated_nodes);` to keep stepping and error estimation \
                      without the `Interpolation` trait";

/// Moves a node onto the end of the step that it is meant to be, so that rounded coefficients
/// never sample a right-hand side just outside the span.
pub fn snapped(node: Wide, tolerance: f64) -> Wide {
    let mut ends = [Wide::ZERO, Wide::ONE].into_iter();
    ends.find(|end| end.distance(node) <= tolerance)
        .unwrap_or(node)
}

/// The nodes of `suspect_rows` are passed over, since they may change when those are mended.
pub fn check_distinct(table: &Table, suspect_rows: &[usize], tolerance: f64, faults: &mut Faults) {
    let mut distinct: Vec<(usize, Wide)> = Vec::new();
    for (row, line) in table.stages.iter().enumerate() {
        let Some(cell) = line.node.filter(|_| !suspect_rows.contains(&row)) else {
            continue;
        };
        let node = snapped(cell.value, tolerance);
        let repeats = |other: Wide| (other.to_f64() - node.to_f64()).abs() <= tolerance;
        match distinct.iter().find(|(_, other)| repeats(*other)) {
            None => distinct.push((row, node)),
            Some((earlier, _)) => {
                let fault = cell.site.fault(format!(
                    "d[{}] repeats d[{}] = {}, so no polynomial interpolates the stages",
                    row + 1,
                    earlier + 1,
                    number(node.to_f64(), 10),
                ));
                faults.push(fault.help(REMEDY));
            }
        }
    }
    let nodes: Vec<_> = distinct.into_iter().map(|(_, node)| node).collect();
    if !lagrange_scales(&nodes).into_iter().all(f64::is_normal) {
        let message = "the interpolation operator through these nodes overflows `f64`";
        faults.push(table.keyword.fault(message).help(REMEDY));
    }
}
