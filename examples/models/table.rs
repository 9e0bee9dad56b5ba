//! The reference tables in `data/`; its README says where they come from.

use std::collections::HashMap;

pub struct Row(HashMap<&'static str, &'static str>);

impl Row {
    pub fn text(&self, column: &str) -> &'static str {
        self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().expect("the column holds numbers")
    }

    pub fn count(&self, column: &str) -> usize {
        self.text(column)
            .parse()
            .expect("the column holds whole numbers")
    }
}

fn rows(csv: &'static str) -> Vec<Row> {
    let mut lines = csv.lines();
    let header = lines.next().unwrap_or_default();
    lines
        .map(|line| Row(header.split(',').zip(line.split(',')).collect()))
        .collect()
}

pub fn paper() -> Vec<Row> {
    rows(include_str!("data/paper.csv"))
}

pub fn alfven() -> Vec<Row> {
    rows(include_str!("data/alfven.csv"))
}

pub fn alfven_printed() -> Vec<Row> {
    rows(include_str!("data/alfven_printed.csv"))
}

pub fn integral() -> Vec<Row> {
    rows(include_str!("data/integral.csv"))
}

pub fn stiff() -> Vec<Row> {
    rows(include_str!("data/stiff.csv"))
}
