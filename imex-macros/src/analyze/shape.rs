//! Rows to tables: their counts, their lengths and their triangular form.

use super::digits::Digits;
use super::evaluate::{Scope, Value};
use crate::display::counted;
use crate::fault::{Faults, Site};
use crate::limits::{LARGEST_COEFFICIENT, MAX_STAGES, SMALLEST_COEFFICIENT};
use crate::math::pair::{Butcher, Entry, Part, Parts, RowIndex, Weights};
use crate::math::real::Real;
use crate::math::wide::Wide;
use crate::parse::{Block, Expression, Node, Row};

/// A coefficient and where it was written.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub value: Wide,
    pub site: Site,
    pub digits: Digits<'a>,
}

/// An evaluated row.
pub struct Line<'a> {
    pub site: Site,
    /// `None` for weights, and after a fault.
    pub node: Option<Cell<'a>>,
    pub node_is_written: bool,
    /// One for each stage, with omitted zeros filled in; `None` after a fault.
    pub cells: Option<Vec<Cell<'a>>>,
}

/// An evaluated tableau, which may have faults within its rows.
pub struct Table<'a> {
    pub keyword: Site,
    pub stages: Vec<Line<'a>>,
    pub weights: Line<'a>,
    pub embedded: Option<Line<'a>>,
}

impl<'a> Line<'a> {
    pub fn values(&self) -> Option<Vec<Wide>> {
        Some(self.cells.as_ref()?.iter().map(|cell| cell.value).collect())
    }

    pub fn digits(&self) -> Digits<'a> {
        let cells = self.node.iter().chain(self.cells.iter().flatten());
        cells.fold(Digits::default(), |all, cell| all.merge(cell.digits))
    }
}

impl<'a> Table<'a> {
    /// The numbers, unless a stage or the weights have a fault.
    pub fn butcher(&self) -> Option<Butcher> {
        let nodes = self.stages.iter().map(|line| Some(line.node?.value));
        Some(Butcher {
            nodes: nodes.collect::<Option<_>>()?,
            matrix: self
                .stages
                .iter()
                .map(Line::values)
                .collect::<Option<_>>()?,
            weights: self.weights.values()?,
            embedded: self.embedded.as_ref().and_then(Line::values),
        })
    }

    pub fn line(&self, row: RowIndex) -> Option<&Line<'a>> {
        match row {
            RowIndex::Stage(row) => self.stages.get(row),
            RowIndex::Weights(Weights::Main) => Some(&self.weights),
            RowIndex::Weights(Weights::Embedded) => self.embedded.as_ref(),
        }
    }

    pub fn cell(&self, entry: Entry) -> Option<Cell<'a>> {
        Some(self.line(entry.row)?.cells.as_ref()?[entry.column])
    }

    pub fn digits(&self) -> Digits<'a> {
        let lines = self
            .stages
            .iter()
            .chain([&self.weights])
            .chain(&self.embedded);
        lines.fold(Digits::default(), |all, line| all.merge(line.digits()))
    }
}

pub fn table<'a>(
    part: Part,
    block: &'a Block,
    scope: &Scope<'a>,
    faults: &mut Faults,
) -> Option<Table<'a>> {
    let stages = count_stages(part, block, faults);
    let mut reader = Reader {
        part,
        scope,
        faults,
    };
    let Some(stages) = stages else {
        // The entries can have faults of their own, whatever the layout.
        for entry in block.rows.iter().flat_map(|row| &row.entries) {
            reader.coefficient(entry);
        }
        return None;
    };
    let mut lines: Vec<_> = (block.rows.iter().enumerate())
        .map(|(index, row)| reader.line(row, index, stages))
        .collect();
    let mut weights = lines.split_off(stages).into_iter();
    Some(Table {
        keyword: block.keyword,
        stages: lines,
        weights: weights.next()?,
        embedded: weights.next(),
    })
}

/// The number of stages, if they are followed by one or two rows of weights and nothing else.
fn count_stages(part: Part, block: &Block, faults: &mut Faults) -> Option<usize> {
    if block.has_broken_row {
        return None;
    }
    let is_stage = |row: &&Row| !matches!(row.node, Node::Absent);
    let stages = block.rows.iter().take_while(is_stage).count();
    let weights = &block.rows[stages..];
    let fault = if weights.iter().any(|row| is_stage(&row)) {
        (weights[0]
            .site
            .fault("this row has no node, but a stage follows it"))
        .help("weights come last; a stage needs a node, or `_` for its row sum")
    } else if stages == 0 {
        (block
            .keyword
            .fault(format!("the {part} tableau has no stages")))
        .help("write each stage as `node | entries;`")
    } else if stages > MAX_STAGES {
        block.keyword.fault(format!(
            "the {part} tableau has {stages} stages, and the limit is {MAX_STAGES}"
        ))
    } else if weights.is_empty() {
        (block
            .keyword
            .fault(format!("the {part} tableau has no weights")))
        .help("end it with a row that has no node, as in `| 1/2, 1/2;`")
    } else if let Some(third) = weights.get(2) {
        (third.site.fault("a third row of weights"))
            .help("a tableau takes its weights, and at most one row of embedded weights")
    } else {
        return Some(stages);
    };
    faults.push(fault);
    None
}

