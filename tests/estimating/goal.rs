//! `solve_to`: it meets the tolerance, or says that it did not.

use imex_core::schemes::{Ark436L2Sa, Ars111, Ars122};
use imex_core::{ErrorKind, Keep, Qoi, Scheme, Shortfall, Solver};
use imex_models::{Model, Vector, alfven, classic, model, paper, stiff, table};

use crate::checks::{assert_near, assert_sharp, smooth, smooth_sum, solver, sum_at_end};
use crate::trials::{forced, switched, term};

/// Returns the mesh.
#[track_caller]
fn assert_met<S: Scheme>(
    solver: &Solver<S>,
    (problem, weight): &(Model, Vector),
    (exact, tolerance): (f64, f64),
    case: &str,
) -> Vec<f64> {
    let case = format!("{case}, {}", S::NAME);
    let (solution, estimate) = solver
        .solve_to(problem, &Qoi::at_end(weight.clone()), tolerance)
        .expect(&case);
    assert_near(solution.final_state().dot(weight), exact, tolerance, &case);
    assert!(estimate.error().abs() + estimate.uncertainty() <= tolerance);
    estimate.mesh().to_vec()
}

fn summed(problem: Model, len: usize) -> (Model, Vector) {
    (problem, Vector::repeat(len, 1.0))
}

fn assert_stiff_problems<S: Scheme>(solver: Solver<S>) {
    for (name, exact) in stiff::problems() {
        for tolerance in [1e-4, 1e-6, 1e-8] {
            assert_met(&solver, &stiff::named(name), (exact, tolerance), name);
        }
    }
}

#[test]
fn stiff_problems_by_step_doubling() {
    assert_stiff_problems(solver());
}

#[test]
fn stiff_problems_by_an_embedded_pair() {
    assert_stiff_problems(Solver::new(Ark436L2Sa));
}

/// Several of these meshes are unstable: the midpoint scheme's errors on them reach 1e27.
#[test]
fn the_papers_problems_from_its_meshes() {
    for row in table::paper().iter().step_by(3) {
        let (goal, name) = ((row.number("exact_qoi"), 1e-6), row.text("problem"));
        let (case, steps) = (paper::of_row(row), row.count("steps"));
        assert_met(&solver().steps(steps), &case, goal, name);
        assert_met(&Solver::new(Ars122).steps(steps), &case, goal, name);
    }
}

#[test]
fn the_alfven_wave_from_an_unstable_mesh() {
    let case = (alfven::problem("first_order_explicit"), alfven::weight());
    let goal = (table::alfven()[0].number("exact_qoi"), 1e-6);
    let midpoint = Solver::new(Ars122).steps(alfven::STEPS);
    assert_met(&midpoint, &case, goal, "Alfvén");
    assert_met(&Solver::new(Ark436L2Sa), &case, goal, "Alfvén");
}

#[test]
fn a_first_mesh_that_overflows() {
    let f = term(|t, y| [-300.0 * (y[0].powi(3) - t.cos().powi(3)) - t.sin()]);
    let case = summed(model([1.0], 1.0, f, term(|_, _| [0.0])), 1);
    assert!(solver().steps(10).solve(&case.0).is_err());
    assert_met(&solver().steps(10), &case, (1.0_f64.cos(), 1e-6), "cubic");
}

#[test]
fn stops_and_the_longest_step_are_kept() {
    let trial = switched(0.4137);
    let solver = solver().stop_times([0.4137, 0.9]).max_step(0.05);
    let mesh = assert_met(&solver, &summed(trial.problem, 1), (trial.exact, 1e-7), "");
    assert!(mesh.contains(&0.4137) && mesh.contains(&0.9));
    assert!(mesh.windows(2).all(|step| step[1] - step[0] <= 0.05 + 1e-9));
}

#[test]
fn backward_and_empty_spans() {
    for (end, stops) in [(-0.8, vec![-0.3]), (0.0, vec![])] {
        let (case, goal) = (
            summed(classic::manufactured(end), 2),
            (smooth_sum(end), 1e-8),
        );
        assert_met(&solver().stop_times(stops).keep(Keep::End), &case, goal, "");
    }
}

