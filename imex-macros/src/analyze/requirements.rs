//! The row sums and order conditions that a declaration must meet, and which of them can be
//! trusted to judge a mend.

use super::settings::Claims;
use super::shape::{Line, Table};
use crate::math::conditions::{Conditions, Failure};
use crate::math::evidence::{Evidence, Measure};
use crate::math::pair::{Pair, Part, Parts, RowIndex, Weights};
use crate::math::trees;
use crate::math::wide::Wide;

pub struct Requirements<'a> {
    pub tables: &'a Parts<Option<Table<'a>>>,
    pub claims: Claims,
    pub tolerance: f64,
    /// `None` unless both parts have numbers, of the same size.
    pair: Option<Pair>,
    /// Each part paired with itself, to examine it whatever is wrong with the other.
    doubled: Parts<Option<Pair>>,
}

/// A written node that is not the sum of its row.
pub struct Gap {
    pub row: usize,
    pub node: Wide,
    pub sum: Wide,
}

impl<'a> Requirements<'a> {
    pub fn new(tables: &'a Parts<Option<Table<'a>>>, claims: Claims, tolerance: f64) -> Self {
        let numbers = Parts::from_fn(|part| tables[part].as_ref().and_then(Table::butcher));
        let doubled = Parts::from_fn(|part| {
            (numbers[part].as_ref()).map(|tableau| Parts::from_fn(|_| tableau.clone()))
        });
        let pair = (numbers.explicit.zip(numbers.implicit))
            .filter(|(explicit, implicit)| explicit.nodes.len() == implicit.nodes.len())
            .map(|(explicit, implicit)| Pair { explicit, implicit });
        Self {
            tables,
            claims,
            tolerance,
            pair,
            doubled,
        }
    }

    pub fn gaps(&self, part: Part) -> Vec<Gap> {
        let gap = |(row, line): (usize, &Line)| {
            let (node, sum) = (line.node?.value, line.values()?.into_iter().sum::<Wide>());
            (node.distance(sum) > self.tolerance).then_some(Gap { row, node, sum })
        };
        let stages = self.tables[part].iter().flat_map(|table| &table.stages);
        stages.enumerate().filter_map(gap).collect()
    }

    /// The order-1 condition, which can be checked even when the stages have no numbers.
    pub fn sum_failure(&self, part: Part, weights: Weights) -> Option<Failure> {
        let line = self.tables[part]
            .as_ref()?
            .line(RowIndex::Weights(weights))?;
        let sum: Wide = line.values()?.into_iter().sum();
        let tree = trees::through(1).find(|tree| tree.root == part)?;
        let (value, miss) = (sum.to_f64(), sum.distance(Wide::ONE));
        (miss > self.tolerance).then_some(Failure {
            tree,
            weights,
            value,
            miss,
        })
    }

    /// The first condition among `parts` that `weights` are required to meet, and do not.
    pub fn failure(&self, parts: &[Part], weights: Weights) -> Option<Failure> {
        self.failure_through(self.claims.required(weights), parts, weights)
    }

    /// Whether each row of weights has the order meant for the other.
    pub fn hold_with_weights_swapped(&self) -> bool {
        let order = self.claims.required(Weights::Main);
        // Unless stated otherwise, embedded weights are expected to be within one order.
        let embedded_order =
            (self.claims.of(Weights::Embedded)).map_or(order - 1, |claim| claim.order);
        let has = |weights, order| self.failure_through(order, &Part::BOTH, weights).is_none();
        self.numbers(&Part::BOTH, Weights::Embedded).is_some()
            && has(Weights::Main, embedded_order)
            && has(Weights::Embedded, order)
    }

    /// What can judge a change within `parts`, to a stage or to the `mended` weights. Anything else
    /// with a fault of its own is left out, since it would speak against every mend.
    pub fn evidence(&self, parts: &[Part], mended: Option<Weights>) -> Option<Evidence<'_>> {
        let is_trusted = |part| parts.contains(&part) || self.is_sound(part);
        let (pair, scopes) = match &self.pair {
            Some(pair) if Part::BOTH.into_iter().all(is_trusted) => (
                pair,
                vec![Part::Explicit.alone(), Part::Implicit.alone(), &Part::BOTH],
            ),
            _ => (
                self.numbers(parts, Weights::Main)?,
                vec![parts.first()?.alone()],
            ),
        };
        let mut measures = vec![Measure::Structure];
        for weights in Weights::BOTH {
            let is_usable = mended == Some(weights)
                || parts
                    .iter()
                    .all(|&part| self.sum_failure(part, weights).is_none());
            let stated = self.claims.of(weights).map(|claim| claim.order);
            let scopes =
                (scopes.iter()).filter(|parts| is_usable && self.numbers(parts, weights).is_some());
            measures.extend(scopes.map(|&parts| Measure::Order {
                weights,
                parts,
                stated,
            }));
        }
        Some(Evidence {
            pair,
            measures,
            tolerance: self.tolerance,
        })
    }

    /// Whether `part` meets all that is required of it alone.
    fn is_sound(&self, part: Part) -> bool {
        self.doubled[part].is_some()
            && self.gaps(part).is_empty()
            && (Weights::BOTH.iter()).all(|&weights| self.failure(&[part], weights).is_none())
    }

    fn failure_through(&self, order: usize, parts: &[Part], weights: Weights) -> Option<Failure> {
        let trees = trees::through(order).filter(|tree| tree.is_among(parts));
        Conditions::new(self.numbers(parts, weights)?, self.tolerance).first_failure(trees, weights)
    }

    /// The pair on which to evaluate conditions among `parts`, if they all have `weights`.
    fn numbers(&self, parts: &[Part], weights: Weights) -> Option<&Pair> {
        let pair = match *parts {
            [part] => self.doubled[part].as_ref(),
            _ => self.pair.as_ref(),
        };
        pair.filter(|pair| {
            parts
                .iter()
                .all(|&part| pair[part].weights_of(weights).is_some())
        })
    }
}
