//! Row sums and order conditions, checked in an order that gives one message for each mistake.
//!
//! Each part is examined alone before the two are coupled. Conditions are evaluated with row sums,
//! so a wrong node breaks only its own row.

use super::blame::Blame;
use super::digits::Digits;
use super::requirements::{Gap, Requirements};
use super::settings::Claims;
use super::shape::Table;
use super::suspects;
use super::violation::Violation;
use crate::fault::{Fault, Faults};
use crate::math::conditions::Failure;
use crate::math::evidence::{Suspect, Verdict};
use crate::math::pair::{Part, Parts, RowIndex, Weights};

/// Returns the implicit stages whose node cannot be trusted.
pub fn check<'a>(
    tables: &'a Parts<Option<Table<'a>>>,
    claims: Claims,
    tolerance: f64,
    faults: &mut Faults,
) -> Vec<usize> {
    let required = Requirements::new(tables, claims, tolerance);
    let mut diagnosis = Diagnosis {
        required: &required,
        blame: Blame::new(tables, tolerance, faults),
        unexplained: Vec::new(),
        suspect_rows: Vec::new(),
    };
    let sound = Parts::from_fn(|part| diagnosis.check_part(part));
    if sound.explicit && sound.implicit {
        diagnosis.check_conditions(&Part::BOTH);
    }
    let Diagnosis {
        unexplained,
        suspect_rows,
        ..
    } = diagnosis;
    if let Some(fault) = dispute_claim(&required, &unexplained) {
        faults.push(fault);
    }
    suspect_rows
}

struct Diagnosis<'a, 'b> {
    required: &'b Requirements<'a>,
    blame: Blame<'a, 'b>,
    /// Failures with no culprit, which leave a stated order in doubt.
    unexplained: Vec<Failure>,
    suspect_rows: Vec<usize>,
}

impl Diagnosis<'_, '_> {
    /// Whether `part` is fit to be coupled with the other.
    fn check_part(&mut self, part: Part) -> bool {
        let gaps = self.required.gaps(part);
        for gap in &gaps {
            self.report_gap(part, gap, gaps.len() == 1);
        }
        let sums = Weights::BOTH.map(|weights| self.required.sum_failure(part, weights));
        for failure in sums.into_iter().flatten() {
            self.report_failure(&[part], failure);
        }
        let [main_sum, _] = sums;
        gaps.is_empty() && main_sum.is_none() && self.check_conditions(&[part])
    }

    /// Whether no condition above order 1 fails. A wrong stage breaks those of both rows of
    /// weights, so only the first failure is reported.
    fn check_conditions(&mut self, parts: &[Part]) -> bool {
        let failure = (Weights::BOTH.into_iter())
            .filter_map(|weights| self.required.failure(parts, weights))
            .find(|failure| failure.tree.order() > 1);
        if let Some(failure) = failure {
            self.report_failure(parts, failure);
        }
        failure.is_none()
    }

    /// No single change closes two gaps, so only a lone one has a culprit.
    fn report_gap(&mut self, part: Part, &Gap { row, node, sum }: &Gap, is_lone: bool) {
        let Some(table) = &self.required.tables[part] else {
            return;
        };
        if part == Part::Implicit {
            self.suspect_rows.push(row);
        }
        let evidence = is_lone
            .then(|| self.required.evidence(&[part], None))
            .flatten();
        let verdict = evidence.map_or(Verdict::Open, |evidence| {
            evidence.verdict(suspects::of_row(evidence.pair, part, row))
        });
        let violation = Violation::of_row(part, row, node, sum);
        self.blame
            .stage(&table.stages[row], sum, verdict, &violation);
    }

    fn report_failure(&mut self, parts: &[Part], failure: Failure) {
        let (tables, tolerance) = (self.required.tables, self.required.tolerance);
        let summed = (failure.tree.order() == 1).then_some(failure.weights);
        let evidence = self.required.evidence(parts, summed);
        let verdict = evidence.map_or(Verdict::Open, |evidence| {
            evidence.verdict(suspects::of_condition(
                evidence.pair,
                tables,
                failure,
                tolerance,
            ))
        });
        let violation = Violation::of_condition(failure);
        let summed_line = summed.and_then(|weights| {
            tables[failure.tree.root]
                .as_ref()?
                .line(RowIndex::Weights(weights))
        });
        if let Verdict::Culprit(Suspect::Entry(mend)) = verdict {
            if let (Part::Implicit, RowIndex::Stage(row)) = (mend.entry.part, mend.entry.row) {
                self.suspect_rows.push(row);
            }
            self.blame.entry(mend, &violation);
        } else if let Some(line) = summed_line {
            self.blame.weights(line, &violation);
        } else {
            let digits = (parts.iter().flat_map(|&part| &tables[part]))
                .fold(Digits::default(), |all, table| all.merge(table.digits()));
            if !self.blame.digits(digits, &violation) {
                self.unexplained.push(failure);
            }
        }
    }
}

/// One message for all the `unexplained` failures, at the line that states the order.
fn dispute_claim(required: &Requirements, unexplained: &[Failure]) -> Option<Fault> {
    let of = |weights| {
        unexplained
            .iter()
            .copied()
            .filter(move |failure| failure.weights == weights)
    };
    let weights = Weights::BOTH
        .into_iter()
        .find(|&weights| of(weights).next().is_some())?;
    // A coupling condition may fail at a lower order than either part does.
    let coupled = (of(weights).count() == 2).then(|| required.failure(&Part::BOTH, weights));
    let failure = of(weights)
        .chain(coupled.flatten())
        .min_by_key(|failure| failure.tree.order())?;
    let claim = required.claims.of(weights)?;
    let name = match weights {
        Weights::Main => "order",
        Weights::Embedded => "embedded order",
    };
    let statement = Violation::of_condition(failure).statement;
    let fault = claim.site.fault(format!(
        "the pair does not have {name} {}: {statement}",
        claim.order
    ));
    Some(fault.help(if required.hold_with_weights_swapped() {
        "the other row of weights has this order; the first row is the weights, and the second \
         the embedded weights"
            .into()
    } else {
        format!("check the coefficients against their source, or lower the {name}")
    }))
}
