//! Stage equations that are hard to solve.

use imex_core::{LinearSolver, Problem, Solver, schemes::Ars111};
use imex_models::stiff::kaps;
use imex_models::{Rhs, differenced, model};

use crate::support::*;

#[test]
fn stiffness_of_1e11_keeps_the_order() {
    let exact = [(-2_f64).exp(), (-1_f64).exp()];
    for problem in [kaps(1e-11), differenced(&kaps(1e-11))] {
        let order = observed_order(64, |steps| {
            distance(
                ars()
                    .steps(steps)
                    .solve(&problem)
                    .unwrap()
                    .final_state()
                    .as_slice(),
                &exact,
            )
        });
        assert!((order - 2.0).abs() < 0.15, "{order}");
        let solution = ark().solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &exact, 1e-5);
        let (stats, milder) = (solution.stats(), ark().solve(&kaps(1e-7)).unwrap().stats());
        assert!(
            stats.failed_steps() == 0 && stats.steps() < 2 * milder.steps(),
            "{stats}"
        );
    }
}

#[test]
fn convergence_does_not_stall_on_the_newton_tolerance() {
    let problem = imex_models::classic::manufactured(1.0);
    for steps in [1000, 10_000] {
        let solution = ark().steps(steps).solve(&problem).unwrap();
        let error = manufactured_error(1.0, solution.final_state().as_slice());
        assert!(error < 1e-12, "{error:e}");
    }
}

/// The root of an increasing function.
fn bisect(function: impl Fn(f64) -> f64) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = 0.5 * (low + high);
        if function(middle) > 0.0 {
            (low, middle)
        } else {
            (middle, high)
        }
    };
    (0..200).fold((-1e3, 1e3), halve).0
}

#[test]
fn one_long_backward_euler_step_finds_its_root() {
    type StartAndTerm = (f64, fn(f64) -> f64);
    let terms: [StartAndTerm; 7] = [
        (10.0, |y| -1e3 * y.atan()),
        (100.0, |y| -1e6 * y.powi(3)),
        (30.0, |y| -y.exp()),
        (100.0, |y| -y.sinh()),
        (5.0, |y| -1e4 * (50.0 * y).tanh()),
        (1.0, |y| -1e2 * y.signum() * y.abs().sqrt()),
        (0.0, |y| 1e8 * (1.0 - y.powi(5))),
    ];
    for (start, term) in terms {
        let problem = model([start], 1.0, nothing(), scalar(move |_, y| term(y)));
        let solution = Solver::new(Ars111).steps(1).solve(&problem);
        let root = bisect(|y| y - start - term(y));
        println!("{start} {root} {solution:?}");
        assert_near(solution.unwrap().final_state().as_slice(), &[root], 1e-11);
    }
}

/// The second component relaxes to `sin t`, at a rate that changes abruptly at `t = 1`. The first
/// keeps the iteration busy, so that its progress can hide a stale Jacobian.
fn switching(rates: [f64; 2]) -> impl Fn(f64, &[f64], &mut [f64]) + Copy {
    move |t, y, out| {
        out[0] = -y[0] * y[0];
        out[1] = t.cos() - rates[usize::from(t > 1.0)] * (y[1] - t.sin());
    }
}

#[test]
fn stiffness_that_switches_on_or_off_is_followed() {
    let exact = [1.0 / 3.0, 2_f64.sin()];
    for rates in [[1e4, 1.0], [1e9, 1.0], [1e16, 1.0], [1.0, 1e9]] {
        let g = switching(rates);
        let heap = model([1.0, 0.0], 2.0, nothing(), Rhs::new(g));
        let krylov = heap.clone().with_linear_solver(LinearSolver::gmres());
        let stack = Problem::new([1.0, 0.0], (0.0, 2.0)).implicit(|t, y, out| g(t, y, out));
        for (solver, allowed) in [
            (ark().steps(101), 1e-7),
            (ark().tolerances(1e-6, 1e-6), 2e-5),
            (ark().tolerances(1e-3, 1e-3), 1e-2),
        ] {
            println!("{rates:?} {allowed}");
            assert_near(
                solver.solve(&heap).unwrap().final_state().as_slice(),
                &exact,
                allowed,
            );
            assert_near(solver.solve(&stack).unwrap().final_state(), &exact, allowed);
            if rates[0] < 1e10 {
                assert_near(
                    solver.solve(&krylov).unwrap().final_state().as_slice(),
                    &exact,
                    allowed,
                );
            }
        }
    }
}

