//! The `tableau!` macro. Use it through `imex-core`.

#![forbid(unsafe_code)]

mod analyze;
mod codegen;
mod display;
mod fault;
mod limits;
mod lower;
mod math;
mod parse;
#[cfg(test)]
mod tests;

use proc_macro2::TokenStream;

/// Expands `imex_core::tableau!`, which passes the path of its crate as the first token.
#[doc(hidden)]
#[proc_macro]
pub fn tableau(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let library: TokenStream = tokens.next().into_iter().collect();
    let mut faults = fault::Faults::default();
    let ast = parse::parse(tokens.collect(), &mut faults);
    let model = analyze::analyze(&ast.body, &mut faults);
    // A refused scheme still gets its type and traits, so that its uses add no errors.
    let ir = model.map(|model| lower::lower(&model)).unwrap_or_default();
    codegen::codegen(&library, ast.header.as_ref(), &ir, faults)
}
