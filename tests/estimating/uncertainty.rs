//! A reliable estimate is within its uncertainty of the truth, a right one is not doubted, and none
//! fails where its run succeeded.

use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa};
use imex_core::{Doubt, EstimateOptions, Linearity, Qoi, Solver, Structure};
use imex_models::{Model, Rhs, Vector, field, model};

use crate::checks::{assert_near, assert_vouched, component, schedules, sum_at_end};
use crate::trials::term;

fn ark() -> Solver<Ark436L2Sa> {
    Solver::default()
}

fn explicit(initial: &[f64], end: f64, f: Rhs) -> Model {
    model(initial.to_vec(), end, f, Rhs::absent())
}

/// The third unknown gathers the energy of a fast oscillation, which long implicit steps damp away.
#[test]
fn ringing_that_the_run_damps() {
    let omega: f64 = 2000.0;
    let g = term(move |_, y| [omega * y[1], -omega * y[0], 0.0]).linear();
    let problem = model(
        [1.0, 0.0, 0.0],
        1.0,
        term(|_, y| [0.0, 0.0, y[0] * y[0]]),
        g,
    );
    let exact = 0.5 + (2.0 * omega).sin() / (4.0 * omega);
    for steps in [5, 40] {
        let solution = Solver::new(Ark324L2Sa)
            .steps(steps)
            .solve(&problem)
            .unwrap();
        assert!(solution.final_state()[2] < 0.5 * exact);
        assert_vouched(
            &solution.estimate(&component(3, 2)).unwrap(),
            exact,
            0.0,
            "ringing",
        );
    }
}

#[test]
fn a_thin_layer_away_from_zero() {
    let case = field::stick_slip();
    let (qoi, truth) = (component(2, case.truth.component), case.truth);
    for steps in [120, 200, 240, 500] {
        let estimate = ark()
            .steps(steps)
            .solve(&case.problem)
            .unwrap()
            .estimate(&qoi)
            .unwrap();
        assert_vouched(&estimate, truth.value, truth.uncertainty, "stick-slip");
    }
}

#[test]
fn a_coefficient_that_jumps_whatever_the_number_of_unknowns() {
    let jump = 0.404_f64;
    let exact = 0.2 + (0.8 - (-jump).exp()) * (-5.0 * (1.0 - jump)).exp();
    let rate = move |t: f64| if t < jump { 1.0 } else { 5.0 };
    for len in [1, 32, 33, 200] {
        let problem = imex_core::Problem::new(Vector::zeros(len), (0.0, 1.0))
            .explicit(|_, _, out| out.fill(1.0))
            .implicit(|t, y, out| *out = -rate(t) * y)
            .implicit_structure(Structure::BlockDiagonal { size: 1 })
            .implicit_linearity(Linearity::TimeVaryingLinear);
        let estimate = ark()
            .steps(10)
            .solve(&problem)
            .unwrap()
            .estimate(&component(len, 0))
            .unwrap();
        assert_vouched(&estimate, exact, 1e-15, &len.to_string());
        assert!(estimate.gradient_is_reliable());
    }
}

#[test]
fn a_span_far_from_zero() {
    let mut reliable = 0;
    for (start, k) in [1e3, 1e6, 1.7e9]
        .into_iter()
        .flat_map(|start| [(start, 1.0), (start, 1e6)])
    {
        let g = term(move |t, y| [-k * (y[0] - (t - start).cos())]);
        let problem = model([1.0], 0.0, Rhs::absent(), g)
            .restart(Vector::repeat(1, 1.0), (start, start + 10.0));
        let exact =
            (k * k * 10.0_f64.cos() + k * 10.0_f64.sin() + (-10.0 * k).exp()) / (k * k + 1.0);
        for steps in [20, 100] {
            let estimate = ark()
                .steps(steps)
                .solve(&problem)
                .unwrap()
                .estimate(&sum_at_end(1))
                .unwrap();
            assert_near(
                estimate.corrected(),
                exact,
                estimate.uncertainty(),
                &format!("{start}, {k}"),
            );
            assert!(
                matches!(estimate.doubt(), None | Some(Doubt::Rounding)),
                "{estimate}"
            );
            reliable += usize::from(estimate.is_reliable());
        }
        match ark().solve_to(&problem, &sum_at_end(1), 1e-9) {
            Ok((_, estimate)) => assert_near(estimate.value(), exact, 1e-9, "solve_to"),
            Err(shortfall) => assert!(
                start > 1e3 && shortfall.to_string().contains("rounding"),
                "{shortfall}"
            ),
        }
    }
    assert!(reliable >= 6, "{reliable}");
}

