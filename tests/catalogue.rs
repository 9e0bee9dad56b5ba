//! The built-in schemes against independent data, and the code generated for them.

use std::convert::Infallible;

use imex_core::__private::{MAX_GALERKIN_DEGREE, Need, Stage, Stages, Weighted};
use imex_core::nalgebra::{Complex, DMatrix, DVector, Vector2};
use imex_core::schemes::{self, Visitor, visit_all};
use imex_core::{ErrorKind, Interpolation, Scheme};
use serde_json::Value;

imex_core::tableau! {
    /// ARS(3,4,3) as it is often copied, with the explicit part to ten digits.
    struct Ars343TenDigits;

    order = 3;
    let gamma = 0.435866521508459;
    let b2 = 1.20849664917601;
    let b3 = -0.644363170684469;

    explicit {
        0                  | 0, 0, 0, 0;
        gamma              | gamma, 0, 0, 0;
        0.7179332607542295 | 0.321278886, 0.3966543748, 0, 0;
        1                  | -0.105858296, 0.5529291479, 0.5529291479, 0;
                           | 0, b2, b3, gamma;
    }
    implicit {
        0                  | 0, 0, 0, 0;
        gamma              | 0, gamma, 0, 0;
        0.7179332607542295 | 0, 0.2820667392457705, gamma, 0;
        1                  | 0, b2, b3, gamma;
                           | 0, b2, b3, gamma;
    }
}

/// The published pairs that no scheme has matched yet.
struct Unmatched(Vec<Value>);

impl Unmatched {
    fn all() -> Self {
        Self(serde_json::from_str(include_str!("data/tableaus.json")).unwrap())
    }
}

fn assert_same_row(found: Option<&[f64]>, expected: &Value, name: &str) {
    let expected: Option<Vec<f64>> = serde_json::from_value(expected.clone()).unwrap();
    assert_eq!(
        found.map(<[_]>::len),
        expected.as_ref().map(Vec::len),
        "{name}"
    );
    for (found, expected) in found.into_iter().flatten().zip(expected.iter().flatten()) {
        // serde_json may be off by a unit in the last place, and nodes are moved onto 0 and 1.
        let slack = if [0.0, 1.0].contains(found) {
            1e-12
        } else {
            5e-16 * found.abs()
        };
        assert!(
            (found - expected).abs() <= slack,
            "{name}: {found} is not {expected}"
        );
    }
}

impl Visitor for Unmatched {
    fn visit<S: Scheme>(&mut self, _: S) {
        let (name, tableau) = (S::NAME, S::TABLEAU);
        let position = self.0.iter().position(|pair| pair["name"] == name);
        let pair = self.0.remove(position.expect(name));
        assert_eq!(pair["stages"], S::STAGES, "{name}");
        assert_eq!(pair["order"], S::ORDER, "{name}");
        assert_eq!(pair["explicit_order"], S::EXPLICIT_ORDER, "{name}");
        assert_eq!(pair["implicit_order"], S::IMPLICIT_ORDER, "{name}");
        assert_eq!(
            pair["embedded_order"],
            Value::from(S::EMBEDDED_ORDER),
            "{name}"
        );
        assert_eq!(pair["stiffly_accurate"], S::STIFFLY_ACCURATE, "{name}");
        assert_eq!(pair["a_stable"], S::A_STABLE, "{name}");
        let r_infinity = pair["r_infinity"].as_f64().unwrap();
        assert!((S::R_INFINITY - r_infinity).abs() < 1e-9, "{name}");
        assert_eq!(
            S::L_STABLE,
            S::A_STABLE && r_infinity.abs() < 1e-9,
            "{name}"
        );
        let spans_step = [
            "explicit_first_stage",
            "stiffly_accurate",
            "explicit_last_row_is_w",
        ];
        let spans_step = spans_step.iter().all(|&fact| pair[fact] == true);
        assert_eq!(S::FIRST_SAME_AS_LAST, spans_step, "{name}");

        for (part, nodes, matrix, weights, embedded) in [
            (
                "explicit",
                tableau.c(),
                tableau.a(),
                tableau.w(),
                tableau.embedded_w(),
            ),
            (
                "implicit",
                tableau.d(),
                tableau.b(),
                tableau.w_tilde(),
                tableau.embedded_w_tilde(),
            ),
        ] {
            let values = &pair["values"][part];
            assert_same_row(Some(nodes), &values["nodes"], name);
            assert_same_row(Some(weights), &values["weights"], name);
            assert_same_row(embedded, &values["embedded"], name);
            for (index, row) in matrix.iter().enumerate() {
                assert_same_row(Some(row), &values["matrix"][index], name);
            }
        }
    }
}

