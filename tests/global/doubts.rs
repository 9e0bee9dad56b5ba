//! Errors that cannot be known are not called reliable.

use imex_core::{Doubt, Keep};
use imex_models::stiff::lorenz;

use crate::checks::{assert_covers, circle, fourth_order, rotor, scalar, second_order};

#[test]
fn a_true_solution_that_ends_within_the_span_meets_the_work_limit() {
    for (case, problem) in [
        ("pole", scalar(1.0, 1.05, |_, y| y * y)),
        ("domain", scalar(1.0, 0.51, |_, y| -1.0 / y.sqrt().powi(2))),
    ] {
        for keep in [Keep::All, Keep::End] {
            let solution = second_order().steps(3).keep(keep).solve(&problem).unwrap();
            let error = solution.global_error().unwrap();
            assert_eq!(error.doubt(), Some(Doubt::WorkLimit), "{case}");
            assert_eq!(error.uncertainty()[0], f64::INFINITY);
            assert!(error.errors().all(|row| row[0].is_finite()), "{case}");
            assert!(error.stats().steps() < 100_000);
        }
    }
}

#[test]
fn a_sliding_mode_is_given_up_or_right() {
    let problem = scalar(1.0, 2.0, |_, y| -y.signum());
    for solver in [
        fourth_order().steps(31),
        fourth_order().tolerances(1e-3, 1e-3),
    ] {
        let error = solver.solve(&problem).unwrap().global_error().unwrap();
        assert_covers(&error, &[0.0], "sliding");
        assert!(error.stats().steps() < 200_000, "{}", error.stats());
    }
}

#[test]
fn chaos_is_not_reliable() {
    // Errors grow as exp(0.9 t), so rounding alone is as large as the attractor.
    let problem = lorenz(70.0);
    for solver in [
        fourth_order().steps(3000),
        fourth_order().tolerances(1e-4, 1e-4),
        fourth_order(),
    ] {
        let error = solver.solve(&problem).unwrap().global_error().unwrap();
        assert!(!error.is_reliable(), "{error}");
    }
}

#[test]
fn an_error_at_rounding_says_so() {
    let problem = scalar(1.0, 1.0, |t, _| t * t);
    let solution = fourth_order().steps(50).solve(&problem).unwrap();
    let error = solution.global_error().unwrap();
    assert_eq!(error.doubt(), Some(Doubt::Rounding));
    assert_covers(&error, &[4.0 / 3.0], "parabola");

    let problem = rotor((0.0, 0.5));
    let solution = fourth_order().steps(5000).solve(&problem).unwrap();
    let error = solution.global_error().unwrap();
    assert_covers(&error, &circle(0.5), "rotor");
    assert!(error.uncertainty().amax() < 1e-12, "{error}");
}
