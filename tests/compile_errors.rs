//! Mistakes that the compiler finds, and where it points. `TRYBUILD=overwrite` renews the expected messages.

#[test]
fn mistakes_are_errors_at_their_places() {
    trybuild::TestCases::new().compile_fail("tests/compile_errors/*.rs");
}
