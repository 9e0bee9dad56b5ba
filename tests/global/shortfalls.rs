//! `solve_within` says why it falls short, and hands back its best.

use imex_core::schemes::Ark548L2Sa;
use imex_core::{ErrorKind, Keep, Obstacle, Shortfall, Solver};
use imex_models::{Vector, stiff};

use crate::checks::{circle, distance, fourth_order, rotor, scalar};

#[track_caller]
fn obstacle(shortfall: &Shortfall<Vector>) -> Obstacle {
    let &ErrorKind::ToleranceNotMet {
        tolerance,
        reached,
        reason,
        ..
    } = shortfall.kind()
    else {
        panic!("{shortfall}");
    };
    assert!(reached > tolerance, "{shortfall}");
    let (best, error) = (
        shortfall.trajectory().unwrap(),
        shortfall.global_error().unwrap(),
    );
    assert_eq!(best.times(), error.times());
    reason
}

fn best(shortfall: &Shortfall<Vector>) -> &[f64] {
    shortfall.trajectory().unwrap().final_state().as_slice()
}

#[test]
fn invalid_tolerances_start_no_run() {
    let problem = rotor((0.0, 1.0));
    let bad = [-1e-3, f64::NAN, f64::INFINITY].map(|bad| [(bad, 1e-6), (1e-6, bad)]);
    for (relative, absolute) in [bad.concat(), vec![(0.0, 0.0), (1.0, 1e-6)]].concat() {
        let shortfall = fourth_order()
            .solve_within(&problem, relative, absolute)
            .unwrap_err();
        assert!(matches!(shortfall.kind(), ErrorKind::InvalidInput { .. }));
        assert!(shortfall.trajectory().is_none());
    }
}

#[test]
fn a_tolerance_below_rounding() {
    let (problem, solver) = (rotor((0.1, 1.0)), fourth_order().keep(Keep::End));
    for (relative, absolute) in [
        (1e-17, 0.0),
        (0.0, 1e-18),
        (1e-16, 1e-16),
        (0.0, 1e-300),
        (0.0, 5e-324),
    ] {
        let shortfall = solver
            .solve_within(&problem, relative, absolute)
            .unwrap_err();
        assert_eq!(obstacle(&shortfall), Obstacle::Rounding, "{shortfall}");
        assert!(distance(best(&shortfall), &circle(1.0)) < 1e-12);
    }
}

#[test]
fn a_limit_on_steps() {
    let (problem, solver) = (rotor((0.0, 30.0)), fourth_order().keep(Keep::End));
    let (solution, _) = solver.solve_within(&problem, 0.0, 1e-6).unwrap();
    let limited = solver.clone().max_steps(solution.stats().steps() - 1);
    let shortfall = limited.solve_within(&problem, 0.0, 1e-6).unwrap_err();
    assert_eq!(obstacle(&shortfall), Obstacle::StepLimit);
    let miss = distance(best(&shortfall), &circle(30.0));
    assert!(
        matches!(shortfall.kind(), &ErrorKind::ToleranceNotMet { reached, .. } if miss <= reached && reached < 1e-3)
    );

    let shortfall = solver
        .max_steps(5)
        .solve_within(&problem, 0.0, 1e-6)
        .unwrap_err();
    assert!(matches!(shortfall.kind(), ErrorKind::TooManySteps { .. }));
    assert_eq!(shortfall.trajectory().unwrap().stats().steps(), 5);
}

#[test]
fn chaos() {
    let solver = Solver::new(Ark548L2Sa).keep(Keep::End);
    let shortfall = solver
        .solve_within(&stiff::lorenz(45.0), 0.0, 1e-10)
        .unwrap_err();
    assert!(
        matches!(
            obstacle(&shortfall),
            Obstacle::Sensitivity | Obstacle::Rounding
        ),
        "{shortfall}"
    );
}

#[test]
fn a_run_that_fails_hands_back_what_the_solver_keeps() {
    let problem = scalar(1.0, 2.0, |_, y| y * y);
    for keep in [Keep::All, Keep::End, Keep::Times(vec![0.5, 1.5])] {
        let solver = fourth_order().keep(keep.clone());
        let shortfall = solver.solve_within(&problem, 1e-4, 1e-4).unwrap_err();
        assert!(
            matches!(shortfall.kind(), ErrorKind::StepTooSmall { .. }),
            "{shortfall}"
        );
        let partial = shortfall.trajectory().unwrap();
        assert!((partial.final_time() - 1.0).abs() < 1e-3);
        assert_eq!(partial.times().len() == 1, keep != Keep::All, "{keep:?}");
    }
}

#[test]
fn a_sliding_mode_is_met_or_given_up() {
    let problem = scalar(1.0, 2.0, |_, y| -y.signum());
    match fourth_order()
        .keep(Keep::End)
        .solve_within(&problem, 0.0, 1e-2)
    {
        Ok((solution, _)) => assert!(solution.final_state()[0].abs() <= 1e-2),
        Err(shortfall) => assert_eq!(obstacle(&shortfall), Obstacle::NoProgress),
    }
}
