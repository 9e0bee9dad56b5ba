//! The paper's tables, as SciPy recomputed them.

use imex_core::{Estimate, EstimateOptions, Qoi};
use imex_models::table::{self, Row};
use imex_models::{Model, Vector, alfven, paper, with_solver};

use crate::checks::{assert_near, terms};

fn estimate(
    row: &Row,
    (problem, steps): (&Model, usize),
    qoi: &Qoi<Vector>,
    options: EstimateOptions,
) -> Estimate<Vector> {
    with_solver!(row.text("scheme"), solver => solver.steps(steps).solve(problem))
        .unwrap()
        .estimate_with(qoi, &options.degree(row.count("q")))
        .unwrap()
}

/// The true error, the estimate and each term are within 0.1% of the row's largest term.
fn assert_row(row: &Row, estimate: &Estimate<Vector>, terms: &[(&str, f64)], case: &str) {
    let sizes = terms.iter().map(|term| row.number(term.0).abs());
    let allowed = 1e-3 * sizes.fold(0.0, f64::max);
    let totals = [
        ("true_error", row.number("exact_qoi") - estimate.value()),
        ("estimate", estimate.error()),
    ];
    for &(column, found) in totals.iter().chain(terms) {
        let case = format!("{case}, {}, {column}", row.text("scheme"));
        assert_near(found, row.number(column), allowed, &case);
    }
}

fn assert_periodic(rows: &[Row], qoi: impl Fn(Vector) -> Qoi<'static, Vector>) {
    for row in rows {
        let (problem, weight) = paper::of_row(row);
        let run = (&problem, row.count("steps"));
        let estimate = estimate(row, run, &qoi(weight), EstimateOptions::paper());
        let terms = Vec::from_iter(["e1", "e2", "e3"].into_iter().zip(terms(&estimate)));
        let case = ["problem", "gamma", "steps", "T"].map(|column| row.text(column));
        assert_row(row, &estimate, &terms, &case.join(" "));
    }
}

#[test]
fn final_time_tables() {
    assert_eq!(table::paper().len(), 27);
    assert_periodic(&table::paper(), Qoi::at_end);
}

#[test]
fn time_dependent_quantity() {
    assert_eq!(table::integral().len(), 6);
    assert_periodic(&table::integral(), |weight| {
        Qoi::integral(move |t, out| *out = &weight * t.cos())
    });
}

#[test]
fn alfven_tables_by_equation() {
    assert_eq!(table::alfven().len(), 6);
    for row in table::alfven() {
        let estimate = estimate(
            &row,
            (&alfven::problem(row.text("split")), alfven::STEPS),
            &Qoi::at_end(alfven::weight()),
            alfven::with_blocks(EstimateOptions::paper()),
        );
        let [v, b] = ["v", "B"].map(|name| estimate.block(name).unwrap());
        let terms = [
            ("e1_v", v.discretization()),
            ("e1_b", b.discretization()),
            ("e2_v", v.explicit()),
            ("e2_b", b.explicit()),
            ("e3_v", v.implicit()),
            ("e3_b", b.implicit()),
        ];
        assert_row(&row, &estimate, &terms, row.text("split"));
    }
}
