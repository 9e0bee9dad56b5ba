//! What the compiler says about each kind of mistake. `TRYBUILD=overwrite` records new wording.

#[test]
fn mistakes_are_refused_with_the_recorded_messages() {
    trybuild::TestCases::new().compile_fail("*/*.rs");
}