/// The error of all but the last steps is damped away, which local control cannot know.
#[test]
fn a_wasteful_first_mesh_is_coarsened() {
    let goal = (1.0_f64.atan(), 1e-4);
    let mesh = assert_met(&solver(), &summed(stiff::arctan(-1e4), 1), goal, "arctan");
    assert!(mesh.len() < 50, "{} nodes", mesh.len());
    let goal = (smooth_sum(1.0), 1e-4);
    let mesh = assert_met(&solver().steps(2000), &summed(smooth(), 2), goal, "smooth");
    assert!(mesh.len() < 50, "{} nodes", mesh.len());
}

#[test]
fn coarsening_neither_loses_a_pulse_nor_stability() {
    let width = 1e-3;
    let pulse = forced(move |t| (1.0 - t - ((t - 0.3271) / width).powi(2)).exp() / width);
    let goal = (std::f64::consts::PI.sqrt(), 1e-3);
    assert_met(&solver().steps(3000), &summed(pulse, 1), goal, "pulse");

    let f = term(|t, y| [-1e3 * (y[0] - t.cos()) - t.sin()]);
    let case = summed(model([1.0], 1.0, f, term(|_, _| [0.0])), 1);
    assert_met(
        &solver().steps(2000),
        &case,
        (1.0_f64.cos(), 1e-3),
        "stiff f",
    );
}

#[track_caller]
fn assert_not_met(shortfall: &Shortfall<Vector>, because: &str) {
    let kind = shortfall.kind();
    assert!(
        matches!(kind, ErrorKind::ToleranceNotMet { tolerance, reached, reason, .. }
            if reached > tolerance && reason.to_string().contains(because)),
        "{kind}"
    );
    let value = shortfall.trajectory().unwrap().final_state().sum();
    assert_near(shortfall.estimate().unwrap().value(), value, 1e-13, "best");
}

#[test]
fn a_tolerance_below_rounding_gives_the_best_result() {
    let (problem, qoi) = (smooth(), sum_at_end(2));
    let shortfall = Solver::new(Ark436L2Sa).solve_to(&problem, &qoi, 1e-20);
    let shortfall = shortfall.unwrap_err();
    assert_not_met(&shortfall, "rounding");
    let value = shortfall.estimate().unwrap().value();
    assert_near(value, smooth_sum(1.0), 1e-12, "best");

    let shortfall = Solver::new(Ars111).solve_to(&problem, &qoi, 1e-20);
    let shortfall = shortfall.unwrap_err();
    assert_not_met(&shortfall, "rounding");
    assert!(shortfall.estimate().unwrap().mesh().len() < 100_000);
}

#[test]
fn too_few_steps_allowed_gives_the_best_result() {
    let (problem, qoi) = (smooth(), sum_at_end(2));
    let shortfall = solver().max_steps(60).solve_to(&problem, &qoi, 1e-11);
    let shortfall = shortfall.unwrap_err();
    assert_not_met(&shortfall, "max_steps");
    let best = shortfall.estimate().unwrap();
    assert!((40..=60).contains(&best.by_step().len()));
    assert_sharp(best, smooth_sum(1.0), "best");
}

#[test]
fn chaos_ends_the_search() {
    let problem = stiff::lorenz(60.0);
    let shortfall = Solver::new(Ark436L2Sa).solve_to(&problem, &sum_at_end(3), 1e-6);
    let shortfall = shortfall.unwrap_err();
    assert_not_met(&shortfall, "rounding");
    assert!(shortfall.estimate().unwrap().mesh().len() < 100_000);
}

#[test]
fn a_solution_that_blows_up_ends_the_search() {
    let problem = model([1.0], 2.0, term(|_, y| [y[0] * y[0]]), term(|_, _| [0.0]));
    let shortfall = solver().solve_to(&problem, &sum_at_end(1), 1e-6);
    let reached = shortfall.unwrap_err().trajectory().unwrap().final_time();
    assert_near(reached, 1.0, 1e-2, "the pole");
}
