//! Where the message for a failed equation points, and what it advises.

use super::digits::{Decimal, Digits};
use super::shape::{Line, Table};
use super::violation::Violation;
use crate::display::coefficient;
use crate::fault::{Fault, Faults};
use crate::math::evidence::{Suspect, Verdict};
use crate::math::mend::Mend;
use crate::math::pair::Parts;
use crate::math::wide::Wide;
use crate::parse::Literal;

pub struct Blame<'a, 'b> {
    tables: &'a Parts<Option<Table<'a>>>,
    tolerance: f64,
    faults: &'b mut Faults,
    /// Decimals already reported. One constant can spoil many rows.
    too_short: Vec<&'a Literal>,
}

impl<'a, 'b> Blame<'a, 'b> {
    pub fn new(
        tables: &'a Parts<Option<Table<'a>>>,
        tolerance: f64,
        faults: &'b mut Faults,
    ) -> Self {
        Self {
            tables,
            tolerance,
            faults,
            too_short: Vec::new(),
        }
    }

    /// Reports a stage whose entries add up to `sum`, and not to its node.
    pub fn stage(&mut self, line: &Line<'a>, sum: Wide, verdict: Verdict, violation: &Violation) {
        let fault = match (verdict, line.node) {
            (Verdict::Culprit(Suspect::Entry(mend)), _) => return self.entry(mend, violation),
            _ if self.digits(line.digits(), violation) => return,
            (Verdict::Culprit(Suspect::Node), Some(node)) => {
                node.site.fault(&violation.statement).help(format!(
                    "the entries meet the order conditions, so the node may be meant as {}",
                    coefficient(sum.to_f64(), self.tolerance)
                ))
            }
            (Verdict::SomeEntry, _) => line.site.fault(&violation.statement).help(
                "the order conditions bear out the node, but do not tell which entry is wrong",
            ),
            _ => (line.site.fault(&violation.statement)).help("a node must be the sum of its row"),
        };
        self.faults.push(fault);
    }

    pub fn weights(&mut self, line: &Line<'a>, violation: &Violation) {
        if !self.digits(line.digits(), violation) {
            self.faults.push(line.site.fault(&violation.statement));
        }
    }

    pub fn entry(&mut self, Mend { entry, shift }: Mend, violation: &Violation) {
        let table = self.tables[entry.part].as_ref();
        let Some(cell) = table.and_then(|table| table.cell(entry)) else {
            return;
        };
        let fault = match cell.digits.coarsest {
            Some(short) if shift.to_f64().abs() < 0.9 * short.unit => {
                too_few_digits(short, violation)
            }
            // A few whole units gather from several short decimals; moving one would hide that.
            _ if self.digits(cell.digits, violation) => return,
            _ => cell.site.fault(&violation.statement),
        };
        let value = coefficient((cell.value + shift).to_f64(), self.tolerance);
        self.faults
            .push(fault.help(format!("{entry} = {value} would mend it")));
    }

    /// Blames the coarsest decimal if its rounding is enough to explain the miss.
    pub fn digits(&mut self, digits: Digits<'a>, violation: &Violation) -> bool {
        const UNITS_EXPLAINED: f64 = 5.0;
        let explains = |unit| violation.miss <= UNITS_EXPLAINED * unit;
        let Some(short) = digits.coarsest.filter(|short| explains(short.unit)) else {
            return false;
        };
        if !(self.too_short.iter()).any(|&seen| std::ptr::eq(seen, short.literal)) {
            self.too_short.push(short.literal);
            self.faults.push(too_few_digits(short, violation).help(
                "if it is rounded, write it as a fraction or to ten digits or more, \
                 or accept the miss with `tolerance = ..;`",
            ));
        }
        true
    }
}

fn too_few_digits(short: Decimal, violation: &Violation) -> Fault {
    short.site.fault(format!(
        "`{}` has too few digits: {}",
        short.literal.text, violation.statement
    ))
}
