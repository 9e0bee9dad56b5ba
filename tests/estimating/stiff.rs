//! The 119 stiff cases.

use imex_core::Qoi;
use imex_models::{Model, differenced, stiff, table, with_solver};

use crate::checks::{assert_near, assert_vouched, effectivity};

fn assert_all_sharp(change: impl Fn(&Model) -> Model) {
    assert_eq!(table::stiff().len(), 119);
    for row in table::stiff() {
        let (name, scheme, steps) = (row.text("problem"), row.text("scheme"), row.count("steps"));
        let (problem, weight) = stiff::named(name);
        let problem = change(&problem);
        let solution = with_solver!(scheme, solver => solver.steps(steps).solve(&problem)).unwrap();
        let estimate = solution.estimate(&Qoi::at_end(weight)).unwrap();
        let case = format!("{name}, {scheme}, {steps} steps");
        let exact = row.number("exact_qoi");
        assert_vouched(&estimate, exact, 1e-13, &case);
        assert_near(effectivity(&estimate, exact), 1.0, 2e-3, &case);
        assert!(estimate.gradient_is_reliable(), "{case}");
    }
}

#[test]
fn with_analytic_jacobians() {
    assert_all_sharp(Model::clone);
}

#[test]
fn with_differenced_jacobians() {
    assert_all_sharp(differenced);
}
