//! Steps chosen by tolerances.

use imex_models::{Rhs, model};

use crate::support::*;

fn lengths(times: &[f64]) -> impl Iterator<Item = f64> {
    times.windows(2).map(|ends| (ends[1] - ends[0]).abs())
}

#[test]
fn a_first_step_longer_than_the_span_ends_on_it() {
    let problem = decay((0.0, 1e-3));
    let solution = ark().first_step(10.0).solve(&problem).unwrap();
    assert_eq!(solution.times(), [0.0, 1e-3]);
    assert_near(
        solution.final_state().as_slice(),
        &[(-1e-3_f64).exp()],
        1e-14,
    );
}

#[test]
fn step_limits_hold_and_leave_no_sliver() {
    let problem = decay((0.0, 1.0));
    let embedded = ark().tolerances(0.1, 0.1).first_step(0.1).max_step(0.1);
    let doubling = ars().tolerances(0.1, 0.1).first_step(0.1).max_step(0.1);
    for solution in [embedded.solve(&problem), doubling.solve(&problem)] {
        let steps: Vec<_> = lengths(solution.unwrap().times()).collect();
        assert_near(&steps, &[0.1; 10], 1e-15);
    }
}

#[test]
fn a_backward_span_is_integrated_backward() {
    let problem = circle((3.0, -1.0));
    for solution in [ark().solve(&problem), ars().solve(&problem)] {
        let solution = solution.unwrap();
        assert!(solution.times().is_sorted_by(|a, b| a > b));
        let exact = [1_f64.cos(), 1_f64.sin()];
        assert_near(solution.final_state().as_slice(), &exact, 2e-4);
    }
}

#[test]
fn a_small_component_gets_its_own_absolute_tolerance() {
    let f = Rhs::new(|t, _, out| out.copy_from_slice(&[0.0, 2e-9 * (20.0 * t).cos()]));
    let problem = model([1.0, 0.0], 1.0, f, nothing());
    let error = |absolute: [f64; 2]| {
        let solution = ark().component_tolerances(0.0, absolute).solve(&problem);
        (solution.unwrap().final_state()[1] - 1e-10 * 20_f64.sin()).abs()
    };
    assert!(error([1e-6, 1e-17]) < 1e-16);
    assert!(error([1e-15, 1e-6]) > 1e-13);
}

#[test]
fn a_trial_outside_the_domain_shortens_the_step() {
    let problem = model([1.0], 1.9, scalar(|_, y| -y.sqrt()), nothing());
    let solution = ark().first_step(1.9).solve(&problem).unwrap();
    assert!(solution.stats().failed_steps() > 0);
    assert_near(solution.final_state().as_slice(), &[0.05 * 0.05], 1e-6);
}

#[test]
fn a_singular_matrix_shortens_the_step() {
    // The diagonal of the scheme is 1/4.
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| 4.0 * y).linear());
    let solution = ark().first_step(1.0).solve(&problem).unwrap();
    assert_eq!(solution.stats().failed_steps(), 1);
    assert_digits(solution.final_state().as_slice(), &[4_f64.exp()], 1e-5);
}

#[test]
fn rejections_far_apart_do_not_add_up_to_a_failure() {
    // Each interval between stops is harder than the last, so its first attempt is rejected.
    let chirp = scalar(|t, _| (t * t).cos() * t);
    let problem = model([0.0], 60.0, chirp, nothing());
    for count in [300, 1000, 3000] {
        let stops = (1..count).map(|stop| 60.0 * f64::from(stop) / f64::from(count));
        let solver = ark().tolerances(0.0, 1e-6).stop_times(stops);
        let solution = solver.solve(&problem).unwrap();
        assert_near(
            solution.final_state().as_slice(),
            &[0.5 * 3600_f64.sin()],
            1e-3,
        );
    }
}

#[test]
fn a_late_start_costs_no_accuracy() {
    let problem = over((1e9, 1e9 + 1.0), decay((0.0, 1.0)));
    for solver in [ark().tolerances(1e-10, 0.0), ark().steps(300)] {
        let solution = solver.solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[(-1_f64).exp()], 1e-9);
    }
    let solution = ars().tolerances(1e-11, 0.0).solve(&problem).unwrap();
    assert_near(solution.final_state().as_slice(), &[(-1_f64).exp()], 2e-8);
}
