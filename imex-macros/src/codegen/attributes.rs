//! Which of the caller's attributes go where.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::Attribute;

use crate::parse::{is_punct, is_word};

/// The traits that every scheme derives, with their modules in `core`.
const DERIVED: [(&str, &str); 7] = [
    ("clone", "Clone"),
    ("marker", "Copy"),
    ("fmt", "Debug"),
    ("default", "Default"),
    ("cmp", "PartialEq"),
    ("cmp", "Eq"),
    ("hash", "Hash"),
];

type Rule = fn(&[TokenTree]) -> Option<TokenStream>;

pub struct Attributes {
    pub on_type: TokenStream,
    /// What the impls and errors need in order to come and go with the type.
    pub on_every_item: TokenStream,
}

impl Attributes {
    pub fn sort(attributes: &[Attribute]) -> Self {
        let select = |rule: Rule| {
            let kept = attributes.iter().filter_map(|attribute| {
                rewrite(&Vec::from_iter(attribute.meta.to_token_stream()), rule)
            });
            quote!(#(#[#kept])*)
        };
        let written = select(without_our_derives);
        let derives = DERIVED.map(|(module, name)| {
            let (module, name) = (format_ident!("{module}"), format_ident!("{name}"));
            quote!(::core::#module::#name)
        });
        Self {
            on_type: quote!(#[derive(#(#derives),*)] #written),
            on_every_item: select(shared),
        }
    }
}

/// Applies `rule` to an attribute, or to each one inside a `cfg_attr`.
fn rewrite(meta: &[TokenTree], rule: Rule) -> Option<TokenStream> {
    let Some(arguments) = arguments(meta, "cfg_attr") else {
        return rule(meta);
    };
    let (condition, inner) = arguments.split_first()?;
    let kept: Vec<_> = inner
        .iter()
        .filter_map(|meta| rewrite(meta, rule))
        .collect();
    (!kept.is_empty()).then(|| quote!(cfg_attr(#(#condition)*, #(#kept),*)))
}

fn without_our_derives(meta: &[TokenTree]) -> Option<TokenStream> {
    let Some(mut paths) = arguments(meta, "derive") else {
        return Some(quote!(#(#meta)*));
    };
    let is_ours = |name: &TokenTree| DERIVED.iter().any(|(_, ours)| name.to_string() == *ours);
    paths.retain(|path| !path.last().is_some_and(is_ours));
    (!paths.is_empty()).then(|| quote!(derive(#(#(#paths)*),*)))
}

fn shared(meta: &[TokenTree]) -> Option<TokenStream> {
    match meta.first()? {
        name if is_word(name, "cfg") => Some(quote!(#(#meta)*)),
        name if is_word(name, "deprecated") => Some(quote!(allow(deprecated))),
        _ => None,
    }
}

/// The comma-separated arguments of `meta`, if it is `name(..)`.
fn arguments(meta: &[TokenTree], name: &str) -> Option<Vec<Vec<TokenTree>>> {
    let [first, TokenTree::Group(group)] = meta else {
        return None;
    };
    is_word(first, name).then(|| {
        let tokens = Vec::from_iter(group.stream());
        let arguments = tokens.split(|token| is_punct(token, ','));
        arguments
            .filter(|argument| !argument.is_empty())
            .map(<[_]>::to_vec)
            .collect()
    })
}
