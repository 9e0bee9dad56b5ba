//! Units, tolerances and times of every size.

use imex_models::{Model, Rhs, Vector, model};

use crate::checks::{
    assert_covers, assert_sharp, circle, fourth_order, rotor, scalar, second_order, swapped,
};

const UNIX_TIME: f64 = 1.7e9;

/// Its solution is `unit / (1 + t / duration)`.
fn decay(unit: f64, duration: f64) -> Model {
    swapped(&scalar(unit, 2.0 * duration, move |_, y| {
        -y * (y / unit) / duration
    }))
}

#[test]
fn tiny_and_huge_units() {
    for unit in [1e-80, 1e-20, 1e20, 1e120] {
        for duration in [1e-30, 1.0, 1e30] {
            let problem = decay(unit, duration);
            let adaptive = fourth_order().tolerances(1e-5, 1e-7 * unit);
            for solver in [fourth_order().steps(10), adaptive] {
                let case = &format!("{unit:e} over {duration:e}, {solver:?}");
                let exact = |t: f64| vec![unit / (1.0 + t / duration)];
                assert_sharp(&solver.solve(&problem).expect(case), exact, case);
            }
        }
    }
}

#[test]
fn each_component_is_resolved_in_its_own_tolerance() {
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0], -5e20 * y[1] * y[1]]));
    let problem = model([1e6, 1e-20], 2.0, Rhs::absent(), g);
    let solver = fourth_order().component_tolerances(1e-5, [1.0, 1e-27]);
    let solution = solver.solve(&problem).unwrap();
    let error = solution.global_error().unwrap();
    let exact = Vector::from_vec(vec![1e6 * (-2.0_f64).exp(), 1e-20 / 11.0]);
    let shares = error
        .at_end()
        .component_div(&(exact - solution.final_state()));
    assert!(
        shares.iter().all(|share| (share - 1.0).abs() < 0.05),
        "{shares}"
    );
}

#[test]
fn either_tolerance_may_be_zero() {
    let problem = rotor((0.0, 4.0));
    for (relative, absolute) in [(1e-5, 0.0), (0.0, 1e-5)] {
        let solver = fourth_order().tolerances(relative, absolute);
        assert_sharp(
            &solver.solve(&problem).unwrap(),
            circle,
            &format!("{solver:?}"),
        );
    }
}

#[test]
fn a_state_may_start_at_zero_or_stay_there() {
    let relative = fourth_order().tolerances(1e-5, 0.0);
    for solver in [fourth_order().steps(10), fourth_order(), relative] {
        let case = &format!("{solver:?}");
        let rising = swapped(&scalar(0.0, 1.0, |_, y| 1.0 - y * y));
        assert_sharp(&solver.solve(&rising).unwrap(), |t| vec![t.tanh()], case);

        let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0] * y[0], -y[1]]));
        let idle = model([1.0, 0.0], 1.0, Rhs::absent(), g);
        let exact = |t: f64| vec![1.0 / (1.0 + t), 0.0];
        assert_sharp(&solver.solve(&idle).unwrap(), exact, case);

        let resting = swapped(&scalar(0.0, 1.0, |_, y| -y));
        let error = solver.solve(&resting).unwrap().global_error().unwrap();
        assert_eq!(
            [error.at_end()[0], error.uncertainty()[0]],
            [0.0; 2],
            "{case}"
        );
    }
}

#[test]
fn a_large_time_costs_nothing_if_no_term_depends_on_it() {
    let span = (UNIX_TIME, UNIX_TIME + 3.0);
    let problem = rotor((0.0, 3.0)).restart(Vector::from_vec(circle(0.0)), span);
    for solver in [
        fourth_order().steps(192),
        fourth_order().tolerances(1e-9, 1e-9),
    ] {
        let solution = solver.solve(&problem).unwrap();
        assert_sharp(&solution, |t| circle(t - UNIX_TIME), &format!("{solver:?}"));
    }
}

#[test]
fn the_uncertainty_covers_the_rounding_of_a_large_time() {
    for rate in [1.0, 1e4] {
        let f = Rhs::new(|t, _, out| out[0] = (t - UNIX_TIME).cos());
        let g = Rhs::new(move |t, y, out| out[0] = rate * ((t - UNIX_TIME).sin() - y[0]));
        let span = (UNIX_TIME, UNIX_TIME + 3.0);
        let problem = model([], 0.0, f, g).restart(Vector::zeros(1), span);
        for steps in [10, 100, 700] {
            for solution in [
                fourth_order().steps(steps).solve(&problem),
                second_order().steps(steps).solve(&problem),
                fourth_order()
                    .tolerances(1e-4 / steps as f64, 1e-7)
                    .solve(&problem),
            ] {
                let error = solution.unwrap().global_error().unwrap();
                assert_covers(&error, &[3.0_f64.sin()], &format!("{rate}, {steps}"));
            }
        }
    }
}

/// Until the forcing starts, neither the state nor its error has any size.
#[test]
fn a_state_that_leaves_zero_inside_a_step() {
    for start in [0.4003, 0.437, 0.4996] {
        let problem = crate::checks::scalar(0.0, 1.0, move |t, y| f64::from(t > start) - y);
        let solution = fourth_order().steps(10).solve(&problem).unwrap();
        let (error, exact) = (
            solution.global_error().unwrap(),
            -(start - 1.0_f64).exp_m1(),
        );
        assert_eq!(error.doubt(), None);
        assert!((error.corrected()[0] - exact).abs() < 0.02 * error.at_end()[0].abs());
    }
}

/// The first iterate of the first step is far further off than the run is.
#[test]
fn the_first_step_of_an_accurate_run_is_solved_as_closely_as_the_rest() {
    let problem = crate::checks::scalar(1.0, 1.0, |_, y| -y);
    for steps in [10, 20, 40] {
        let error = fourth_order()
            .steps(steps)
            .solve(&problem)
            .unwrap()
            .global_error()
            .unwrap();
        assert!((error.corrected()[0] - (-1.0_f64).exp()).abs() < 0.005 * error.at_end()[0].abs());
    }
}
