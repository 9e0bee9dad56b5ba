//! Row sums and order conditions, and whom to blame when they fail.
//!
//! Each part is examined alone before the two are coupled, so that a mistake in each gives one
//! message each. Conditions are evaluated with row sums, so a wrong node breaks only its own row.

use super::digits::Digits;
use super::settings::Claim;
use super::shape::{Line, Table};
use crate::display::{decimal, fraction, number};
use crate::fault::{Fault, Faults, Site};
use crate::limits::{MAX_ORDER, MAX_STAGES_SEARCHED};
use crate::math::conditions::{Conditions, Failure, Weights};
use crate::math::mend::Mend;
use crate::math::pair::{Butcher, Entry, Pair, Part, Parts};
use crate::math::trees::{self, Tree};
use crate::math::wide::Wide;
use crate::parse::Literal;

pub struct Diagnosis<'a> {
    tables: &'a Parts<Option<Table<'a>>>,
    claim: Option<Claim>,
    tolerance: f64,
    /// Decimals already reported. One constant can spoil many rows.
    too_short: Vec<&'a Literal>,
    /// Implicit stages whose node cannot be trusted.
    suspect_rows: Vec<usize>,
}

/// An equation that fails.
struct Violation {
    statement: String,
    miss: f64,
}

impl<'a> Diagnosis<'a> {
    pub fn new(tables: &'a Parts<Option<Table<'a>>>, claim: Option<Claim>, tolerance: f64) -> Self {
        Self {
            tables,
            claim,
            tolerance,
            too_short: Vec::new(),
            suspect_rows: Vec::new(),
        }
    }

    /// Returns the implicit stages whose node cannot be trusted.
    pub fn check(&mut self, same_size: bool, faults: &mut Faults) -> Vec<usize> {
        let numbers = Parts::from_fn(|part| self.tables[part].as_ref().and_then(Table::butcher));
        let pair = (numbers.explicit.clone().zip(numbers.implicit.clone()))
            .filter(|_| same_size)
            .map(|(explicit, implicit)| Pair { explicit, implicit });
        let mut unexplained = Vec::new();
        let mut is_sound = true;
        for part in Part::BOTH {
            let Some(table) = &self.tables[part] else {
                continue;
            };
            let alone = numbers[part].as_ref().map(doubled);
            let context = pair.as_ref().or(alone.as_ref());
            is_sound &= self.check_rows(part, table, context, faults)
                && context.is_some_and(|pair| {
                    self.check_conditions(pair, &[part], &mut unexplained, faults)
                });
            if let Some(embedded) = &table.embedded {
                self.check_embedded_sum(part, embedded, faults);
            }
        }
        if let Some(pair) = &pair {
            if is_sound {
                self.check_conditions(pair, &Part::BOTH, &mut unexplained, faults);
            }
            // A coupling condition may fail at a lower order than either part does.
            if unexplained.len() == 2 {
                let all = Conditions::new(pair, self.tolerance);
                unexplained.extend(all.first_failure(self.trees(&Part::BOTH), Weights::Main));
            }
        }
        // They all dispute the same `order` line, so one message serves.
        let lowest = unexplained
            .into_iter()
            .min_by_key(|failure| failure.tree.order());
        if let Some((failure, claim)) = lowest.zip(self.claim) {
            let message = format!("the pair does not have order {}", claim.order);
            let fault = claim
                .site
                .fault(format!("{message}: {}", violation(failure).statement));
            faults.push(
                fault.help("check the coefficients against their source, or lower the order"),
            );
        }
        std::mem::take(&mut self.suspect_rows)
    }

    /// The conditions that must hold among `parts`.
    fn trees(&self, parts: &[Part]) -> Vec<Tree> {
        let all = trees::through(self.claim.map_or(1, |claim| claim.order));
        match *parts {
            [part] => all.filter(|tree| tree.is_within(part)).collect(),
            _ => all.collect(),
        }
    }

    /// Whether every written node is the sum of its row.
    fn check_rows(
        &mut self,
        part: Part,
        table: &Table<'a>,
        pair: Option<&Pair>,
        faults: &mut Faults,
    ) -> bool {
        let gap = |(row, line): (usize, &Line)| {
            let (node, sum) = (line.node?.value, line.values()?.into_iter().sum::<Wide>());
            (node.distance(sum) > self.tolerance).then_some((row, node, sum))
        };
        let broken: Vec<_> = table.stages.iter().enumerate().filter_map(gap).collect();
        for &(row, node, sum) in &broken {
            let line = &table.stages[row];
            let [nodes, matrix, _] = part.symbols();
            let violation = Violation {
                statement: format!(
                    "row {0} of {matrix} sums to {1}, but {nodes}[{0}] = {2}",
                    row + 1,
                    number(sum.to_f64(), digits_to_show(node.distance(sum))),
                    number(node.to_f64(), digits_to_show(node.distance(sum))),
                ),
                miss: node.distance(sum),
            };
            if part == Part::Implicit {
                self.suspect_rows.push(row);
            }
            let pair = pair.filter(|_| broken.len() == 1);
            let mends = pair.and_then(|pair| self.mend_row(pair, part, row));
            match mends.as_deref() {
                Some(&[mend]) => self.blame_entry(mend, &violation, faults),
                _ if self.blame_digits(line.digits(), &violation, faults) => {}
                Some(tied) => {
                    faults.push(line.site.fault(violation.statement).help(self.remedy(tied)))
                }
                None => faults.push(self.blame_row(line, violation.statement, part, pair, sum)),
            }
        }
        broken.is_empty()
    }

