//! Tokens to syntax. A part that does not parse is reported and left as `None`, and parsing goes on.

mod block;
mod expression;
mod header;
mod literal;

use proc_macro2::{Delimiter, Group, Ident, TokenTree};

pub use block::{Block, Node, Row};
pub use expression::{Expression, Operation, Operator};
pub use header::Header;
pub use literal::Literal;

use crate::fault::{Fault, Faults, Site};
use crate::limits::{MAX_NESTING, MAX_TOKENS};
use crate::math::pair::{Part, Parts};

#[derive(Default)]
pub struct Ast {
    pub header: Option<Header>,
    pub body: Body,
}

/// Everything after the struct.
#[derive(Default)]
pub struct Body {
    pub order: Option<Expression>,
    pub embedded_order: Option<Expression>,
    pub tolerance: Option<Expression>,
    pub allows_repeated_nodes: bool,
    pub constants: Vec<(Ident, Expression)>,
    pub blocks: Parts<Option<Block>>,
    /// Whether a line was not understood. It may have been the one that another check misses.
    pub has_stray_line: bool,
}

const KEYWORDS: [&str; 7] = [
    "order",
    "embedded_order",
    "tolerance",
    "allow",
    "let",
    "explicit",
    "implicit",
];
const SETTINGS: &[&str] = KEYWORDS.split_at(4).0;
const LINES: &str = "expected `order = ..;`, `embedded_order = ..;`, `tolerance = ..;`, \
                     `allow(repeated_nodes);`, `let name = ..;`, `explicit { .. }` or \
                     `implicit { .. }`";

pub fn parse(tokens: Vec<TokenTree>, faults: &mut Faults) -> Ast {
    let (header, mut rest) = header::split(&tokens, faults);
    let mut body = Body::default();
    if faults.keep(check_size(rest)).is_none() {
        return Ast { header, body };
    }
    while !rest.is_empty() {
        let (line, after) = next_line(rest, faults);
        if let Err(fault) = parse_line(line, &mut body, faults) {
            body.has_stray_line = true;
            faults.push(fault);
        }
        rest = after;
    }
    for part in Part::BOTH {
        if let (None, Some(header), false) = (&body.blocks[part], &header, body.has_stray_line) {
            let fault =
                Site::from(header.name.span()).fault(format!("the {part} tableau is missing"));
            faults.push(fault.help(format!("add `{part} {{ .. }}`")));
        }
    }
    Ast { header, body }
}

/// Bounds the input without recursion, so that nothing after it can exhaust the stack.
fn check_size(tokens: &[TokenTree]) -> Result<(), Fault> {
    let mut pending: Vec<_> = tokens.iter().map(|token| (token.clone(), 0)).collect();
    let mut count = 0;
    while let Some((token, depth)) = pending.pop() {
        count += 1;
        if count > MAX_TOKENS {
            return Err(
                Site::whole_input().fault(format!("the input has over {MAX_TOKENS} tokens"))
            );
        }
        if let TokenTree::Group(group) = token {
            if depth > MAX_NESTING {
                return Err(too_deep(group.span_open().into()));
            }
            pending.extend(group.stream().into_iter().map(|inner| (inner, depth + 1)));
        }
    }
    Ok(())
}

fn too_deep(site: Site) -> Fault {
    site.fault(format!("this is nested more than {MAX_NESTING} deep"))
        .help("name the inner parts with `let`")
}

/// Splits off a tableau, or a line without its `;`.
fn next_line<'a>(
    tokens: &'a [TokenTree],
    faults: &mut Faults,
) -> (&'a [TokenTree], &'a [TokenTree]) {
    let opens_block = |at: usize| {
        matches!(&tokens[at..], [TokenTree::Ident(_), TokenTree::Group(group), ..]
            if group.delimiter() == Delimiter::Brace)
    };
    let opens_line = |at: usize| {
        let is_setting = SETTINGS.iter().any(|word| is_word(&tokens[at], word))
            && !is_word(&tokens[at - 1], "let")
            && (tokens.get(at + 1))
                .is_some_and(|next| is_punct(next, '=') || matches!(next, TokenTree::Group(_)));
        is_setting || is_word(&tokens[at], "let") || opens_block(at)
    };
    if opens_block(0) {
        return tokens.split_at(2);
    }
    let end = (0..tokens.len())
        .find(|&at| is_punct(&tokens[at], ';') || (at > 0 && opens_line(at)))
        .unwrap_or(tokens.len());
    let (line, rest) = tokens.split_at(end);
    match rest {
        [semicolon, rest @ ..] if is_punct(semicolon, ';') => (line, rest),
        _ => {
            if SETTINGS
                .iter()
                .chain(&["let"])
                .any(|word| is_word(&line[0], word))
            {
                faults.push(Site::from(&line[end - 1]).fault("expected `;` after this"));
            }
            (line, rest)
        }
    }
}

fn parse_line(line: &[TokenTree], body: &mut Body, faults: &mut Faults) -> Result<(), Fault> {
    let Some((first, rest)) = line.split_first() else {
        return Ok(());
    };
    let site = Site::from(first);
    let TokenTree::Ident(keyword) = first else {
        return Err(site.fault(LINES));
    };
    let keyword = keyword.to_string();
    let repeated = || site.fault(format!("`{keyword}` is given twice"));
    match (keyword.as_str(), rest) {
        ("order" | "embedded_order" | "tolerance", [equals, value @ ..])
            if is_punct(equals, '=') =>
        {
            let setting = match keyword.as_str() {
                "order" => &mut body.order,
                "embedded_order" => &mut body.embedded_order,
                _ => &mut body.tolerance,
            };
            if setting.is_some() {
                return Err(repeated());
            }
            *setting = Some(expression::parse(value, equals.into(), faults));
        }
        ("let", [TokenTree::Ident(name), equals, value @ ..]) if is_punct(equals, '=') => {
            let value = expression::parse(value, equals.into(), faults);
            body.constants.push((name.clone(), value));
        }
        ("allow", [TokenTree::Group(group)]) if group.delimiter() == Delimiter::Parenthesis => {
            check_allowance(group)?;
            body.allows_repeated_nodes = true;
        }
        ("explicit" | "implicit", [TokenTree::Group(group)])
            if group.delimiter() == Delimiter::Brace =>
        {
            let part = Part::BOTH[usize::from(keyword == "implicit")];
            if body.blocks[part].is_some() {
                return Err(repeated());
            }
            body.blocks[part] = Some(block::parse(site, group, faults));
        }
        (known, _) if KEYWORDS.contains(&known) => {
            return Err(site.fault(format!("malformed `{known}` line")).help(LINES));
        }
        (unknown, _) => {
            let fault = site.fault(format!("unknown keyword `{unknown}`"));
            return Err(fault.suggest(unknown, KEYWORDS, LINES));
        }
    }
    Ok(())
}

fn check_allowance(group: &Group) -> Result<(), Fault> {
    match contents(group).as_slice() {
        [only] if is_word(only, "repeated_nodes") => Ok(()),
        other => Err(Site::of(other)
            .unwrap_or(group.span().into())
            .fault("only `repeated_nodes` can be allowed")),
    }
}

fn contents(group: &Group) -> Vec<TokenTree> {
    group.stream().into_iter().collect()
}

pub fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

pub fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}
