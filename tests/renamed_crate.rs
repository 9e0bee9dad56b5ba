//! Generated code does not depend on what the library is called.

extern crate imex_core as solver;
// From here on, both `imex_core` and `::imex_core` name some other crate.
extern crate self as imex_core;

solver::tableau! {
    struct Midpoint;
    explicit { 0 | ; 1/2 | 1/2;    | 0, 1; }
    implicit { 0 | ; 1/2 | 0, 1/2; | 0, 1; }
}

#[test]
fn the_library_may_be_renamed() {
    assert_eq!(<Midpoint as solver::Scheme>::ORDER, 2);
}