/// Arenstorf's orbit ends where it began, after two close approaches to the moon.
#[test]
fn close_approaches_are_not_doubted() {
    let moon = 0.012277471;
    let f = term(move |_, y| {
        let pulls = [(1.0 - moon, y[0] + moon), (moon, y[0] - 1.0 + moon)]
            .map(|(mass, x)| (mass / x.hypot(y[1]).powi(3), x));
        let [(earth, x), (moon, other)] = pulls;
        [
            y[2],
            y[3],
            y[0] + 2.0 * y[3] - earth * x - moon * other,
            y[1] - 2.0 * y[2] - (earth + moon) * y[1],
        ]
    });
    let problem = explicit(
        &[0.994, 0.0, 0.0, -2.001_585_106_379_082_5],
        17.065_216_560_157_964,
        f,
    );
    for solver in [ark().tolerances(1e-3, 1e-6), ark().steps(6000)] {
        let estimate = solver
            .solve(&problem)
            .unwrap()
            .estimate(&component(4, 1))
            .unwrap();
        assert_vouched(&estimate, 0.0, 1e-10, "Arenstorf");
    }
}

#[test]
fn kinks_and_switches_are_not_doubted() {
    let kink = explicit(&[0.5], 2.0, term(|_, y| [y[0].min(1.0)]));
    let switch = explicit(&[0.0], 2.0, term(|_, y| [1.0 + f64::from(y[0] >= 0.777)]));
    for (problem, exact) in [(kink, 3.0 - 2.0_f64.ln()), (switch, 4.0 - 0.777)] {
        for solver in schedules() {
            let estimate = solver
                .solve(&problem)
                .unwrap()
                .estimate(&sum_at_end(1))
                .unwrap();
            assert_vouched(&estimate, exact, 1e-15, &format!("{solver:?}"));
        }
    }
}

#[test]
fn at_a_steady_state_only_rounding_is_blamed() {
    let g = term(|_, y| [-1.0, -1.0, 1.0].map(|sign| sign * (1e3 * y[0] * y[1] - 10.0 * y[2])));
    // The positive root of 100 x (1 + x) = 1 - x.
    let exact = 2.0 / (101.0 + (101.0_f64 * 101.0 + 400.0).sqrt());
    for power in 1..=12 {
        let problem = model(
            [1.0, 2.0, 0.0],
            10.0_f64.powi(power),
            Rhs::absent(),
            g.clone(),
        );
        let estimate = ark()
            .solve(&problem)
            .unwrap()
            .estimate(&component(3, 0))
            .unwrap();
        assert!(
            matches!(estimate.doubt(), None | Some(Doubt::Rounding)),
            "{power}\n{estimate}"
        );
        assert_near(
            estimate.corrected(),
            exact,
            estimate.uncertainty() + 1e-17,
            &power.to_string(),
        );
    }
}

#[test]
fn ordinary_adaptive_runs_of_stiff_classics_all_have_an_estimate() {
    for case in field::classics() {
        let (problem, truth) = (case.differenced(), case.truth);
        for relative in [1e-2, 1e-3, 1e-4, 1e-6] {
            let solution = case.solver::<Ark436L2Sa>(relative).solve(&problem).unwrap();
            let estimate = solution
                .estimate(&component(solution.final_state().len(), truth.component))
                .unwrap();
            assert_vouched(
                &estimate,
                truth.value,
                truth.uncertainty,
                &format!("{} at {relative:e}", case.name),
            );
        }
    }
}

/// The solution `(1 - t/2)^2` comes far closer to the edge of the domain than the tolerance.
#[test]
fn a_solution_at_the_edge_of_its_domain_has_an_estimate() {
    let problem = model([1.0], 1.9999, Rhs::absent(), term(|_, y| [-y[0].sqrt()]));
    let solution = ark().tolerances(1e-3, 1e-6).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(1)).unwrap();
    assert_near(
        estimate.corrected(),
        0.00005_f64.powi(2),
        estimate.uncertainty(),
        "edge",
    );
}

#[test]
fn chatter_is_a_doubt_and_no_failure() {
    let problem = explicit(&[1.0], 2.0, term(|_, y| [-y[0].signum()]));
    let estimate = ark()
        .steps(30)
        .solve(&problem)
        .unwrap()
        .estimate(&sum_at_end(1))
        .unwrap();
    assert_eq!(estimate.doubt(), Some(Doubt::WorkLimit));
    assert!(estimate.corrected().abs() < 0.1 && !estimate.gradient_is_reliable());
}

