//! The answer must not depend on the units of the state.

use imex_core::LinearSolver;
use imex_models::{Model, Rhs, model};

use crate::support::*;

/// In each component, `u' = -rate u^2` from one, measured in that unit.
fn second_order_decay(units: [f64; 2], rate: f64) -> Model {
    let g =
        Rhs::new(move |_, y, out| (0..2).for_each(|i| out[i] = -rate * y[i] * (y[i] / units[i])));
    model(units, 1.0, nothing(), g)
}

const UNITS: [[f64; 2]; 7] = [
    [1e-12; 2],
    [1e12; 2],
    [1.0, 1e-6],
    [1.0, 1e-12],
    [1e12, 1.0],
    [1e12, 1e-12],
    [1e-60, 1e-60],
];

#[test]
fn fixed_steps_give_the_same_digits_in_any_units() {
    for rate in [1.0, 30.0] {
        let plain = second_order_decay([1.0; 2], rate);
        let digits = ark().steps(100).solve(&plain).unwrap().final_state()[0];
        assert_digits(&[digits], &[1.0 / (1.0 + rate)], 1e-4);
        for units in UNITS {
            let problem = second_order_decay(units, rate);
            println!("{units:?}");
            // Beyond a ratio of a million, only the caller can tell a small value from rounding.
            let solver = match units[0] / units[1] {
                ..=1e6 => ark(),
                _ => ark().newton_tolerances(1e-13, 1e-15 * units[1]),
            };
            let solution = solver.steps(100).solve(&problem).unwrap();
            assert_digits(
                solution.final_state().as_slice(),
                &units.map(|unit| unit * digits),
                1e-9,
            );
        }
    }
}

#[test]
fn adaptive_steps_meet_their_tolerance_in_any_units() {
    for units in UNITS {
        for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
            let problem = second_order_decay(units, 1e3).with_linear_solver(linear_solver);
            let solver = ark().component_tolerances(1e-7, units.map(|unit| 1e-12 * unit));
            println!("{units:?}");
            let solution = solver.max_steps(500).solve(&problem).unwrap();
            assert_digits(
                solution.final_state().as_slice(),
                &units.map(|unit| unit / 1001.0),
                1e-5,
            );
        }
    }
}

#[test]
fn a_state_that_starts_at_zero_finds_its_own_scale() {
    for unit in [1e-12, 1.0, 1e12] {
        let g = scalar(move |_, y| 5.0 * (unit - y * (y / unit)));
        let problem = model([0.0], 1.0, nothing(), g);
        for solver in [
            ark().steps(100),
            ark().tolerances(1e-8, 1e-8 * unit),
            ark().tolerances(1e-8, 0.0),
        ] {
            println!("{unit} {solver:?}");
            let solution = solver.solve(&problem).unwrap();
            assert_digits(
                solution.final_state().as_slice(),
                &[unit * 5_f64.tanh()],
                1e-7,
            );
        }
    }
}

#[test]
fn a_state_at_rest_stays_there() {
    let problem = model([0.0], 1.0, nothing(), scalar(|_, y| -y.sin()));
    for solver in [ark().steps(5), ark(), ark().tolerances(1e-6, 0.0)] {
        assert_eq!(solver.solve(&problem).unwrap().final_state()[0], 0.0);
    }
}

#[test]
fn a_linear_term_is_exact_in_any_units() {
    for units in UNITS {
        let g = Rhs::new(move |_, y, out| {
            out.copy_from_slice(&[y[1] / units[1] * units[0], -y[0] / units[0] * units[1]]);
        });
        let problem = model([units[0], 0.0], 1.0, nothing(), g.linear());
        let solution = ark().steps(100).solve(&problem).unwrap();
        let exact = [units[0] * 1_f64.cos(), -units[1] * 1_f64.sin()];
        assert_digits(solution.final_state().as_slice(), &exact, 1e-9);
    }
}

#[test]
fn a_component_that_is_only_rounding_does_not_stall_newton() {
    // By symmetry, the middle of three cells stays at zero.
    let g = Rhs::new(|_, y, out| {
        let flows = [0.3 * y[1] - 0.3 * y[0], 0.1 * (3.0 * y[2] - 3.0 * y[1])];
        out.copy_from_slice(&[flows[0], flows[1] - flows[0], -flows[1]].map(|flow| 10.0 * flow));
    });
    let problem = model([1.0, std::f64::consts::PI.sin(), -1.0], 1.0, nothing(), g);
    let solution = ark().steps(200).solve(&problem).unwrap();
    let edge = (-3_f64).exp();
    assert_near(
        solution.final_state().as_slice(),
        &[edge, 0.0, -edge],
        1e-10,
    );
    let stats = solution.stats();
    assert!(
        stats.newton_iterations() <= 2 * 5 * 200 && stats.jacobian_evaluations() < 20,
        "{stats}"
    );
}

#[test]
fn a_negligible_absolute_tolerance_does_not_spoil_differences_at_zeros() {
    // Heat spreads round a ring of four cells, two of them cold.
    let g = Rhs::new(|_, y, out| {
        (0..4).for_each(|i| out[i] = 1e4 * (y[(i + 3) % 4] - 2.0 * y[i] + y[(i + 1) % 4]))
    });
    for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
        let problem = model([1.0, 1.0, 0.0, 0.0], 1.0, nothing(), g.clone())
            .with_linear_solver(linear_solver);
        let solution = ark().tolerances(1e-6, 1e-30).solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[0.5; 4], 1e-6);
        assert!(solution.stats().steps() < 100, "{}", solution.stats());
    }
}