    /// Blames the node if the entries meet a stated order, and otherwise the whole row.
    fn blame_row(
        &self,
        line: &Line,
        statement: String,
        part: Part,
        pair: Option<&Pair>,
        sum: Wide,
    ) -> Fault {
        let meets_claim = |pair| {
            let conditions = Conditions::new(pair, self.tolerance);
            let hold = |parts: &[Part]| {
                conditions
                    .first_failure(self.trees(parts), Weights::Main)
                    .is_none()
            };
            // Coupling conditions speak against this row only if the other part is sound.
            hold(&[part]) && (hold(&Part::BOTH) || !Part::BOTH.iter().all(|&part| hold(&[part])))
        };
        match line.node {
            Some(node)
                if self.claim.is_some_and(|c| c.order > 1) && pair.is_some_and(meets_claim) =>
            {
                node.site.fault(statement).help(format!(
                    "the entries meet the order conditions, so the node may be meant as {}",
                    self.suggestion(sum)
                ))
            }
            _ => (line.site.fault(statement)).help("a node must be the sum of its row"),
        }
    }

    /// The entries of `row` which, by taking up the gap to the node, restore the order; if any do.
    fn mend_row(&self, pair: &Pair, part: Part, row: usize) -> Option<Vec<Mend>> {
        let shift = pair[part].nodes[row] - pair[part].row_sum(row);
        let mends = (0..part.row_length(row)).map(|column| Mend {
            entry: Entry {
                part,
                row: Some(row),
                column,
            },
            shift,
        });
        let conditions = Conditions::new(pair, self.tolerance);
        // With no order stated, look for the entry that gains the most.
        let orders = self
            .claim
            .map_or(2..=MAX_ORDER, |claim| claim.order..=claim.order);
        orders.rev().find_map(|order| {
            // A row that its own part gives no weight counts only in the coupling conditions.
            let own = trees::through(order)
                .filter(|tree| tree.is_within(part))
                .collect();
            let trees: Vec<_> = [own, Vec::from_iter(trees::through(order))]
                .into_iter()
                .find(|trees: &Vec<Tree>| {
                    conditions
                        .first_failure(trees.iter().copied(), Weights::Main)
                        .is_some()
                })?;
            Some(self.best(pair, mends.clone().collect(), &trees)).filter(|best| !best.is_empty())
        })
    }

    /// Those of `mends` that satisfy `trees` and, of these, give the pair its highest order.
    fn best(&self, pair: &Pair, mut mends: Vec<Mend>, trees: &[Tree]) -> Vec<Mend> {
        if pair.explicit.nodes.len() > MAX_STAGES_SEARCHED {
            return Vec::new();
        }
        mends.retain(|mend| mend.satisfies(pair, trees, self.tolerance));
        // An order above the stated one would be an accident, and no reason to prefer an entry.
        for order in 2..=self.claim.map_or(MAX_ORDER, |claim| claim.order) {
            let coupled = Vec::from_iter(trees::through(order));
            let mut better = mends.clone();
            better.retain(|mend| mend.satisfies(pair, &coupled, self.tolerance));
            if better.is_empty() {
                break;
            }
            mends = better;
        }
        mends
    }

    /// Whether the conditions among `parts` hold. A failure with no culprit joins `unexplained`.
    fn check_conditions(
        &mut self,
        pair: &Pair,
        parts: &[Part],
        unexplained: &mut Vec<Failure>,
        faults: &mut Faults,
    ) -> bool {
        let trees = self.trees(parts);
        let conditions = Conditions::new(pair, self.tolerance);
        let Some(failure) = conditions.first_failure(trees.iter().copied(), Weights::Main) else {
            return true;
        };
        let violation = violation(failure);
        let tables = || {
            parts
                .iter()
                .filter_map(|&part| Some((part, self.tables[part].as_ref()?)))
        };
        let mends = tables()
            .flat_map(|(part, table)| free_entries(part, table))
            .filter_map(|entry| Mend::solving(pair, entry, failure, self.tolerance));
        if let [mend] = self.best(pair, mends.collect(), &trees)[..] {
            self.blame_entry(mend, &violation, faults);
        } else if let (1, Some((_, table))) = (failure.tree.order(), tables().next()) {
            self.blame_weights(&table.weights, violation, faults);
        } else {
            let digits = tables().fold(Digits::default(), |all, (_, table)| {
                all.merge(table.digits())
            });
            if !self.blame_digits(digits, &violation, faults) {
                unexplained.push(failure);
            }
        }
        false
    }

