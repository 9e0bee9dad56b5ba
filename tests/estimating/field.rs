//! A quick part of the `global_accuracy` example.

use imex_core::schemes::{Ark436L2Sa, Ars222};
use imex_core::{Scheme, System};
use imex_models::field::{self, Case};

use crate::checks::{assert_near, assert_vouched, calls, component, effectivity};

/// The calls of each estimate over those of its run.
fn costs<S: Scheme>(case: &Case) -> Vec<f64> {
    let (problem, truth) = (case.differenced(), case.truth);
    let qoi = component(problem.initial_state().len(), truth.component);
    let uniform = case.steps.map(|steps| case.solver::<S>(1.0).steps(steps));
    let cost = |solver: imex_core::Solver<S>| {
        let (solution, label) = (
            solver.solve(&problem).unwrap(),
            format!("{}, {solver:?}", case.name),
        );
        let estimate = solution.estimate(&qoi).unwrap();
        assert_vouched(&estimate, truth.value, truth.uncertainty, &label);
        assert_near(effectivity(&estimate, truth.value), 1.0, 0.05, &label);
        calls(estimate.stats()) as f64 / calls(solution.stats()) as f64
    };
    uniform
        .into_iter()
        .chain([case.solver(1e-3)])
        .map(cost)
        .collect()
}

#[test]
fn estimates_are_sharp_for_a_median_of_ten_runs() {
    let cases = [
        field::pollution(),
        field::e5(),
        field::medakzo(),
        field::kuramoto(),
        field::gray_scott(),
        field::hodgkin_huxley(),
        field::stick_slip(),
        field::thermostat(),
    ];
    let mut all = Vec::from_iter(
        cases
            .iter()
            .flat_map(|case| [costs::<Ars222>(case), costs::<Ark436L2Sa>(case)].concat()),
    );
    all.sort_by(f64::total_cmp);
    assert!(all[all.len() / 2] <= 10.0, "{all:.1?}");
}
