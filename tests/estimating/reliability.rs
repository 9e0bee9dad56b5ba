//! When an estimate doubts itself, and why.

use imex_core::schemes::{Ark548L2Sa, Ars222};
use imex_core::{Doubt, EstimateOptions, Qoi, Solver, Structure, System};
use imex_models::{Model, Rhs, Vector, model, stiff, table, with_solver};

use crate::checks::{assert_near, effectivity, smooth, smooth_sum, solver, sum_at_end, terms};
use crate::trials::term;

/// The scheme is exact for a quadratic forcing.
#[test]
fn an_error_at_the_level_of_rounding() {
    let problem = model([0.1], 1.0, term(|t, _| [t * t]), term(|_, _| [0.0]));
    let solution = solver().steps(30).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(1)).unwrap();
    assert_eq!(estimate.doubt(), Some(Doubt::Rounding));
    assert!(estimate.uncertainty() < 1e-14);
}

/// What is left here is the rounding and the Newton error of the run, which the estimate sees.
#[test]
fn the_uncertainty_holds_once_truncation_is_gone() {
    let problem = smooth();
    let solution = Solver::new(Ark548L2Sa).steps(2000).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(2)).unwrap();
    assert!(estimate.uncertainty() < 1e-12);
    assert_near(
        estimate.corrected(),
        smooth_sum(1.0),
        estimate.uncertainty(),
        "floor",
    );
}

#[test]
fn the_papers_adjoint_is_doubted_wherever_it_fails() {
    let mut failures = 0;
    for row in table::stiff() {
        let (name, scheme) = (row.text("problem"), row.text("scheme"));
        if (0.5..2.0).contains(&row.number("effectivity_cg")) {
            continue;
        }
        let (problem, weight) = stiff::named(name);
        let solution =
            with_solver!(scheme, solver => solver.steps(row.count("steps")).solve(&problem));
        let qoi = imex_core::Qoi::at_end(weight);
        let estimate = solution
            .unwrap()
            .estimate_with(&qoi, &EstimateOptions::paper());
        let doubt = estimate.unwrap().doubt();
        assert_eq!(doubt, Some(Doubt::UnresolvedAdjoint), "{name}, {scheme}");
        failures += 1;
    }
    assert!(failures > 20);
}

#[test]
fn wrong_declarations_are_named() {
    let doubt = |problem: Model| {
        let solution = solver().steps(20).solve(&problem).unwrap();
        solution.estimate(&sum_at_end(2)).unwrap().doubt()
    };
    let problem = stiff::kaps(0.1);
    let (f, g) = problem.terms();
    for wrong in [
        f.clone().with_rows(|_| [[-2.0, 0.0], [1.0, -1.0]]),
        f.plain().linear(),
        f.plain()
            .with_structure(Structure::BlockDiagonal { size: 1 }),
    ] {
        let found = doubt(problem.clone().explicit_term(wrong));
        assert_eq!(found, Some(Doubt::ExplicitDerivative));
    }
    let wrong = g.clone().with_rows(|y| [[-10.0, 10.0 * y[1]], [0.0, 0.0]]);
    let found = doubt(problem.clone().implicit_term(wrong));
    assert_eq!(found, Some(Doubt::ImplicitDerivative));
}

#[test]
fn the_total_settles_before_the_split_does() {
    let problem = stiff::arctan(-1e3);
    let solution = Solver::new(Ars222).steps(10).solve(&problem).unwrap();
    let [coarse, fine, finer] = [1, 128, 512].map(|substeps| {
        let options = EstimateOptions::new().refine(false).substeps(substeps);
        solution.estimate_with(&sum_at_end(1), &options).unwrap()
    });
    for estimate in [&coarse, &fine] {
        assert_near(effectivity(estimate, 1.0_f64.atan()), 1.0, 0.01, "total");
    }
    let size: f64 = terms(&finer).iter().map(|term| term.abs()).sum();
    let distance = |estimate| {
        let pairs = terms(estimate).into_iter().zip(terms(&finer));
        pairs.map(|(a, b)| (a - b).abs()).sum::<f64>() / size
    };
    assert!(!coarse.split_is_settled() && distance(&coarse) > 0.05);
    assert!(coarse.to_string().contains("The split has not settled"));
    assert!(fine.split_is_settled() && distance(&fine) < 1e-3);
}

/// Each copy rises at rate `1 + y` until it reaches one, at `ln 2`, and at rate `speed` after that.
fn relays(copies: usize, speed: f64) -> Model {
    let rate = move |y: f64| if y < 1.0 { 1.0 } else { speed - y };
    let f = Rhs::new(move |_, y, out| out.iter_mut().zip(y).for_each(|(out, &y)| *out = rate(y)));
    model(
        vec![0.0; copies],
        1.0,
        f,
        Rhs::new(|_, y, out| out.copy_from_slice(y)),
    )
}

#[test]
fn a_term_that_jumps_with_the_state_does_not_mislead() {
    for (copies, speed) in [(1, 0.2), (1, 12.0), (40, 0.2), (40, 12.0)] {
        let (problem, exact) = (relays(copies, speed), 1.0 + speed * (1.0 - 2.0_f64.ln()));
        let qoi = Qoi::at_end(Vector::repeat(copies, 1.0 / copies as f64));
        let mut trusted = 0;
        for steps in 8..48 {
            let estimate = solver()
                .steps(steps)
                .solve(&problem)
                .unwrap()
                .estimate(&qoi)
                .unwrap();
            let effectivity = estimate.error() / (exact - estimate.value());
            assert!(
                (0.5..2.0).contains(&effectivity) || !estimate.is_reliable(),
                "{effectivity}, {copies} copies, {steps} steps\n{estimate}"
            );
            trusted += usize::from(estimate.is_reliable());
        }
        assert!(trusted >= 36, "only {trusted} of 40 are reliable");
        let (_, estimate) = solver().solve_to(&problem, &qoi, 1e-5).unwrap();
        assert!((exact - estimate.value()).abs() <= 1e-5, "{estimate}");
    }
}