    fn check_embedded_sum(&mut self, part: Part, line: &Line<'a>, faults: &mut Faults) {
        let Some(sum) = line.values().map(|values| values.into_iter().sum::<Wide>()) else {
            return;
        };
        let miss = sum.distance(Wide::ONE);
        if miss > self.tolerance {
            let statement = format!(
                "the embedded weights fail the order-1 condition: sum {}_i = {}, expected 1",
                part.symbols()[2],
                number(sum.to_f64(), digits_to_show(miss)),
            );
            self.blame_weights(line, Violation { statement, miss }, faults);
        }
    }

    fn blame_weights(&mut self, line: &Line<'a>, violation: Violation, faults: &mut Faults) {
        if !self.blame_digits(line.digits(), &violation, faults) {
            faults.push(line.site.fault(violation.statement));
        }
    }

    fn blame_entry(&mut self, mend: Mend, violation: &Violation, faults: &mut Faults) {
        let Mend { entry, shift } = mend;
        let Some(cell) = self.tables[entry.part]
            .as_ref()
            .and_then(|table| table.cell(entry))
        else {
            return;
        };
        if entry.part == Part::Implicit {
            self.suspect_rows.extend(entry.row);
        }
        let fault = match cell.digits.coarsest {
            Some(short) if shift.to_f64().abs() < 0.9 * short.unit => {
                too_few_digits(short.literal, short.site, violation)
            }
            // A few whole units gather from several short decimals; moving one would hide that.
            _ if self.blame_digits(cell.digits, violation, faults) => return,
            _ => cell.site.fault(violation.statement.clone()),
        };
        faults.push(fault.help(self.remedy(&[mend])));
    }

    /// Blames the coarsest decimal if its rounding is enough to explain the miss.
    fn blame_digits(
        &mut self,
        digits: Digits<'a>,
        violation: &Violation,
        faults: &mut Faults,
    ) -> bool {
        const UNITS_EXPLAINED: f64 = 5.0;
        let explains = |unit| violation.miss <= UNITS_EXPLAINED * unit;
        let Some(short) = digits.coarsest.filter(|short| explains(short.unit)) else {
            return false;
        };
        if !self
            .too_short
            .iter()
            .any(|&seen| std::ptr::eq(seen, short.literal))
        {
            self.too_short.push(short.literal);
            faults.push(too_few_digits(short.literal, short.site, violation).help(
                "if it is rounded, write it as a fraction or to ten digits or more, \
                 or accept the miss with `tolerance = ..;`",
            ));
        }
        true
    }

    fn remedy(&self, mends: &[Mend]) -> String {
        let changes = mends.iter().filter_map(|&Mend { entry, shift }| {
            let cell = self.tables[entry.part].as_ref()?.cell(entry)?;
            Some(format!("{entry} = {}", self.suggestion(cell.value + shift)))
        });
        format!("{} would mend it", Vec::from_iter(changes).join(" or "))
    }

    /// A value to type in, as a fraction if one is indistinguishable from it.
    fn suggestion(&self, value: Wide) -> String {
        let value = value.to_f64();
        fraction(value, self.tolerance.min(1e-10)).unwrap_or_else(|| decimal(value, 16))
    }
}

/// A pair with `tableau` in both places, to examine one part when the other has a fault.
fn doubled(tableau: &Butcher) -> Pair {
    Parts::from_fn(|_| tableau.clone())
}

/// The entries that can change alone without breaking a row sum.
fn free_entries(part: Part, table: &Table) -> Vec<Entry> {
    let stages = table.stages.len();
    if stages > MAX_STAGES_SEARCHED {
        return Vec::new();
    }
    let rows = (0..stages).filter(|&row| !table.stages[row].node_is_written);
    rows.map(|row| (Some(row), part.row_length(row)))
        .chain([(None, stages)])
        .flat_map(|(row, length)| (0..length).map(move |column| Entry { part, row, column }))
        .collect()
}

fn violation(failure: Failure) -> Violation {
    let Failure { tree, value, miss } = failure;
    let kind = if tree.is_within(tree.root) {
        "condition"
    } else {
        "coupling condition"
    };
    let statement = format!(
        "an order-{} {kind} fails: {} = {}, expected {}",
        tree.order(),
        tree.formula(),
        number(value, digits_to_show(miss)),
        number(f64::from(tree.density()).recip(), 16),
    );
    Violation { statement, miss }
}

fn too_few_digits(literal: &Literal, site: Site, violation: &Violation) -> Fault {
    site.fault(format!(
        "`{}` has too few digits: {}",
        literal.text, violation.statement
    ))
}

/// Enough significant digits for a miss of this size to be seen.
fn digits_to_show(miss: f64) -> usize {
    ((4.0 - miss.log10()) as usize).clamp(6, 17)
}