#[test]
fn dense_output_does_not_carry_a_jacobian_across_a_switch() {
    let problem = model([1.0, 0.0], 2.0, nothing(), Rhs::new(switching([1e16, 1.0])));
    let solution = ark().steps(40).stop_times([1.0]).solve(&problem).unwrap();
    let times = [0.51, 0.52, 1.53];
    for (t, y) in times.iter().zip(solution.sample(&times).unwrap()) {
        assert_near(y.as_slice(), &[1.0 / (1.0 + t), t.sin()], 1e-6);
    }
}

#[test]
fn a_stiff_exchange_that_stops_is_followed() {
    // The stiff direction is the difference of the two, and so is not a component.
    let g = Rhs::new(|t, y, out| {
        let gap = y[0] - y[1] - t.sin();
        let flow = 0.5 * t.cos() - if t > 1.0 { gap } else { 1e9 * gap };
        let loss = 0.5 * (y[0] + y[1]).powi(2);
        out.copy_from_slice(&[flow - loss, -flow - loss]);
    });
    let problem = model([0.5, 0.5], 2.0, nothing(), g);
    let exact = [1.0, -1.0].map(|sign| 0.5 * (1.0 / 3.0 + sign * 2_f64.sin()));
    for (solver, allowed) in [
        (ark().steps(101), 1e-7),
        (ark().tolerances(1e-6, 1e-6), 2e-5),
    ] {
        assert_near(
            solver.solve(&problem).unwrap().final_state().as_slice(),
            &exact,
            allowed,
        );
    }
}

#[test]
fn a_prediction_outside_the_domain_does_not_end_a_fixed_run() {
    struct Draining;
    impl imex_core::Term<[f64; 1]> for Draining {
        fn eval(
            &self,
            _: f64,
            y: &[f64; 1],
            out: &mut [f64; 1],
        ) -> Result<(), imex_core::CallbackError> {
            *out = [-y[0].sqrt()];
            (y[0] >= 0.0)
                .then_some(())
                .ok_or_else(|| imex_core::CallbackError::recoverable("negative"))
        }
    }
    // The trapezoidal rule gives y = 1 - 0.8 - 0.8 sqrt(y).
    let problem = Problem::new([1.0], (0.0, 1.6)).implicit_term(Draining);
    let solution = imex_core::Solver::new(imex_core::schemes::HeunTrapezoid)
        .steps(1)
        .solve(&problem);
    assert_near(solution.unwrap().final_state(), &[0.04], 1e-12);
}

#[test]
fn a_huge_component_hides_no_false_declaration_of_linearity() {
    let declared = |second: fn(f64) -> f64| {
        let g = Rhs::new(move |_, y, out| out.copy_from_slice(&[-y[0], second(y[1])]));
        model([1e12, 1.0], 1.0, nothing(), g.linear())
    };
    assert_fails!(
        ark().steps(10).solve(&declared(|y| -y - 0.1 * y.sin())),
        NotLinear
    );
    let linear = declared(|y| -y);
    let end = ark().steps(10).solve(&linear).unwrap().final_state()[1];
    assert_near(&[end], &[(-1.0_f64).exp()], 1e-6);
}

#[test]
fn a_clamp_that_lets_go_of_a_state_at_rest_is_followed() {
    for rate in [1e6, 1e12, 1e18] {
        let g = scalar(move |t, y| 1.0 - if t > 1.0 { 0.0 } else { rate * (y - 1.0) });
        let problem = model([1.0], 2.0, nothing(), g);
        let solution = ars().steps(200).solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[2.0], 1e-5);
    }
}

#[test]
fn the_rounding_of_a_stiff_term_at_rest_costs_no_jacobians() {
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| 1e10 * (2.0 - y * y)));
    let solution = ars().steps(300).solve(&problem).unwrap();
    assert_near(solution.final_state().as_slice(), &[2_f64.sqrt()], 1e-14);
    let stats = solution.stats();
    assert!(stats.jacobian_evaluations() < 30, "{stats}");
}

#[test]
fn a_nan_that_the_iteration_runs_into_names_its_term_on_a_fixed_mesh() {
    // The tank is empty at t = ln 4, and no later stage has a root.
    let problem = model([1.0], 4.0, nothing(), scalar(|_, y| -y.sqrt() - 1.0));
    for steps in [1, 7, 100] {
        let outcome = ark().steps(steps).solve(&problem);
        assert_fails!(
            outcome,
            NotFinite {
                what: "the implicit term",
                ..
            }
        );
    }
}

#[test]
fn rounding_that_reaches_a_residual_from_other_components_is_not_a_failure() {
    // The last digits of the beam's angles move its accelerations by far more than the tolerance.
    let case = imex_models::field::beam();
    let problem = case.differenced();
    let solver = ark().stop_times(case.stops.clone()).steps(50);
    let solution = solver.solve(&problem).unwrap();
    let tip = solution.final_state()[case.truth.component];
    assert_near(&[tip], &[case.truth.value], 1e-3);
}
