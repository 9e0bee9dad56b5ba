//! Problems with tabulated solutions.

use imex_core::{Keep, Scheme, Solver};
use imex_models::field::{self, Case};
use imex_models::{stiff, table, with_solver};

use crate::checks::{fourth_order, second_order};

#[test]
fn every_stiff_case_is_within_a_hundredth() {
    assert_eq!(table::stiff().len(), 119);
    for row in table::stiff() {
        let (name, scheme, steps) = (row.text("problem"), row.text("scheme"), row.count("steps"));
        let (problem, weight) = stiff::named(name);
        let solution = with_solver!(scheme, solver => solver.steps(steps).solve(&problem)).unwrap();
        let found = solution.global_error().unwrap().at_end().dot(&weight);
        let truth = row.number("exact_qoi") - solution.final_state().dot(&weight);
        assert!(
            (found / truth - 1.0).abs() <= 0.01,
            "{name}, {scheme}, {steps} steps: {found:e} for {truth:e}"
        );
    }
}

/// How far off the error is, as a share of the true one, and whether it is called reliable.
fn miss<S: Scheme>(case: &Case, _scheme: Solver<S>, relative: f64) -> (f64, bool) {
    let solver = case.solver::<S>(relative).keep(Keep::End);
    let solution = solver.solve(&case.problem).unwrap();
    let (error, truth) = (solution.global_error().unwrap(), case.truth);
    let off = (error.corrected()[truth.component] - truth.value).abs() - truth.uncertainty;
    let true_error = truth.value - solution.final_state()[truth.component];
    (off / true_error.abs(), error.is_reliable())
}

#[test]
fn field_problems_are_within_a_twentieth() {
    for case in [
        field::pollution(),
        field::robertson(),
        field::hires(),
        field::van_der_pol(),
        field::pleiades(),
    ] {
        for (share, _) in [
            miss(&case, fourth_order(), 1e-3),
            miss(&case, fourth_order(), 1e-6),
            miss(&case, second_order(), 1e-4),
        ] {
            assert!(share <= 0.05, "{}: {share}", case.name);
        }
    }
}

#[test]
fn switching_problems_are_not_called_reliable_when_off_by_a_quarter() {
    for case in [field::stick_slip(), field::thermostat()] {
        for (share, is_reliable) in [
            miss(&case, fourth_order(), 1e-3),
            miss(&case, fourth_order(), 1e-6),
            miss(&case, second_order(), 1e-3),
        ] {
            assert!(share <= 0.25 || !is_reliable, "{}: {share}", case.name);
        }
    }
}
