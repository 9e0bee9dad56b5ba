//! Tests that run the pipeline on tokens, without rustc.

mod arithmetic;
mod embedded_order;
mod explicit_pairs;
mod hostile;
mod mends;
mod properties;
mod published;
mod step_bounds;
mod trees;

use proc_macro2::TokenStream;

use crate::analyze::{Model, analyze};
use crate::fault::Faults;
use crate::parse::parse;

fn tokens(source: &str) -> TokenStream {
    source.parse().expect("the source lexes")
}

/// The model of the lines that follow a struct, or the messages that refuse them.
fn check(body: &str) -> Result<Model, Vec<String>> {
    let mut faults = Faults::default();
    let ast = parse(
        Vec::from_iter(tokens(&format!("struct S; {body}"))),
        &mut faults,
    );
    let model = analyze(&ast.body, &mut faults);
    let messages: Vec<_> = faults
        .into_vec()
        .into_iter()
        .map(|fault| fault.message)
        .collect();
    assert_eq!(model.is_some(), messages.is_empty(), "{body}");
    model.ok_or(messages)
}

#[track_caller]
fn accepted(body: &str) -> Model {
    check(body).unwrap_or_else(|messages| panic!("{messages:#?}\n{body}"))
}

/// Asserts that `body` has exactly one fault, whose message contains `words`.
#[track_caller]
fn assert_refused(body: &str, words: &str) {
    let messages = check(body).err().unwrap_or_default();
    assert!(
        matches!(&messages[..], [only] if only.contains(words)),
        "expected `{words}`, got {messages:#?}\n{body:.2000}"
    );
}

/// The one-stage theta method, whose only free coefficient is `entry`.
fn theta_method(entry: &str) -> String {
    format!("explicit {{ 0 | ; | 1; }} implicit {{ _ | {entry}; | 1; }}")
}