#[test]
fn extra_digits_are_bought_with_work() {
    let problem = model(
        [1.0],
        1.0,
        term(|_, y| [y[0]]),
        term(|_, y| [-2.0 * y[0] * y[0]]),
    );
    let (solution, exact) = (
        ark().steps(3).solve(&problem).unwrap(),
        1.0 / (2.0 - (-1.0_f64).exp()),
    );
    let qoi = Qoi::at_end(Vector::repeat(1, 1.0));
    let [usual, closer] = [0, 3].map(|digits| {
        solution
            .estimate_with(&qoi, &EstimateOptions::new().extra_digits(digits))
            .unwrap()
    });
    assert_vouched(&closer, exact, 1e-15, "three more");
    assert!(closer.uncertainty() < 1e-2 * usual.uncertainty());
    let [usual, closer] =
        [usual, closer].map(|own| (own.gradient()[0] - (-1.0_f64).exp() * exact * exact).abs());
    assert!(closer < 1e-2 * usual, "{closer:e}, {usual:e}");
}

/// Reliable or not, it is within its uncertainty. Returns whether it is reliable.
fn is_vouched_for(
    solver: &Solver<Ark436L2Sa>,
    problem: &Model,
    qoi: &Qoi<Vector>,
    exact: f64,
) -> bool {
    let estimate = solver.solve(problem).unwrap().estimate(qoi).unwrap();
    assert_near(
        estimate.corrected(),
        exact,
        estimate.uncertainty() + 1e-14 * exact.abs(),
        &format!("{solver:?}"),
    );
    estimate.is_reliable()
}

/// The run, the reference and the adjoint would all damp it alike.
#[test]
fn a_fast_mode_below_the_tolerances_that_the_quantity_magnifies() {
    let (omega, size) = (1e3_f64, 1e-9);
    let g = term(move |_, y| [omega * y[1], -omega * y[0], 0.0]).linear();
    let problem = model([size, 0.0, 1.0], 1.0, term(|_, y| [0.0, 0.0, -y[2]]), g);
    let qoi = Qoi::at_end(Vector::from_vec(vec![1.0 / size, 0.0, 1.0]));
    let exact = omega.cos() + (-1.0_f64).exp();
    assert!(
        schedules()
            .iter()
            .filter(|solver| is_vouched_for(solver, &problem, &qoi, exact))
            .count()
            >= 3
    );
}

#[test]
fn a_seed_whose_growth_long_implicit_steps_damp() {
    for (rate, seed) in [(27.0_f64, 1e-12), (205.0, 1e-90)] {
        let problem = model(
            [seed, 1.0],
            1.0,
            term(|_, y| [0.0, -y[1]]),
            term(move |_, y| [rate * y[0], 0.0]),
        );
        for steps in [1, 3, 7] {
            is_vouched_for(
                &ark().steps(steps),
                &problem,
                &sum_at_end(2),
                seed * rate.exp() + (-1.0_f64).exp(),
            );
        }
    }
}

/// The time for which `exp(-t)` is above a half.
#[test]
fn an_integrand_that_switches_with_the_state() {
    let problem = explicit(&[1.0], 1.0, term(|_, y| [-y[0]]));
    let qoi = Qoi::nonlinear_integral(|_, y: &Vector| f64::from(y[0] > 0.5));
    for solver in [ark().steps(1), ark().steps(7), ark().tolerances(1e-3, 1e-6)] {
        assert!(is_vouched_for(&solver, &problem, &qoi, 2.0_f64.ln()));
        assert!(
            !solver
                .solve(&problem)
                .unwrap()
                .estimate(&qoi)
                .unwrap()
                .gradient_is_reliable()
        );
    }
}

/// The level `(1 - t/2)^2` reaches zero at `t = 2`, and stays there.
#[test]
fn a_tank_that_runs_dry() {
    let drain = term(|_, y| [-y[0].max(0.0).sqrt()]);
    let qoi = Qoi::integral(|_, weights: &mut Vector| weights[0] = 1.0);
    for (f, g) in [(drain.clone(), Rhs::absent()), (Rhs::absent(), drain)] {
        let problem = model([1.0], 3.0, f, g);
        for solver in schedules() {
            assert!(is_vouched_for(&solver, &problem, &qoi, 2.0 / 3.0));
        }
        let (_, estimate) = ark().solve_to(&problem, &qoi, 1e-7).unwrap();
        assert_near(estimate.value(), 2.0 / 3.0, 1e-7, "solve_to");
    }
}
