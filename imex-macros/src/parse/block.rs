//! The rows of one tableau.

use proc_macro2::{Group, TokenTree};

use super::expression::{self, Expression};
use super::{contents, is_punct, is_word};
use crate::fault::{Fault, Faults, Site};

pub struct Block {
    pub keyword: Site,
    pub rows: Vec<Row>,
    /// Whether a row was dropped, so that the rows left say nothing about the shape.
    pub has_broken_row: bool,
}

pub struct Row {
    pub site: Site,
    pub node: Node,
    pub entries: Vec<Expression>,
}

pub enum Node {
    /// The row holds weights.
    Absent,
    /// `_`
    RowSum(Site),
    Written(Expression),
}

pub fn parse(keyword: Site, group: &Group, faults: &mut Faults) -> Block {
    let mut block = Block {
        keyword,
        rows: Vec::new(),
        has_broken_row: false,
    };
    for tokens in contents(group).split(|token| is_punct(token, ';')) {
        let Some(site) = Site::of(tokens) else {
            continue;
        };
        let row = parse_row(site, tokens, faults);
        match faults.keep(row) {
            Some(row) => block.rows.push(row),
            None => block.has_broken_row = true,
        }
    }
    block
}

fn parse_row(site: Site, tokens: &[TokenTree], faults: &mut Faults) -> Result<Row, Fault> {
    let mut bars = (0..tokens.len()).filter(|&at| is_punct(&tokens[at], '|'));
    let Some(bar) = bars.next() else {
        return Err(site
            .fault("this row has no `|`")
            .help("write `node | entries;` for a stage, and `| entries;` for the weights"));
    };
    if let Some(second) = bars.next() {
        return Err(Site::from(&tokens[second])
            .fault("a row has only one `|`")
            .help("end the row before this one with `;`"));
    }
    let node = match &tokens[..bar] {
        [] => Node::Absent,
        [only] if is_word(only, "_") => Node::RowSum(only.into()),
        written => Node::Written(expression::parse(written, site, faults)),
    };
    let mut entries = Vec::new();
    for cell in tokens[bar + 1..].split_inclusive(|token| is_punct(token, ',')) {
        entries.push(match cell {
            [entry @ .., comma] if is_punct(comma, ',') => {
                expression::parse(entry, comma.into(), faults)
            }
            entry => expression::parse(entry, site, faults),
        });
    }
    Ok(Row {
        site,
        node,
        entries,
    })
}
