//! Every single change that would make a failed equation hold.
//!
//! A list is complete or empty, because a suspect left out would make another look guilty.

use super::shape::Table;
use crate::limits::MAX_STAGES_SEARCHED;
use crate::math::conditions::Failure;
use crate::math::evidence::Suspect;
use crate::math::mend::Mend;
use crate::math::pair::{Entry, Pair, Part, Parts, RowIndex};

/// The node of `row`, and each entry that could take up the gap to it.
pub fn of_row(pair: &Pair, part: Part, row: usize) -> Vec<Suspect> {
    let shift = pair[part].nodes[row] - pair[part].row_sum(row);
    Entry::in_row(part, RowIndex::Stage(row), pair[part].nodes.len())
        .map(|entry| Suspect::Entry(Mend { entry, shift }))
        .chain([Suspect::Node])
        .collect()
}

/// A wrong weight breaks order 1, and a wrong entry breaks its row sum unless the node is `_`.
pub fn of_condition(
    pair: &Pair,
    tables: &Parts<Option<Table>>,
    failure: Failure,
    tolerance: f64,
) -> Vec<Suspect> {
    let stages = pair.explicit.nodes.len();
    let mut rows = Vec::new();
    if failure.tree.order() == 1 {
        rows.push((failure.tree.root, RowIndex::Weights(failure.weights)));
    } else if stages <= MAX_STAGES_SEARCHED {
        let couples = !failure.tree.is_within(failure.tree.root);
        for part in Part::BOTH
            .into_iter()
            .filter(|&part| couples || part == failure.tree.root)
        {
            let lines = tables[part].iter().flat_map(|table| &table.stages);
            let free = lines.enumerate().filter(|(_, line)| !line.node_is_written);
            rows.extend(free.map(|(row, _)| (part, RowIndex::Stage(row))));
        }
    }
    rows.into_iter()
        .flat_map(|(part, row)| Entry::in_row(part, row, stages))
        .filter_map(|entry| Mend::solving(pair, entry, failure, tolerance))
        .map(Suspect::Entry)
        .collect()
}
