//! Adaptive steps, and the states between them.

use imex_core::schemes::{Ark436L2Sa, Ars443};
use imex_core::{Keep, Scheme, Solver};
use imex_models::Rhs;

use crate::support::{Case, Form, distance, exact, residual, semi_explicit, system};

fn check<S: Scheme>(case: Case, tolerance: f64, most_steps: usize, algebraic_error: f64) {
    for (form, span) in Form::ALL
        .into_iter()
        .zip([(0.0, 2.0), (1.0, 0.0)].into_iter().cycle())
    {
        let (problem, label) = (system(case, form, span), format!("{case:?} {form:?}"));
        let solver = Solver::<S>::default().tolerances(tolerance, tolerance);
        let solution = solver
            .solve(&problem)
            .unwrap_or_else(|error| panic!("{label}: {error}"));
        assert!(
            solution.stats().steps() <= most_steps,
            "{label}: {}",
            solution.stats()
        );
        let (node, next) = (solution.times()[5], solution.times()[6]);
        let shares = [1e-14, 1e-9, 1e-5, 1e-3, 0.4, 1.0];
        let times = Vec::from_iter(
            shares
                .map(|share| node + share * (next - node))
                .into_iter()
                .chain([0.7, span.1]),
        );
        let kept = solver
            .keep(Keep::Times(times.clone()))
            .solve(&problem)
            .unwrap();
        let sampled = solution.sample(&times).unwrap();
        let sampled = times
            .iter()
            .zip(sampled.iter().map(|state| state.as_slice()));
        // Newton may leave 3% of the tolerance, in the mean square of three unknowns of size two.
        for (&t, state) in sampled.chain(kept.times().iter().zip(kept.states())) {
            assert!(
                residual(case, form, t, state) <= 0.2 * tolerance,
                "{label} at {t}"
            );
            let miss = form.plain(state) - exact(case, Form::Plain, t);
            assert!(
                miss.rows(0, 2).norm() <= most_steps as f64 * tolerance
                    && miss[2].abs() <= algebraic_error,
                "{label} at {t}: {miss}"
            );
        }
    }
}

#[test]
fn index_one_takes_the_steps_of_its_order() {
    check::<Ark436L2Sa>(Case::Cubic, 1e-8, 100, 1e-6);
    check::<Ars443>(Case::Cubic, 1e-6, 200, 1e-4);
}

#[test]
fn unknowns_of_index_two_are_left_out_of_the_error_test() {
    check::<Ars443>(Case::Flat, 1e-7, 300, 0.02);
    check::<Ars443>(Case::Circle, 1e-7, 600, 0.02);
}

#[test]
fn an_algebraic_unknown_that_magnifies_the_error_is_held_to_the_tolerance() {
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[1.0 - y[0], 1e5 * (y[0] - 1.0) - y[1]]));
    let problem = semi_explicit(&[1.0 + 1e-5, 1.0], 3.0, Rhs::absent(), g);
    let solution = Solver::new(Ark436L2Sa)
        .tolerances(1e-7, 1e-7)
        .solve(&problem)
        .unwrap();
    assert!((solution.final_state()[1] - (-3_f64).exp()).abs() < 1e-6);
}

#[test]
fn the_galerkin_function_has_the_order_of_the_scheme_in_all_unknowns() {
    let problem = system(Case::Cubic, Form::Full, (0.0, 1.0));
    let [coarse, fine] = [16, 32].map(|steps| {
        let solution = Solver::new(Ark436L2Sa)
            .steps(steps)
            .solve(&problem)
            .unwrap();
        let t = 0.5 + 0.3 / steps as f64;
        let state = solution.galerkin(3).unwrap().at(t).unwrap();
        distance(
            state.as_slice(),
            exact(Case::Cubic, Form::Full, t).as_slice(),
        )
    });
    assert!((coarse / fine).log2() > 2.8, "{coarse:e} {fine:e}");
}

#[test]
fn a_constraint_whose_slope_collapses_is_still_solved() {
    // A switch opens, and the conductance falls by eight digits.
    let g = Rhs::new(|t, y, out| {
        let conductance = if t < 0.5 { 1e8 } else { 1.0 };
        out.copy_from_slice(&[-y[0], conductance * (y[0] - y[1])]);
    });
    let problem = semi_explicit(&[1.0, 1.0], 1.0, Rhs::absent(), g);
    let solution = Solver::new(Ark436L2Sa)
        .tolerances(1e-4, 1e-4)
        .max_step(0.01)
        .solve(&problem)
        .unwrap();
    assert!(solution.states().all(|y| (y[0] - y[1]).abs() < 1e-5));
}
