//! Quantities at many times.

use imex_core::schemes::Ars222;
use imex_core::{EstimateOptions, Parameters, Qoi, Solver};
use imex_models::{Rhs, Vector};

use crate::cases::{DOSES, THERMOSTAT, ark, assert_near, first, problem, term};

#[test]
fn a_misfit_to_fifty_observations() {
    let level = |p: &[f64], t: f64| (DOSES.exact)(p, t).state[0];
    let data = Vec::from_iter(
        (1..=50)
            .map(|index| 0.08 * f64::from(index))
            .map(|t| (t, level(&[1.0, 4.0, 2.05], t))),
    );
    let exact = |p: &[f64]| {
        data.iter()
            .map(|&(t, seen)| (level(p, t) - seen).powi(2))
            .sum::<f64>()
    };
    for direction in [1.0, -1.0] {
        let family = |p: &[f64]| (DOSES.problem)(p, direction);
        let squares = data.iter().map(|&(t, seen)| {
            Qoi::nonlinear_at(direction * t, move |y: &Vector| (y[0] - seen).powi(2))
        });
        let misfit = squares
            .sum::<Qoi<_>>()
            .with_parameters(Parameters::from_family(DOSES.parameters, family));
        let problem = family(DOSES.parameters);
        for solver in [
            ark(),
            ark().tolerances(1e-3, 1e-3),
            ark().steps(9),
            ark().steps(50),
        ] {
            let estimate = solver.solve(&problem).unwrap().estimate(&misfit).unwrap();
            let (error, case) = (
                exact(DOSES.parameters) - estimate.value(),
                format!("{solver:?}\n{estimate}"),
            );
            assert!(estimate.is_reliable(), "{case}");
            assert_near(
                estimate.error(),
                error,
                (0.02 * error.abs()).min(estimate.uncertainty()),
                &case,
            );
            for (index, &found) in estimate.parameter_gradient().iter().enumerate() {
                let [up, down] = [1e-6, -1e-6].map(|by| {
                    let mut p = DOSES.parameters.to_vec();
                    p[index] += by;
                    exact(&p)
                });
                assert_near(found, (up - down) / 2e-6, 1e-4 * found.abs(), &case);
            }
        }
    }
}

/// The times include the start, the end, a dose, and one that is a node but for rounding.
#[test]
fn the_value_is_that_of_the_dense_output() {
    let (problem, times) = (
        DOSES.forward(),
        [0.0, 0.3, 0.1 * 3.0, 0.37, 1.0, 0.1 * 30.0, 4.0],
    );
    for solver in [ark(), ark().steps(40)] {
        let solution = solver.solve(&problem).unwrap();
        let estimates = solution.estimate_all(
            &times.map(|time| Qoi::at(time, first(1))),
            &EstimateOptions::new(),
        );
        for (time, estimate) in times.into_iter().zip(estimates.unwrap()) {
            assert_eq!(estimate.value(), solution.at(time).unwrap()[0], "{time}");
            let exact = (DOSES.exact)(DOSES.parameters, time).state[0];
            assert_near(
                estimate.corrected(),
                exact,
                estimate.uncertainty() + 1e-14,
                &time.to_string(),
            );
            assert_near(
                estimate.gradient()[0],
                (-1.3 * time).exp(),
                1e-7,
                "gradient",
            );
            assert!(estimate.gradient_is_reliable(), "{time}\n{estimate}");
        }
    }
}

#[test]
fn thousands_take_one_sweep_with_a_stop_at_each() {
    let (problem, count) = (THERMOSTAT.forward(), 4000);
    let times = (0..count).map(|index| 3.0 * (f64::from(index) + 0.5) / f64::from(count));
    let qoi = times.clone().map(|time| Qoi::at(time, first(2))).sum();
    let estimate = ark().solve(&problem).unwrap().estimate(&qoi).unwrap();
    let exact: f64 = times
        .map(|time| (THERMOSTAT.exact)(THERMOSTAT.parameters, time).state[0])
        .sum();
    assert!(estimate.is_reliable(), "{estimate}");
    assert_near(
        estimate.corrected(),
        exact,
        0.02 * estimate.error().abs(),
        "the sum",
    );
    assert!(
        estimate.stats().adjoint_steps() < 4200,
        "{}",
        estimate.stats()
    );
}

/// `y' = -rate (y - cos t) - sin t` relaxes onto `cos t` after each dose.
#[test]
fn of_a_stiff_problem() {
    for rate in [1e2, 1e4, 1e8] {
        let g = term(1.0, move |t, y| [-rate * (y[0] - t.cos())]);
        let problem =
            problem(&[1.0], 2.0, term(1.0, |t, _| [-t.sin()]), g).with_jump(1.0, |y| y[0] += 1.0);
        let times = [0.5, 1.0 + 1.0 / rate, 1.37, 1.77];
        let exact = times.map(|t| {
            t.cos()
                + if t > 1.0 {
                    (rate * (1.0 - t)).exp()
                } else {
                    0.0
                }
        });
        let qoi = times.iter().map(|&time| Qoi::at(time, first(1))).sum();
        for solver in [
            Solver::new(Ars222).steps(10),
            Solver::new(Ars222).tolerances(1e-4, 1e-4),
        ] {
            let estimate = solver.solve(&problem).unwrap().estimate(&qoi).unwrap();
            let allowed = (0.02 * estimate.error().abs()).min(estimate.uncertainty());
            assert!(estimate.is_reliable(), "{rate}\n{estimate}");
            assert_near(
                estimate.corrected(),
                exact.iter().sum(),
                allowed,
                &format!("{rate}\n{estimate}"),
            );
        }
    }
}

#[test]
fn a_given_gradient_and_an_empty_sum() {
    let problem = problem(&[2.0], 1.0, Rhs::absent(), term(1.0, |_, y| [-y[0]]));
    let solution = ark().solve(&problem).unwrap();
    let cube = Qoi::nonlinear_at_with_gradient(
        0.4,
        |y: &Vector| y[0].powi(3),
        |y, out| out[0] = 3.0 * y[0] * y[0],
    );
    assert_near(
        solution.estimate(&cube).unwrap().gradient()[0],
        12.0 * (-1.2_f64).exp(),
        1e-6,
        "cube",
    );
    let nothing = solution
        .estimate(&std::iter::empty().sum::<Qoi<_>>())
        .unwrap();
    assert_eq!([nothing.value(), nothing.error()], [0.0; 2]);
}
