//! The work of an estimate and of `solve_to` is bounded, and what that leaves undone is said.

use imex_core::schemes::{Ark436L2Sa, Ars222, Ssp3433};
use imex_core::{
    CallbackError, EstimateOptions, Problem, Qoi, Scheme, Solver, Structure, System, Term,
};
use imex_models::{Model, Rhs, Vector, field, model};
use std::cell::Cell;

use crate::checks::{
    assert_near, assert_vouched, calls, component, smooth, smooth_sum, sum_at_end,
};

fn frequency(mode: usize) -> f64 {
    1e-3 * (mode as f64).powi(3)
}

fn amplitude(mode: usize) -> f64 {
    (-(mode as f64 / 4.0).powi(2)).exp()
}

/// Dispersive waves in Fourier space, of which only the first twenty hold anything.
fn waves(modes: usize) -> Model {
    let g = Rhs::new(move |_, y, out| {
        for (mode, (y, out)) in y.chunks(2).zip(out.chunks_mut(2)).enumerate() {
            out.copy_from_slice(&[-frequency(mode) * y[1], frequency(mode) * y[0]]);
        }
    });
    let g = g
        .with_structure(Structure::BlockDiagonal { size: 2 })
        .linear();
    model(
        (0..modes).flat_map(|mode| [amplitude(mode), 0.0]),
        1.0,
        Rhs::absent(),
        g,
    )
}

#[test]
fn empty_modes_cost_nothing_but_the_gradient() {
    let exact: f64 = (0..32)
        .map(|mode| amplitude(mode) * frequency(mode).cos())
        .sum();
    let estimate = |modes: usize, digits: u32| {
        let point = Qoi::at_end(Vector::from_fn(2 * modes, |i, _| f64::from(i % 2 == 0)));
        let (problem, options) = (waves(modes), EstimateOptions::new().extra_digits(digits));
        let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
        solution.estimate_with(&point, &options).unwrap()
    };
    for modes in [32, 64, 256] {
        let estimate = estimate(modes, 0);
        assert_vouched(&estimate, exact, 1e-14, "waves");
        assert!(
            estimate.split_is_settled() && estimate.stats().adjoint_steps() <= 40,
            "{}",
            estimate.stats()
        );
        assert_eq!(estimate.gradient_is_reliable(), modes == 32);
        assert_eq!(
            estimate
                .to_string()
                .contains("The gradient is not reliable"),
            modes > 32
        );
    }
    let bought = estimate(64, 1);
    assert!(bought.gradient_is_reliable());
    assert_near(
        bought.gradient()[126],
        frequency(63).cos(),
        3e-3,
        "the last mode",
    );
}

#[test]
fn the_beams_adjoint_is_given_up_and_its_error_is_not() {
    let case = field::beam();
    let (problem, truth) = (case.differenced(), case.truth);
    let solution = case.solver::<Ark436L2Sa>(1e-3).solve(&problem).unwrap();
    let estimate = solution.estimate(&component(80, truth.component)).unwrap();
    assert_vouched(&estimate, truth.value, truth.uncertainty, "beam");
    assert!(!estimate.split_is_settled() && !estimate.gradient_is_reliable());
    assert!(calls(estimate.stats()) < 200 * calls(solution.stats()));
}

struct Counted<'a>(&'a Rhs, &'a Cell<usize>);

impl Term<Vector> for Counted<'_> {
    fn eval(&self, t: f64, y: &Vector, out: &mut Vector) -> Result<(), CallbackError> {
        self.1.set(self.1.get() + 1);
        self.0.eval(t, y, out)
    }

    fn structure(&self) -> Structure {
        self.0.structure()
    }
}

/// The value that `solve_to` gives, and the calls of `f` that it took.
fn solve_to<S: Scheme>(
    solver: Solver<S>,
    model: &Model,
    qoi: &Qoi<Vector>,
    tolerance: f64,
) -> (f64, usize) {
    let (count, (f, g)) = (Cell::new(0), model.terms());
    let problem = Problem::new(model.initial_state().clone(), model.span())
        .explicit_term(Counted(f, &count))
        .implicit_term(g.clone());
    let (_, estimate) = solver.solve_to(&problem, qoi, tolerance).unwrap();
    (estimate.value(), count.get())
}

/// Local control takes tens of thousands of steps here, where 64 do.
#[test]
fn a_first_mesh_from_local_control_is_cut_short() {
    let case = field::weno_shock();
    let qoi = component(case.problem.initial_state().len(), case.truth.component);
    let (value, calls) = solve_to(Solver::new(Ssp3433), &case.problem, &qoi, 1e-3);
    assert_near(value, case.truth.value, 1e-3, "shock");
    assert!(calls < 50_000, "{calls}");
}

#[test]
fn a_huge_first_mesh_gets_no_adjoint() {
    let (problem, qoi, solver) = (smooth(), sum_at_end(2), Solver::new(Ssp3433).steps(20_000));
    let solution = solver.solve(&problem).unwrap();
    let in_full = solution
        .estimate(&qoi)
        .unwrap()
        .stats()
        .explicit_evaluations();
    let (value, calls) = solve_to(solver, &problem, &qoi, 1e-4);
    assert_near(value, smooth_sum(1.0), 1e-4, "smooth");
    assert!(2 * calls < in_full, "{calls}, {in_full}");
}

#[test]
fn stops_that_differ_by_rounding_do_not_upset_solve_to() {
    let solver = Solver::new(Ark436L2Sa).stop_times([0.3, 0.1 * 3.0]);
    assert_near(
        solve_to(solver, &smooth(), &sum_at_end(2), 1e-9).0,
        smooth_sum(1.0),
        1e-9,
        "stops",
    );
}