#[test]
fn the_catalogue_is_the_published_pairs() {
    let mut unmatched = Unmatched::all();
    assert_eq!(unmatched.0.len(), 40);
    visit_all(&mut unmatched);
    unmatched.visit(Ars343TenDigits);
    assert_eq!(unmatched.0.len(), 0);
}

#[test]
fn stage_orders_are_the_published_ones() {
    // The `[2]` in ARK4(3)6L[2]SA; an implicit first stage caps the stage order at one.
    assert_eq!(schemes::Ark436L2Sa::STAGE_ORDER, 2);
    assert_eq!(schemes::Ark548L2Sa::STAGE_ORDER, 2);
    assert_eq!(schemes::HeunTrapezoid::STAGE_ORDER, 2);
    assert_eq!(schemes::Ssp3433::STAGE_ORDER, 1);
}

#[test]
fn ssp_coefficients_are_the_published_ones() {
    use schemes::*;
    // Pareschi and Russo build on Euler's method and the optimal SSP(2,2), SSP(3,2) and SSP(3,3).
    assert_eq!(
        [
            Ars111::SSP_COEFFICIENT,
            Ssp2222::SSP_COEFFICIENT,
            Ssp2322::SSP_COEFFICIENT
        ],
        [1.0; 3]
    );
    assert_eq!(
        [
            Ssp2332::SSP_COEFFICIENT,
            Ssp3332::SSP_COEFFICIENT,
            Ssp3433::SSP_COEFFICIENT
        ],
        [2.0, 1.0, 1.0]
    );
    // The midpoint rule has none, nor has a method with a negative entry.
    assert_eq!(
        [
            Ars122::SSP_COEFFICIENT,
            Ars222::SSP_COEFFICIENT,
            Ark436L2Sa::SSP_COEFFICIENT
        ],
        [0.0; 3]
    );
}

struct Intervals;

impl Visitor for Intervals {
    fn visit<S: Scheme>(&mut self, _: S) {
        for (axis, limit) in [
            (Complex::I, S::IMAGINARY_STABILITY_LIMIT),
            (-Complex::ONE, S::REAL_STABILITY_LIMIT),
        ] {
            let growth = |length: f64| S::stability(axis * length, Complex::ZERO).norm() - 1.0;
            let inside = (0..1000).map(|point| growth(1e-3 * f64::from(point) * limit));
            assert!(
                inside.fold(0.0, f64::max) < 1e-9,
                "{} within {limit}",
                S::NAME
            );
            assert!(
                growth(if limit > 0.0 { limit + 1e-5 } else { 0.1 }) > 0.0,
                "{} beyond {limit}",
                S::NAME
            );
        }
    }
}

#[test]
fn the_stability_function_passes_one_at_each_limit() {
    visit_all(&mut Intervals);
}

const Z: [Complex<f64>; 2] = [Complex::new(-0.2, 0.7), Complex::new(-1.3, 0.4)];

/// Runs generated code on `y' = Z[0] y + Z[1] y`. A slope needed less than `least` is NaN.
struct TestEquation {
    least: Need,
    last_stage: Complex<f64>,
    slopes: Vec<[Complex<f64>; 2]>,
    error: Option<Complex<f64>>,
    next: Option<Complex<f64>>,
}

impl TestEquation {
    fn run<S: Scheme>(least: Need) -> Self {
        let mut equation = Self {
            least,
            last_stage: Complex::default(),
            slopes: Vec::new(),
            error: None,
            next: None,
        };
        let Ok(()) = S::step(&mut equation);
        equation
    }

    fn sum(&self, f: &[Weighted], g: &[Weighted]) -> Complex<f64> {
        assert!(f.iter().chain(g).all(|&(_, weight)| weight != 0.0));
        let f = f
            .iter()
            .map(|&(stage, weight)| weight * self.slopes[stage][0]);
        f.chain(
            g.iter()
                .map(|&(stage, weight)| weight * self.slopes[stage][1]),
        )
        .sum()
    }
}

impl Stages for TestEquation {
    type Error = Infallible;

