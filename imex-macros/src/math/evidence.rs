//! Which of several ways to mend a pair is the one that its author meant.
//!
//! A slip breaks conditions and, but for luck, satisfies no new one. So undoing it leaves every
//! order at least as high as any other change does. A mend is believed only if it leads them all.

use super::conditions::Conditions;
use super::mend::Mend;
use super::pair::{Butcher, Pair, Part, Weights};
use super::properties::stage_order;

/// A coefficient that may be the mistyped one.
#[derive(Clone, Copy, Debug)]
pub enum Suspect {
    /// The node of a row. Conditions use row sums, so mending it changes none of them.
    Node,
    Entry(Mend),
}

#[derive(Clone, Copy, Debug)]
pub enum Verdict {
    Culprit(Suspect),
    /// No node is at fault, but several entries fit equally well.
    SomeEntry,
    Open,
}

#[derive(Clone, Copy)]
pub enum Measure {
    /// The order of one row of weights, in one part or in the pair.
    Order {
        weights: Weights,
        parts: &'static [Part],
        stated: Option<usize>,
    },
    /// The implicit stage order, plus one for a constant diagonal. It sees stages that the weights
    /// are built to ignore.
    Structure,
}

impl Measure {
    fn of(self, pair: &Pair, conditions: &Conditions, tolerance: f64) -> usize {
        match self {
            Self::Order { weights, parts, .. } => {
                conditions.order(weights, |tree| tree.is_among(parts))
            }
            Self::Structure => {
                let order = conditions.order(Weights::Main, |tree| tree.is_within(Part::Implicit));
                structure(&pair.implicit, order, tolerance)
            }
        }
    }

    fn required(self) -> usize {
        match self {
            Self::Order {
                stated: Some(order),
                ..
            } => order,
            _ => 1,
        }
    }

    /// The lead that luck does not explain. One more order can hang on one equation, which a slip
    /// among small fractions often solves. It counts only where the other part reaches that order
    /// too, and the author has not stated a lower one.
    fn decisive_lead(self) -> usize {
        match self {
            Self::Order {
                parts: [_, _],
                stated: None,
                ..
            } => 1,
            _ => 2,
        }
    }
}

/// A pair with a fault, and the orders by which its mends are judged.
pub struct Evidence<'a> {
    pub pair: &'a Pair,
    pub measures: Vec<Measure>,
    pub tolerance: f64,
}

impl Evidence<'_> {
    pub fn verdict(&self, suspects: Vec<Suspect>) -> Verdict {
        let as_typed = self.orders(self.pair);
        let viable: Vec<_> = (suspects.into_iter())
            .map(|suspect| match suspect {
                Suspect::Node => (suspect, as_typed.clone()),
                Suspect::Entry(mend) => (suspect, self.orders(&mend.apply(self.pair))),
            })
            .filter(|(_, orders)| self.suffice(orders))
            .collect();
        let culprit = viable.iter().find(|(_, orders)| {
            let outdone = viable.iter().filter(|(_, rival)| self.lead(orders, rival));
            outdone.count() == viable.len() - 1 && none_lower(orders, &as_typed)
        });
        let clears_node = |orders| !self.suffice(&as_typed) || self.lead(orders, &as_typed);
        match culprit {
            Some(&(suspect, _)) => Verdict::Culprit(suspect),
            None if viable.iter().any(|(_, orders)| clears_node(orders)) => Verdict::SomeEntry,
            None => Verdict::Open,
        }
    }

    /// One for each measure.
    fn orders(&self, pair: &Pair) -> Vec<usize> {
        let conditions = Conditions::new(pair, self.tolerance);
        let order = |measure: &Measure| measure.of(pair, &conditions, self.tolerance);
        self.measures.iter().map(order).collect()
    }

    fn suffice(&self, orders: &[usize]) -> bool {
        (self.measures.iter().zip(orders)).all(|(measure, &order)| order >= measure.required())
    }

    fn lead(&self, orders: &[usize], rival: &[usize]) -> bool {
        let mut columns = self.measures.iter().zip(orders.iter().zip(rival));
        none_lower(orders, rival)
            && columns.any(|(measure, (&ours, &theirs))| ours >= theirs + measure.decisive_lead())
    }
}

fn none_lower(orders: &[usize], others: &[usize]) -> bool {
    orders
        .iter()
        .zip(others)
        .all(|(ours, theirs)| ours >= theirs)
}

fn structure(implicit: &Butcher, order: usize, tolerance: f64) -> usize {
    let stages = 0..implicit.nodes.len();
    let summed = Butcher {
        nodes: stages.clone().map(|row| implicit.row_sum(row)).collect(),
        ..implicit.clone()
    };
    let diagonal = Vec::from_iter(
        stages
            .map(|row| implicit.matrix[row][row])
            .skip_while(|entry| entry.is_zero()),
    );
    let is_constant = diagonal
        .iter()
        .all(|entry| entry.distance(diagonal[0]) <= tolerance);
    // In the smallest methods the stage order rises with the order, which would count one luck twice.
    stage_order(&summed, order.max(2) - 1, tolerance) + usize::from(is_constant)
}
