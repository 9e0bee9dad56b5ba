//! An equation that fails, in words.

use crate::display::number;
use crate::math::conditions::Failure;
use crate::math::pair::{Part, Weights};
use crate::math::wide::Wide;

pub struct Violation {
    pub statement: String,
    pub miss: f64,
}

impl Violation {
    pub fn of_row(part: Part, row: usize, node: Wide, sum: Wide) -> Self {
        let [nodes, matrix, _] = part.symbols();
        let miss = node.distance(sum);
        let statement = format!(
            "row {0} of {matrix} sums to {1}, but {nodes}[{0}] = {2}",
            row + 1,
            number(sum.to_f64(), digits_to_show(miss)),
            number(node.to_f64(), digits_to_show(miss)),
        );
        Self { statement, miss }
    }

    pub fn of_condition(failure: Failure) -> Self {
        let Failure {
            tree,
            weights,
            value,
            miss,
        } = failure;
        let order = tree.order();
        let kind = if tree.is_within(tree.root) {
            "condition"
        } else {
            "coupling condition"
        };
        let subject = match (weights, order) {
            (Weights::Main, _) => format!("an order-{order} {kind} fails"),
            (Weights::Embedded, 1) => "the embedded weights fail the order-1 condition".into(),
            (Weights::Embedded, _) => format!("the embedded weights fail an order-{order} {kind}"),
        };
        let statement = format!(
            "{subject}: {} = {}, expected {}",
            tree.formula(),
            number(value, digits_to_show(miss)),
            number(f64::from(tree.density()).recip(), 16),
        );
        Self { statement, miss }
    }
}

/// Enough significant digits for a miss of this size to be seen.
fn digits_to_show(miss: f64) -> usize {
    ((4.0 - miss.log10()) as usize).clamp(6, 17)
}
