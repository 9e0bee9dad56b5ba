//! The struct line: attributes, visibility and name.

use proc_macro2::{Ident, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Visibility};

use super::{check_size, is_punct, is_word};
use crate::fault::{Fault, Faults, Site};

pub struct Header {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
}

/// Parses the struct line, and returns the tokens after it.
pub fn split<'a>(
    tokens: &'a [TokenTree],
    faults: &mut Faults,
) -> (Option<Header>, &'a [TokenTree]) {
    let keyword = tokens.iter().position(|token| is_word(token, "struct"));
    let Some((prefix, [_, name, rest @ ..])) = keyword.map(|at| tokens.split_at(at)) else {
        let site = tokens.first().map_or(Site::whole_input(), Site::from);
        faults.push(site.fault("a tableau starts with its type, as in `pub struct Name;`"));
        return (None, &[]);
    };
    let (attributes, visibility) =
        (faults.keep(parse_prefix(prefix))).unwrap_or((Vec::new(), Visibility::Inherited));
    let not_unit = || {
        Site::from(name)
            .fault("expected `;` after the name")
            .help("a scheme is a unit struct, with no fields or generics")
    };
    let ends_line =
        |token| is_punct(token, ';') || super::KEYWORDS.iter().any(|word| is_word(token, word));
    if !rest.first().is_some_and(|token| is_punct(token, ';')) {
        faults.push(not_unit());
    }
    let rest = &rest[rest.iter().position(ends_line).unwrap_or(rest.len())..];
    let header = faults.keep(parse_name(name)).map(|name| Header {
        attributes,
        visibility,
        name,
    });
    (header, rest)
}

fn parse_name(name: &TokenTree) -> Result<Ident, Fault> {
    check_size(std::slice::from_ref(name))?;
    Ok(syn::parse2(name.clone().into())?)
}

fn parse_prefix(tokens: &[TokenTree]) -> Result<(Vec<Attribute>, Visibility), Fault> {
    check_size(tokens)?;
    let parser = |input: ParseStream| Ok((input.call(Attribute::parse_outer)?, input.parse()?));
    Ok(parser.parse2(tokens.iter().cloned().collect())?)
}