    fn stage<const F: usize, const G: usize>(
        &mut self,
        stage: Stage,
        f: [Weighted; F],
        g: [Weighted; G],
    ) -> Result<(), Infallible> {
        assert_eq!(stage.index, self.slopes.len());
        self.last_stage = (1.0 + self.sum(&f, &g)) / (1.0 - stage.diagonal * Z[1]);
        let slope = |need, z| match need == Need::Always || need == self.least {
            true => z * self.last_stage,
            false => Complex::from(f64::NAN),
        };
        self.slopes
            .push([slope(stage.f, Z[0]), slope(stage.g, Z[1])]);
        Ok(())
    }

    fn error<const F: usize, const G: usize>(&mut self, f: [Weighted; F], g: [Weighted; G]) {
        self.error = Some(self.sum(&f, &g));
    }

    fn finish<const F: usize, const G: usize>(
        &mut self,
        from_last_stage: bool,
        f: [Weighted; F],
        g: [Weighted; G],
    ) {
        assert!(!from_last_stage || g.is_empty());
        let start = if from_last_stage {
            self.last_stage
        } else {
            1.0.into()
        };
        self.next = Some(start + self.sum(&f, &g));
    }
}

/// `1 + (z w + z~ w~)^T (I - z A - z~ B)^-1 1`, by a dense solve.
fn amplification<S: Scheme>(w: &[f64], w_tilde: &[f64]) -> Complex<f64> {
    let (n, a, b) = (S::STAGES, S::TABLEAU.a(), S::TABLEAU.b());
    let coupling = DMatrix::from_fn(n, n, |i, j| Z[0] * a[i][j] + Z[1] * b[i][j]);
    let ones = DVector::from_element(n, Complex::from(1.0));
    let stages = (DMatrix::identity(n, n) - coupling)
        .solve_lower_triangular(&ones)
        .unwrap();
    1.0 + (0..n)
        .map(|i| (Z[0] * w[i] + Z[1] * w_tilde[i]) * stages[i])
        .sum::<Complex<f64>>()
}

#[test]
fn generated_steps_and_the_stability_function_match_the_matrix_formula() {
    struct Check;
    impl Visitor for Check {
        fn visit<S: Scheme>(&mut self, _: S) {
            let (name, tableau) = (S::NAME, S::TABLEAU);
            let is_near = |a: Complex<f64>, b: Complex<f64>| (a - b).norm() < 1e-12;
            let expected = amplification::<S>(tableau.w(), tableau.w_tilde());
            assert!(is_near(S::stability(Z[0], Z[1]), expected), "{name}");
            let next = TestEquation::run::<S>(Need::Always).next.unwrap();
            assert!(is_near(next, expected), "{name}");

            let error = TestEquation::run::<S>(Need::ForError).error;
            assert_eq!(error.is_some(), S::EMBEDDED_ORDER.is_some(), "{name}");
            if let Some((w, w_tilde)) = tableau.embedded_w().zip(tableau.embedded_w_tilde()) {
                let embedded = amplification::<S>(w, w_tilde);
                assert!(is_near(error.unwrap(), expected - embedded), "{name}");
            }
        }
    }
    visit_all(&mut Check);
}

/// The shifted Legendre polynomial, from its sum over binomials.
fn legendre(degree: usize, x: f64) -> f64 {
    let choose = |k: usize| {
        (0..k)
            .map(|i| (degree - i) as f64 / (i + 1) as f64)
            .product::<f64>()
    };
    let term =
        |k: usize| choose(k).powi(2) * x.powi(k as i32) * (x - 1.0).powi((degree - k) as i32);
    (0..=degree).map(term).sum()
}

#[test]
fn galerkin_matrices_are_the_quadratures_of_the_legendre_basis() {
    struct Check;
    impl Visitor for Check {
        fn visit<S: Scheme>(&mut self, _: S) {
            let explicit = Vec::from_iter(S::TABLEAU.explicit_quadrature());
            let implicit = Vec::from_iter(S::TABLEAU.implicit_quadrature());
            assert_eq!(S::PLAN.nodes, S::TABLEAU.d());
            for (matrix, rule) in [
                (S::PLAN.explicit_galerkin, explicit),
                (S::PLAN.implicit_galerkin, implicit),
            ] {
                for (j, i) in
                    (0..MAX_GALERKIN_DEGREE).flat_map(|j| (0..S::STAGES).map(move |i| (j, i)))
                {
                    let (node, weight) = rule[i];
                    let expected = (2 * j + 1) as f64 * weight * legendre(j, node);
                    let miss = (matrix[j][i] - expected).abs();
                    assert!(miss < 1e-12 * expected.abs().max(1.0), "{}", S::NAME);
                }
            }
        }
    }
    visit_all(&mut Check);
}