pub fn check_sizes(tables: &Parts<Option<Table>>, faults: &mut Faults) {
    let (Some(explicit), Some(implicit)) = (&tables.explicit, &tables.implicit) else {
        return;
    };
    let (left, right) = (explicit.stages.len(), implicit.stages.len());
    if left != right {
        let (part, smaller) = if left < right {
            (Part::Explicit, explicit)
        } else {
            (Part::Implicit, implicit)
        };
        let fault = smaller.keyword.fault(format!(
            "the explicit tableau has {}, but the implicit one has {right}",
            counted(left, "stage", "stages")
        ));
        faults.push(fault.help(format!(
            "pad the {part} tableau: for each missing stage, put a row `0 | 0;` first, \
             and a `0` before the entries of every other row and of the weights"
        )));
    }
}

struct Reader<'a, 'b> {
    part: Part,
    scope: &'b Scope<'a>,
    faults: &'b mut Faults,
}

impl<'a> Reader<'a, '_> {
    fn line(&mut self, row: &'a Row, index: usize, stages: usize) -> Line<'a> {
        let written = match &row.node {
            Node::Written(node) => self.coefficient(node).map(|value| cell(&value, node.site)),
            _ => None,
        };
        let values: Vec<_> = row
            .entries
            .iter()
            .map(|entry| self.coefficient(entry))
            .collect();
        let fits = self.check_length(row, index < stages, stages)
            && (index >= stages || self.check_triangular(row, index, &values));
        let values = values
            .into_iter()
            .collect::<Option<Vec<_>>>()
            .filter(|_| fits);
        let node = match (&row.node, &values) {
            (Node::RowSum(site), Some(values)) => {
                let number = values
                    .iter()
                    .fold(Real::default(), |sum, term| &sum + &term.number);
                let digits = Digits::default();
                Some(cell(&Value { number, digits }, *site))
            }
            _ => written,
        };
        let cells = values.map(|values| {
            let written = values.iter().zip(&row.entries);
            let mut cells: Vec<_> = written
                .map(|(value, entry)| cell(value, entry.site))
                .collect();
            cells.resize(stages, cell(&Value::default(), row.site));
            cells
        });
        Line {
            site: row.site,
            node,
            node_is_written: matches!(row.node, Node::Written(_)),
            cells,
        }
    }

    fn coefficient(&mut self, expression: &'a Expression) -> Option<Value<'a>> {
        let value = self.scope.evaluate(expression, self.faults)?;
        let size = value.number.to_f64().abs();
        if value.number.is_zero() || (SMALLEST_COEFFICIENT..=LARGEST_COEFFICIENT).contains(&size) {
            return Some(value);
        }
        self.faults.push(expression.site.fault(format!(
            "a coefficient must be zero, or between {SMALLEST_COEFFICIENT:e} and \
             {LARGEST_COEFFICIENT:e} in size"
        )));
        None
    }

    fn check_length(&mut self, row: &Row, is_stage: bool, stages: usize) -> bool {
        let length = row.entries.len();
        if length == stages || (is_stage && length < stages) {
            return true;
        }
        // After a syntax error, such as a missing comma, the count means nothing.
        if row.entries.iter().all(|entry| !entry.operations.is_empty()) {
            let message = format!(
                "this row has {}, but the {} tableau has {}",
                counted(length, "entry", "entries"),
                self.part,
                counted(stages, "stage", "stages"),
            );
            self.faults.push(match row.entries.get(stages) {
                Some(extra) => extra.site.to(row.site).fault(message),
                None => (row.site.fault(message)).help("write every weight, zeros included"),
            });
        }
        false
    }

    fn check_triangular(&mut self, row: &Row, index: usize, values: &[Option<Value>]) -> bool {
        let part = self.part;
        let rule = match part {
            Part::Explicit => "strictly lower triangular",
            Part::Implicit => "lower triangular",
        };
        let mut is_triangular = true;
        for (column, value) in values.iter().enumerate().skip(part.row_length(index)) {
            if value.as_ref().is_some_and(|value| !value.number.is_zero()) {
                let entry = Entry {
                    part,
                    row: RowIndex::Stage(index),
                    column,
                };
                self.faults.push(row.entries[column].site.fault(format!(
                    "{entry} must be zero, because the {part} matrix must be {rule}"
                )));
                is_triangular = false;
            }
        }
        is_triangular
    }
}

fn cell<'a>(value: &Value<'a>, site: Site) -> Cell<'a> {
    Cell {
        value: value.number.to_wide(),
        site,
        digits: value.digits,
    }
}
