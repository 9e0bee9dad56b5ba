use std::f64::consts::SQRT_2;

use super::{accepted, assert_refused, theta_method};

fn value(entry: &str) -> f64 {
    accepted(&theta_method(entry)).pair.implicit.matrix[0][0].to_f64()
}

#[test]
fn entries_are_mathematics() {
    for (entry, expected) in [
        ("1/2", 0.5),
        (".5", 0.5),
        (".05e+1", 0.5),
        ("1./4", 0.25),
        ("2E-3", 0.002),
        ("1_000", 1000.0),
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-2", 0.25),
        ("(-2)^(6/2)", -8.0),
        ("1 - 2 - 3", -4.0),
        ("8/4/2", 1.0),
        ("+1 + 2*-3", -5.0),
        ("sqrt(2)", SQRT_2),
        ("sqrt(1/64)", 0.125),
        ("sqrt(2)^2 - 2", 0.0),
        ("0.1 + 0.2", 0.3),
    ] {
        assert_eq!(value(entry), expected, "{entry}");
    }
}

#[test]
fn entries_carry_more_than_sixty_digits() {
    assert_eq!(value("(1 + 1e-60 - 1) * 1e60"), 1.0);
    // sqrt(1 + x) = 1 + x/2 - x^2/8 + ...
    assert_eq!(value("(sqrt(1 + 1e-32) - 1 - 1e-32/2) * 1e64"), -0.125);
    // Just above a tie, which rounding through a shorter format would break downwards.
    assert_eq!(value("1 + 2^-53 + 2^-200"), 1.0 + f64::EPSILON);
    assert_eq!(value("1 + 2^-53"), 1.0);
}

#[test]
fn integers_may_have_any_length() {
    let entry = format!("{}/{}", "1".repeat(5000), "3".repeat(5000));
    assert_eq!(value(&entry), 1.0 / 3.0);
}

#[test]
fn rounding_agrees_with_the_standard_library() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let decimal = format!("0.{}e{}", random.u128(..), random.i32(-40..5));
        assert_eq!(Ok(value(&decimal)), decimal.parse(), "{decimal}");
        let (p, q) = (random.u32(..), random.u32(100_000..));
        assert_eq!(value(&format!("{p}/{q}")), f64::from(p) / f64::from(q));
        assert_eq!(value(&format!("sqrt({p})")), f64::from(p).sqrt());
    }
}

#[test]
fn names_may_be_greek_and_build_on_each_other() {
    let model = accepted(&format!("let γ = 1/4; let δ = 3*γ; {}", theta_method("δ")));
    assert_eq!(model.pair.implicit.nodes[0].to_f64(), 0.75);
}

#[test]
fn the_default_tolerance_follows_the_digits() {
    for (entry, expected) in [
        ("1/3", 1e-12),
        ("0.25", 1e-12),
        ("0.3333", 1e-12),
        ("0.109375", 1e-12),
        ("0.2000000", 1e-12),
        ("0.333333", 1e-6),
        ("0.3333333333", 1e-8),
        ("3.333333333e-1", 1e-8),
        ("0.33333333333333333333", 1e-12),
    ] {
        let tolerance = accepted(&theta_method(entry)).tolerance;
        assert!(
            (tolerance / expected - 1.0).abs() < 1e-9,
            "{entry}: {tolerance}"
        );
    }
    let unused = format!("let unused = 0.333333; {}", theta_method("1"));
    assert_eq!(accepted(&unused).tolerance, 1e-12);
}

#[test]
fn a_stated_tolerance_replaces_the_default() {
    let near_midpoint = "order = 2; explicit { 0 | ; _ | 1/2; | 0, 1; }
        implicit { 0 | ; _ | 0, 1/2 + 1e-10; | 0, 1; }";
    assert_refused(near_midpoint, "order");
    assert_eq!(
        accepted(&format!("tolerance = 1e-9; {near_midpoint}"))
            .properties
            .order,
        2
    );
}
