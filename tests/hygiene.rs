//! Generated code compiles wherever it is put, and under strict lints.

#![deny(warnings, missing_docs, unused, unused_qualifications, unused_results)]
#![deny(missing_copy_implementations, missing_debug_implementations)]
#![deny(clippy::pedantic, clippy::nursery)]
#![forbid(unsafe_code)]

use imex_core::Scheme;

/// Passes attributes, a name and an entry through another macro.
macro_rules! theta_method {
    ($(#[$attribute:meta])* $visibility:vis $name:ident, $theta:expr) => {
        ::imex_core::tableau! {
            $(#[$attribute])*
            $visibility struct $name;
            explicit { 0 | ; | 1; }
            implicit { _ | 2 * $theta / 2; | 1; }
        }
    };
}

imex_core::tableau! {
    pub struct Undocumented;
    explicit { 0 | ; _ | 1/sqrt(2); | 1 - 1/sqrt(2), 1/sqrt(2); }
    implicit { 0 | ; _ | 0, 1/sqrt(2); | 1 - 1/sqrt(2), 1/sqrt(2); }
}

theta_method!(pub T, 1);
theta_method!(pub E, 1 - 1 / 4);
theta_method!(
    #[derive(Clone, std::fmt::Debug, PartialOrd)]
    #[cfg_attr(test, derive(Hash, Ord))]
    Derived,
    1
);
theta_method!(#[deprecated] pub Deprecated, 1);

// Were any item of the first two left, it would clash with the third or be an error.
theta_method!(
    #[cfg(not(test))]
    Conditional,
    1 / 0
);
theta_method!(
    #[cfg_attr(test, cfg(not(test)))]
    Conditional,
    1
);
theta_method!(
    #[cfg(test)]
    Conditional,
    2
);

#[allow(dead_code, non_camel_case_types, unused_macros)]
mod shadowed {
    #![no_implicit_prelude]

    struct Option;
    struct Result;
    struct Some;
    struct None;
    struct Ok;
    struct Err;
    struct f64;
    struct usize;
    struct bool;
    struct str;
    struct stages;
    trait Scheme {}
    trait Clone {}
    mod core {}
    mod std {}
    mod imex_core {}
    macro_rules! compile_error {
        () => {};
    }

    ::imex_core::tableau! {
        pub struct Heun;
        explicit { 0 | ; 1 | 1;        | 1/2, 1/2; | 1, 0; }
        implicit { 0 | ; 1 | 1/2, 1/2; | 1/2, 1/2; | 1, 0; }
    }
}

#[test]
fn several_share_a_module() {
    assert_eq!([Undocumented::ORDER, T::ORDER], [2, 1]);
    assert_eq!(E::TABLEAU.d(), [0.75]);
}

#[test]
fn one_is_declared_inside_a_function() {
    theta_method!(r#Local, 1);
    assert_eq!(Local::NAME, "Local");
}

#[test]
fn prelude_names_may_be_shadowed() {
    assert_eq!(shadowed::Heun::EMBEDDED_ORDER, Some(1));
}

#[test]
fn the_callers_derives_join_ours() {
    fn has_all<S: Copy + std::fmt::Debug + Default + Ord + std::hash::Hash>(scheme: S) -> String {
        format!("{scheme:?}")
    }
    assert_eq!(has_all(Derived), "Derived");
}

#[test]
fn cfg_covers_every_item() {
    assert_eq!(Conditional::TABLEAU.d(), [2.0]);
}
