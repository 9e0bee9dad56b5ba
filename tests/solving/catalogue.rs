//! What must hold for every scheme.

use imex_core::nalgebra::DMatrix;
use imex_core::schemes::{self, Visitor};
use imex_core::{DenseOutput, Interpolation, Scheme, Solver, System, Term};
use imex_models::classic::manufactured;
use imex_models::{Vector, model};

use crate::support::*;

macro_rules! for_every_scheme {
    ($check:ident) => {{
        struct Failed(Vec<&'static str>);
        impl Visitor for Failed {
            fn visit<S: Scheme>(&mut self, _: S) {
                let outcome = std::panic::catch_unwind($check::<S>);
                self.0.extend(outcome.err().map(|_| S::NAME));
            }
        }
        let mut failed = Failed(Vec::new());
        schemes::visit_all(&mut failed);
        assert!(failed.0.is_empty(), "{:?}", failed.0);
    }};
}

#[test]
fn each_converges_at_its_order() {
    fn check<S: Scheme>() {
        let problem = manufactured(1.0);
        // As fine as the error allows before it meets rounding.
        let steps = [2048, 1024, 256, 96, 40][S::ORDER - 1];
        let order = observed_order(steps, |steps| {
            let solution = Solver::<S>::default().steps(steps).solve(&problem).unwrap();
            let nodes = solution.times().iter().zip(solution.states());
            nodes.fold(0.0, |worst, (&t, y)| manufactured_error(t, y).max(worst))
        });
        assert!((order - S::ORDER as f64).abs() < 0.15, "order {order}");
    }
    for_every_scheme!(check);
}

#[test]
fn dense_output_has_the_local_order_of_a_step() {
    fn check<S: Scheme>() {
        let steps = [256, 256, 128, 64, 24][S::ORDER - 1];
        let order = observed_order(steps, |steps| {
            let problem = manufactured(1.0 / steps as f64);
            let solution = Solver::<S>::default().steps(1).solve(&problem).unwrap();
            let t = 0.7 * solution.final_time();
            manufactured_error(t, solution.at(t).unwrap().as_slice())
        });
        assert!(order > S::ORDER as f64 + 0.7, "order {order}");
    }
    for_every_scheme!(check);
}

#[test]
fn the_interpolant_has_its_local_order() {
    fn check<S: Scheme>() {
        let solver = Solver::<S>::default()
            .steps(1)
            .dense_output(DenseOutput::Interpolant);
        let order = observed_order(128, |steps| {
            let problem = manufactured(1.0 / steps as f64);
            let solution = solver.solve(&problem).unwrap();
            let times = [0.2, 0.5, 0.7].map(|share| share * solution.final_time());
            let errors = times.map(|t| manufactured_error(t, solution.at(t).unwrap().as_slice()));
            errors.into_iter().fold(0.0, f64::max)
        });
        assert!(order > S::INTERPOLANT_ORDER as f64 + 0.7, "order {order}");
        assert!((1..=S::ORDER).contains(&S::INTERPOLANT_ORDER));
    }
    for_every_scheme!(check);
}

#[test]
fn the_interpolant_is_bounded_at_any_stiffness() {
    fn check<S: Scheme>() {
        let solver = Solver::<S>::default()
            .steps(1)
            .dense_output(DenseOutput::Interpolant);
        for rate in (0..=20).map(|half_decades| 10_f64.powf(0.5 * f64::from(half_decades))) {
            let problem = model(
                [1.0],
                1.0,
                nothing(),
                scalar(move |_, y| -rate * y).linear(),
            );
            let solution = solver.solve(&problem).unwrap();
            let bound = 3.0 * solution.final_state()[0].abs().max(1.0);
            for t in (1..20).map(|index| 0.05 * f64::from(index)) {
                let value = solution.at(t).unwrap()[0];
                assert!(value.abs() <= bound, "{value} at {t}, for a rate of {rate}");
            }
        }
    }
    for_every_scheme!(check);
}

#[test]
fn adaptive_error_falls_with_the_tolerance_and_few_steps_are_rejected() {
    fn check<S: Scheme>() {
        let problem = manufactured(2.0);
        let [loose, tight] = [1e-4, 1e-7].map(|tolerance| {
            let solver = Solver::<S>::default().tolerances(tolerance, tolerance);
            let solution = solver.solve(&problem).unwrap();
            let stats = solution.stats();
            assert!(stats.rejected_steps() <= 3 + stats.steps() / 5, "{stats}");
            assert_eq!(stats.failed_steps(), 0);
            manufactured_error(2.0, solution.final_state().as_slice())
        });
        assert!(tight < loose / 10.0, "{loose:e} and {tight:e}");
        assert!(tight < if S::ORDER == 1 { 2e-3 } else { 1e-4 }, "{tight:e}");
    }
    for_every_scheme!(check);
}

#[test]
fn terms_are_called_inside_the_span_when_the_nodes_are_inside_the_step() {
    fn check<S: Scheme>() {
        let mut nodes = S::TABLEAU.c().iter().chain(S::TABLEAU.d());
        if !nodes.all(|node| (0.0..=1.0).contains(node)) {
            return;
        }
        for span in [(0.1_f64, 0.7), (0.7, 0.1), (1.0, 1.0 + 1e-9)] {
            let inside = span.0.min(span.1)..=span.0.max(span.1);
            let term = scalar(move |t, y| {
                assert!(inside.contains(&t), "{t} is outside {span:?}");
                -1e-3 * y
            });
            let problem = over(span, model([1.0], 0.0, term.clone(), term.linear()));
            let solver = Solver::<S>::default;
            for solver in [solver(), solver().steps(7), solver().first_step(50.0)] {
                assert_eq!(solver.solve(&problem).unwrap().final_time(), span.1);
            }
        }
    }
    for_every_scheme!(check);
}

/// The slopes `f` and `g` at each stage value, from the terms themselves.
fn slopes<S: Scheme>(t: f64, step: f64, stages: &[Vector]) -> Vec<[Vector; 2]> {
    let problem = manufactured(1.0);
    let (f, g) = problem.terms();
    let at_stage = |(i, y): (usize, &Vector)| {
        [(f, S::TABLEAU.c()[i]), (g, S::TABLEAU.d()[i])].map(|(term, node)| {
            let mut slope = y.clone();
            term.eval(t + node * step, y, &mut slope).unwrap();
            slope
        })
    };
    stages.iter().enumerate().map(at_stage).collect()
}

/// This also shows that no slope is taken at a wrong time, or reused from a wrong stage.
#[test]
fn stages_and_steps_obey_the_tableau_even_after_rejections() {
    fn check<S: Scheme>() {
        let (problem, tableau) = (manufactured(1.0), S::TABLEAU);
        let solver = Solver::<S>::default()
            .tolerances(1e-6, 1e-6)
            .first_step(1.0);
        let solver = solver.newton_tolerances(1e-14, 1e-14);
        let solution = solver.solve(&problem).unwrap();
        assert!(solution.stats().rejected_steps() > 0);
        let states: Vec<_> = solution.states().collect();
        for (n, ends) in solution.times().windows(2).enumerate().take(12) {
            let (step, stages) = (ends[1] - ends[0], solution.stage_values(n).unwrap());
            assert_eq!(stages.len(), S::STAGES);
            let slopes = slopes::<S>(ends[0], step, &stages);
            let combined = |a: &[f64], b: &[f64]| {
                let start = Vector::from_column_slice(states[n]);
                let terms = slopes.iter().enumerate();
                terms.fold(start, |y, (j, [f, g])| y + step * (a[j] * f + b[j] * g))
            };
            for (i, stage) in stages.iter().enumerate() {
                let expected = combined(tableau.a()[i], tableau.b()[i]);
                assert_near(stage.as_slice(), expected.as_slice(), 2e-12);
            }
            let end = combined(tableau.w(), tableau.w_tilde());
            assert_near(states[n + 1], end.as_slice(), 2e-12);
        }
    }
    for_every_scheme!(check);
}

/// For each `j < q`, the integral of `Y' t^j` over a step is the scheme's quadrature of
/// `(f + g) t^j`. With `j = 0` that is nodal equivalence.
#[test]
fn the_galerkin_function_meets_the_nodes_and_the_variational_equations() {
    fn check<S: Scheme>() {
        let (problem, tableau) = (manufactured(1.0), S::TABLEAU);
        let solution = Solver::<S>::default().steps(4).solve(&problem).unwrap();
        for degree in 1..=8 {
            let mut galerkin = solution.galerkin(degree).unwrap();
            for (&t, y) in solution.times().iter().zip(solution.states()) {
                for side in [t.next_down().max(0.0), t] {
                    assert_near(galerkin.at(side).unwrap().as_slice(), y, 1e-8);
                }
            }
        }
        let slopes = slopes::<S>(0.25, 0.25, &solution.stage_values(1).unwrap());
        let mut galerkin = solution.galerkin(2).unwrap();
        let [start, middle, end] = [0.25, 0.375, 0.5].map(|t| galerkin.at(t).unwrap());
        // By parts, and Simpson's rule.
        let moment = &end - (start + 4.0 * middle + &end) / 6.0;
        let quadrature = slopes.iter().enumerate().map(|(i, [f, g])| {
            0.25 * tableau.d()[i] * (tableau.w()[i] * f + tableau.w_tilde()[i] * g)
        });
        let quadrature: Vector = quadrature.sum();
        assert_near(moment.as_slice(), quadrature.as_slice(), 1e-11);
    }
    for_every_scheme!(check);
}

/// For `f = a y` and `g = b y` they solve one linear system.
#[test]
fn stage_values_are_those_of_the_linear_test_equation() {
    fn check<S: Scheme>() {
        let (a, b, step) = (0.7, -3.0, 0.2);
        let problem = model(
            [1.0],
            3.0 * step,
            scalar(move |_, y| a * y),
            scalar(move |_, y| b * y),
        );
        let solution = Solver::<S>::default().steps(3).solve(&problem).unwrap();
        let system = DMatrix::from_fn(S::STAGES, S::STAGES, |i, j| {
            f64::from(i == j) - step * (a * S::TABLEAU.a()[i][j] + b * S::TABLEAU.b()[i][j])
        });
        let start = S::stability((step * a).into(), (step * b).into())
            .re
            .powi(2);
        let expected = system
            .lu()
            .solve(&Vector::from_element(S::STAGES, start))
            .unwrap();
        let found = Vec::from_iter(
            solution
                .stage_values(2)
                .unwrap()
                .iter()
                .map(|stage| stage[0]),
        );
        assert_near(&found, expected.as_slice(), 1e-12);
    }
    for_every_scheme!(check);
}

#[test]
fn interpolation_is_exact_for_a_polynomial_through_the_nodes() {
    fn check<S: Interpolation>(_: S) {
        let polynomial = |x: f64| Vector::from_element(1, (x + 0.5).powi(S::STAGES as i32 - 1));
        let stages = Vec::from_iter(S::TABLEAU.d().iter().map(|&node| polynomial(node)));
        for between in [0.13, 0.61, 0.95] {
            let value = S::interpolate(between, &stages).unwrap();
            assert_near(value.as_slice(), polynomial(between).as_slice(), 1e-10);
        }
    }
    check(schemes::Ars122);
    check(schemes::Ssp3332);
    check(schemes::Ssp3433);
    check(schemes::Ark548L2Sa);
}
