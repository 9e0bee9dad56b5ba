//! Input that is broken or extreme gets an answer, never a panic.

use fastrand::Rng;
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::quote;

use super::{accepted, assert_refused, published, theta_method, tokens};
use crate::limits::MAX_STAGES;

const VOCABULARY: &str = "0 1 2 7 0.5 1. 0.3333 1e-3 1e999 1e-999 1e99999999999999999999 999999 \
    0x1f 2f64 \"text\" 'c' + - * / ^ . , ; | | = # ! _ _ gamma γ sqrt let order tolerance allow \
    embedded_order explicit implicit struct pub r#fn () (0) (-1) (repeated_nodes) [] [cfg] [derive(,)] \
    [cfg_attr()] {} {|;} {0|;|1;}";

/// Deletes, repeats, replaces or adds about one token in `rarity`.
fn mutate(input: TokenStream, words: &[TokenTree], rarity: usize, random: &mut Rng) -> TokenStream {
    let mut output = Vec::new();
    for token in input {
        let word = words[random.usize(..words.len())].clone();
        match (random.usize(..4 * rarity), token) {
            (0, _) => {}
            (1, token) => output.extend([token.clone(), token]),
            (2, _) => output.push(word),
            (3, token) => output.extend([word, token]),
            (_, TokenTree::Group(group)) => {
                let inside = mutate(group.stream(), words, rarity, random);
                output.push(Group::new(group.delimiter(), inside).into());
            }
            (_, token) => output.push(token),
        }
    }
    output.into_iter().collect()
}

/// Expands `input`, which must give an error or a scheme. Returns whether it gave an error.
fn is_refused(input: &TokenStream) -> bool {
    let output = crate::expand(quote!(imex_core #input)).to_string();
    let refused = output.contains("compile_error");
    let is_scheme = output.contains("__stages . stage");
    assert_ne!(refused, is_scheme, "{input}");
    refused
}

#[test]
fn mutated_declarations_never_panic() {
    let (mut random, words) = (Rng::with_seed(2), Vec::from_iter(tokens(VOCABULARY)));
    let mut outcomes = [0; 2];
    for source in published::sources() {
        let valid = tokens(&format!("#[derive(Clone)] pub struct S; {source}"));
        for rarity in [3, 30, 100, 300].repeat(12) {
            outcomes[usize::from(is_refused(&mutate(
                valid.clone(),
                &words,
                rarity,
                &mut random,
            )))] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}

#[test]
fn token_soup_is_refused() {
    let (mut random, words) = (Rng::with_seed(3), Vec::from_iter(tokens(VOCABULARY)));
    for _ in 0..2000 {
        let soup =
            Vec::from_iter((0..random.usize(..20)).map(|_| &words[random.usize(..words.len())]));
        assert!(is_refused(&quote!(#(#soup)*)));
        assert!(is_refused(&quote!(struct S; #(#soup)*)));
        assert!(is_refused(&quote!(struct S; explicit { #(#soup)* })));
    }
}

/// A first-order pair with every entry that may be nonzero drawn from `entries`.
fn dense(stages: usize, entries: &[&str], random: &mut Rng) -> String {
    let weights = vec![format!("1/{stages}"); stages].join(",");
    let [explicit, implicit] = [0, 1].map(|diagonal| {
        let rows = (0..stages).map(|row| {
            let row = (0..row + diagonal).map(|_| entries[random.usize(..entries.len())]);
            format!("_ | {};", Vec::from_iter(row).join(","))
        });
        format!("{{ {} | {weights}; }}", String::from_iter(rows))
    });
    format!("allow(repeated_nodes); explicit {explicit} implicit {implicit}")
}

#[test]
fn extreme_coefficients_give_finite_constants() {
    let mut random = Rng::with_seed(4);
    let entries = ["0", "1", "-1", "1/3", "1e6", "-1e6", "1e-60", "-1e-60"];
    for stages in (1..=8).cycle().take(200).chain([MAX_STAGES]) {
        let body = dense(stages, &entries, &mut random);
        let ir = crate::lower::lower(&accepted(&body));
        assert!(
            ir.galerkin
                .implicit
                .concat()
                .iter()
                .all(|value| value.is_finite())
        );
        assert!(!ir.properties.stability.at_infinity.is_nan());
        assert!(is_refused(&tokens(&format!("struct S; order = 4; {body}"))));
    }
}

#[test]
fn the_stage_limit_is_exact() {
    let mut random = Rng::with_seed(5);
    let largest = accepted(&dense(MAX_STAGES, &["1/48"], &mut random));
    // This is 48 backward Euler steps.
    assert!(largest.properties.stability.l_stable());
    let messages = super::check(&dense(MAX_STAGES + 1, &["1"], &mut random))
        .err()
        .unwrap();
    assert!(
        messages
            .iter()
            .all(|message| message.contains("the limit is 48"))
    );
}

#[test]
fn extreme_entries_meet_a_stated_limit() {
    let nested = |depth| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    accepted(&theta_method(&nested(64)));
    accepted(&theta_method(&"+1".repeat(20_000)));
    for (entry, words) in [
        ("1/(sqrt(2)^2 - 2)", "division by zero"),
        ("0^-1", "division by zero"),
        ("sqrt(1 - sqrt(2))", "negative"),
        ("9^9^9", "power must be"),
        ("2^(1/2)", "power must be"),
        ("(9^1000)^1000", "outside the range"),
        ("1e99999999999999999999", "exponent must"),
        ("1e7", "coefficient must"),
        ("1e-999", "coefficient must"),
        (&"9".repeat(100_002), "outside the range"),
        (&nested(65), "nested"),
        (&nested(2000), "nested"),
        (&format!("{}1", "-".repeat(5000)), "nested"),
        (&format!("{}1", "1^".repeat(5000)), "nested"),
        (&"+1".repeat(60_000), "tokens"),
    ] {
        assert_refused(&theta_method(entry), words);
    }
    let squarings = (0..40).map(|i| format!("let x{} = x{i}*x{i};", i + 1));
    let body = format!(
        "let x0 = 10; {}{}",
        String::from_iter(squarings),
        theta_method("x40")
    );
    assert_refused(&body, "outside the range");
}
