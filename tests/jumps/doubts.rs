//! Where events make the error meaningless, that is said.

use std::f64::consts::PI;

use imex_core::schemes::Ars222;
use imex_core::{Doubt, ErrorKind, Event, Keep, Obstacle, Parameters, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{DOSES, TANK, THERMOSTAT, ark, assert_near, first, problem, term};

/// `sin t`, which is kicked if it comes to the `level`.
fn swing(level: f64) -> Model {
    let kick = Event::new(move |_, y: &Vector| y[0] - level).reset(|_, y| y[1] -= 0.5);
    problem(
        &[0.0, 1.0],
        3.0,
        term(1.0, |_, y| [y[1], 0.0]),
        term(1.0, |_, y| [0.0, -y[0]]),
    )
    .with_event(kick)
}

fn doubts<S: imex_core::Scheme>(solver: &Solver<S>, problem: &Model) -> [Option<Doubt>; 2] {
    let solution = solver.solve(problem).unwrap();
    let estimate = solution
        .estimate(&Qoi::at_end(first(solution.final_state().len())))
        .unwrap();
    assert!(
        estimate.is_reliable()
            || !estimate.gradient_is_reliable() && estimate.uncertainty().is_infinite()
    );
    [estimate.doubt(), solution.global_error().unwrap().doubt()]
}

#[test]
fn a_grazing_contact_whichever_way_the_run_goes() {
    // Taken explicitly, the swing grows.
    let explicit = swing(1.0)
        .explicit_term(term(1.0, |_, y| [y[1], -y[0]]))
        .implicit_term(Rhs::absent());
    let mut fired = [0; 2];
    for (problem, steps) in [&swing(1.0), &explicit]
        .into_iter()
        .flat_map(|problem| (3..30).map(move |steps| (problem, steps)))
    {
        let to_the_top = (0..=2 * steps).map(|node| 0.5 * PI * f64::from(node) / f64::from(steps));
        let mesh = Vec::from_iter(to_the_top.filter(|&time| time < 3.0).chain([3.0]));
        let low = Solver::new(Ars222).mesh(mesh.clone());
        fired[low.solve(problem).unwrap().crossings().len().min(1)] += 1;
        let all = [
            doubts(&low, problem),
            doubts(&ark().mesh(mesh), problem),
            doubts(&ark().steps(steps as usize), problem),
        ];
        for doubt in all.as_flattened() {
            assert!(
                matches!(doubt, Some(Doubt::Grazing | Doubt::DifferentEvents)),
                "{all:?}, {steps}"
            );
        }
    }
    assert!(fired[0] > 0 && fired[1] > 0, "{fired:?}");
}

#[test]
fn a_ball_that_just_touches_the_ceiling() {
    let touch = Event::new(|_, y: &Vector| y[0] - 1.0).reset(|_, y| y[1] -= 1.0);
    let problem = problem(
        &[0.0, 2.0],
        1.7,
        term(1.0, |_, y| [y[1], -2.0]),
        Rhs::absent(),
    )
    .with_event(touch);
    for doubt in [ark(), ark().steps(3)]
        .iter()
        .flat_map(|solver| doubts(solver, &problem))
    {
        assert!(
            matches!(doubt, Some(Doubt::Grazing | Doubt::DifferentEvents)),
            "{doubt:?}"
        );
    }
}

#[test]
fn a_clear_miss_and_a_clear_hit_are_not_doubted() {
    for level in [0.99, 1.001] {
        assert_eq!(doubts(&ark().steps(30), &swing(level)), [None; 2]);
    }
}

/// The level is passed twice within one step of the run.
#[test]
fn roots_that_the_run_steps_over() {
    let (problem, solver) = (swing(0.99), ark().steps(3));
    assert!(solver.solve(&problem).unwrap().crossings().is_empty());
    assert_eq!(doubts(&solver, &problem), [Some(Doubt::DifferentEvents); 2]);

    // Both go on to steps that see them.
    let speed = (1.0 - 0.99_f64.powi(2)).sqrt() - 0.5;
    let exact = 0.99 * (3.0 - 0.99_f64.asin()).cos() + speed * (3.0 - 0.99_f64.asin()).sin();
    let (_, estimate) = solver
        .solve_to(&problem, &Qoi::at_end(first(2)), 1e-7)
        .unwrap();
    assert_near(estimate.value(), exact, 1e-7, "solve_to");
    assert_near(
        ark()
            .solve_within(&problem, 0.0, 1e-4)
            .unwrap()
            .0
            .final_state()[0],
        exact,
        1e-4,
        "solve_within",
    );
}

#[test]
fn no_tolerance_is_met_at_a_grazing_contact() {
    let problem = swing(1.0);
    let shortfalls = [
        ark()
            .solve_to(&problem, &Qoi::at_end(first(2)), 1e-6)
            .unwrap_err(),
        ark().solve_within(&problem, 1e-6, 1e-6).unwrap_err(),
    ];
    for shortfall in shortfalls {
        assert!(
            matches!(
                shortfall.kind(),
                ErrorKind::ToleranceNotMet {
                    reason: Obstacle::Events,
                    ..
                }
            ),
            "{shortfall}"
        );
        assert!(shortfall.trajectory().is_some());
    }
}

#[test]
fn a_state_read_between_the_computed_and_the_exact_time_of_a_reset() {
    for case in [TANK, THERMOSTAT] {
        let (problem, solver) = (case.forward(), Solver::new(Ars222).steps(20));
        let solution = solver.solve(&problem).unwrap();
        let between = solution.crossings()[0]
            .time()
            .midpoint(case.root.unwrap()(case.parameters));
        let estimate = solution
            .estimate(&Qoi::at(between, first(solution.final_state().len())))
            .unwrap();
        assert_eq!(
            estimate.doubt(),
            Some(Doubt::DifferentEvents),
            "{}",
            case.name
        );

        let kept = solver
            .keep(Keep::Times(vec![between]))
            .solve(&problem)
            .unwrap();
        let error = kept.global_error().unwrap();
        assert!(error.is_reliable() && error.uncertainties().next().unwrap()[0].is_infinite());
    }
}

#[test]
fn a_dose_that_a_parameter_moves_across_an_observation() {
    let (family, problem) = (|p: &[f64]| (DOSES.problem)(p, 1.0), DOSES.forward());
    let qoi =
        Qoi::at(2.1, first(1)).with_parameters(Parameters::from_family(DOSES.parameters, family));
    let estimate = ark().solve(&problem).unwrap().estimate(&qoi).unwrap();
    assert_eq!(estimate.doubt(), Some(Doubt::UnresolvedGradient));
}

#[test]
fn an_event_function_that_jumps_or_stays_zero_costs_only_the_gradient() {
    let functions: [fn(f64) -> f64; 2] = [f64::signum, |gap| gap.max(0.0)];
    for function in functions {
        let refill = Event::new(move |_, y: &Vector| function(y[0] - 0.5)).reset(|_, y| y[0] = 1.0);
        let problem =
            problem(&[1.0], 2.0, term(1.0, |_, y| [-y[0]]), Rhs::absent()).with_event(refill);
        for solver in [Solver::new(Ars222).steps(30), Solver::new(Ars222)] {
            let solution = solver.solve(&problem).unwrap();
            let (exact, error) = (4.0 * (-2.0_f64).exp(), solution.global_error().unwrap());
            let estimate = solution.estimate(&Qoi::at_end(first(1))).unwrap();
            assert!(
                error.is_reliable() && estimate.is_reliable(),
                "{error}\n{estimate}"
            );
            assert!(!estimate.gradient_is_reliable());
            for found in [estimate.corrected(), error.corrected()[0]] {
                assert_near(found, exact, 0.02 * estimate.error().abs(), "the end");
            }
        }
    }
}

/// The window is far narrower than the gaps between the stages.
#[test]
fn roots_on_both_sides_of_a_kink() {
    let window = Event::new(|t, _: &Vector| (t - 1.33).abs() - 0.01).reset(|_, y| y[0] += 1.0);
    let problem = problem(&[1.0], 2.0, Rhs::absent(), term(1.0, |_, y| [-y[0]])).with_event(window);
    assert_eq!(
        doubts(&ark().steps(5), &problem),
        [Some(Doubt::DifferentEvents); 2]
    );
}