#[test]
fn interpolation_reproduces_stages_and_polynomials() {
    fn check<S: Interpolation>() {
        let curve = |x: f64| Vector2::new((x - 0.3).powi(S::STAGES as i32 - 1), x.exp());
        let stages = Vec::from_iter(S::TABLEAU.d().iter().map(|&node| curve(node)));
        for (&node, stage) in S::TABLEAU.d().iter().zip(&stages) {
            assert!((S::interpolate(node, &stages).unwrap() - stage).norm() < 1e-14);
        }
        for theta in [0.0, 0.37, 1.0] {
            assert!((S::interpolate(theta, &stages).unwrap().x - curve(theta).x).abs() < 1e-12);
        }
    }
    check::<schemes::Ars122>();
    check::<schemes::Ssp3332>();
    check::<schemes::Ssp3433>();
    check::<schemes::Imkg254a>();
    check::<schemes::Ark548L2Sa>();
}

#[test]
fn interpolation_refuses_bad_input() {
    let vectors =
        |lengths: &[usize]| Vec::from_iter(lengths.iter().map(|&n| DVector::<f64>::zeros(n)));
    for lengths in [&[][..], &[2], &[2, 2, 2], &[2, 3]] {
        let error = schemes::Ars122::interpolate(0.5, &vectors(lengths)).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Dimension { .. }));
    }
    let error = schemes::Ars122::interpolate(f64::NAN, &[vec![0.0], vec![1.0]]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::InvalidInput { .. }));
}

/// The table in the manual.
struct Table {
    published: Vec<Value>,
    rows: Vec<(usize, String)>,
}

impl Visitor for Table {
    fn visit<S: Scheme>(&mut self, _: S) {
        let mark = |holds| if holds { "yes" } else { "" };
        let bound = |bound: f64| format!("{}", (bound * 100.0 + 1e-6).floor() / 100.0);
        let published = self
            .published
            .iter()
            .find(|pair| pair["name"] == S::NAME)
            .unwrap();
        let diagonal = S::TABLEAU.b().iter().enumerate().map(|(i, row)| row[i]);
        let cells = [
            format!("`{}`", S::NAME),
            S::ORDER.to_string(),
            S::EMBEDDED_ORDER.map_or(String::new(), |order| order.to_string()),
            S::INTERPOLANT_ORDER.to_string(),
            S::STAGES.to_string(),
            diagonal.filter(|&entry| entry != 0.0).count().to_string(),
            S::STAGE_ORDER.to_string(),
            (if S::L_STABLE {
                "L"
            } else if S::A_STABLE {
                "A"
            } else {
                ""
            })
            .into(),
            format!("{}", (S::R_INFINITY * 100.0).round() / 100.0),
            bound(S::IMAGINARY_STABILITY_LIMIT),
            bound(S::REAL_STABILITY_LIMIT),
            bound(S::SSP_COEFFICIENT),
            mark(S::STIFFLY_ACCURATE).into(),
            ["", "1", "2"][S::MAX_DAE_INDEX].into(),
            mark(S::FIRST_SAME_AS_LAST).into(),
            mark(published["distinct_d"] == true).into(),
        ];
        self.rows
            .push((S::ORDER, format!("| {} |\n", cells.join(" | "))));
    }
}

#[test]
fn the_table_in_the_manual_is_current() {
    let mut table = Table {
        published: Unmatched::all().0,
        rows: Vec::new(),
    };
    visit_all(&mut table);
    table.rows.sort();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/choosing-a-scheme.md");
    let page = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    // The rows run from the last table's rule to the end of the page.
    let (prose, _) = page.rsplit_once("---|\n").unwrap();
    let rows = String::from_iter(table.rows.into_iter().map(|(_, row)| row));
    let current = format!("{prose}---|\n{rows}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, &current).unwrap();
    } else {
        assert!(
            page == current,
            "run `UPDATE_DOCS=1 cargo test --test catalogue`"
        );
    }
}
