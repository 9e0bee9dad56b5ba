//! What a solution holds of its jumps.

use imex_core::schemes::Ars222;
use imex_core::{Event, Jump, Keep, Solver, System, Zero};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{BALL, BALL_WITH_DRAG, DOSES, THERMOSTAT, ark, assert_near, problem, term};

/// `y' = 1` from zero to three.
fn clock() -> Model {
    problem(&[0.0], 3.0, term(1.0, |_, _| [1.0]), Rhs::absent())
}

#[test]
fn both_sides_are_kept_sampled_and_written() {
    let problem = clock().with_jump(1.0, |y| y[0] *= 10.0);
    let solution = Solver::new(imex_core::schemes::Ars111)
        .steps(3)
        .solve(&problem)
        .unwrap();
    let mut csv = Vec::new();
    solution.write_csv(&mut csv, &[]).unwrap();
    assert_eq!(
        String::from_utf8(csv).unwrap(),
        "t,y0\n0.0,0.0\n1.0,1.0\n1.0,10.0\n2.0,11.0\n3.0,12.0\n"
    );
    assert_eq!(solution.stats().steps(), 3);
    assert_eq!(
        [solution.just_before(1.0), solution.at(1.0)].map(|y| y.unwrap()[0]),
        [1.0, 10.0]
    );
    let mut galerkin = solution.galerkin(1).unwrap();
    for (time, exact) in [(0.5, 0.5), (1.5, 10.5), (3.0, 12.0)] {
        let found = [
            solution.at(time),
            solution.just_before(time),
            galerkin.at(time),
        ];
        assert_eq!(found.map(|y| y.unwrap()[0]), [exact; 3]);
    }
    assert_eq!(
        [0, 1, 2].map(|step| solution.stage_values(step).unwrap()[0][0]),
        [0.0, 10.0, 11.0]
    );
    assert!(solution.stage_values(3).is_err());
}

#[test]
fn dense_output_follows_the_closed_form_however_it_is_asked_for() {
    for case in [BALL_WITH_DRAG, DOSES, THERMOSTAT] {
        let (problem, times) = (
            case.forward(),
            Vec::from_iter((0..=60).map(|index| 0.05 * f64::from(index))),
        );
        let solver = Solver::new(Ars222).tolerances(1e-8, 1e-8);
        let sampled = solver.solve(&problem).unwrap().sample(&times).unwrap();
        let kept = solver
            .clone()
            .keep(Keep::Times(times.clone()))
            .solve(&problem)
            .unwrap();
        let mut run = solver.start(&problem).unwrap();
        for ((&time, sampled), kept) in times.iter().zip(sampled).zip(kept.states()) {
            let exact = (case.exact)(case.parameters, time + 1e-12).state[0];
            for found in [sampled[0], kept[0], run.advance_to(time).unwrap()[0]] {
                assert_near(found, exact, 1e-3, &format!("{} at {time}", case.name));
            }
        }
    }
}

#[test]
fn discontinuities_are_the_same_whatever_is_kept() {
    let (problem, landing) = (BALL.forward(), 1.1_f64.sqrt());
    for keep in [Keep::All, Keep::End, Keep::Times(vec![2.0])] {
        let solution = ark().keep(keep).solve(&problem).unwrap();
        let [first, second] = solution.discontinuities() else {
            panic!("{:?}", solution.discontinuities());
        };
        assert_near(first.time(), landing, 1e-14, "first");
        assert_near(second.time(), 2.6 * landing, 1e-13, "second");
        assert_near(first.before()[1], -2.0 * landing, 1e-13, "before");
        assert_near(first.after()[1], 1.6 * landing, 1e-13, "after");
        assert_eq!((first.events(), first.jumps()), (&[0][..], &[][..]));
        assert_eq!(solution.crossings()[0].state(), first.before());
    }
}

#[test]
fn at_one_time_resets_come_first_and_then_jumps_as_added() {
    let problem = clock()
        .with_jump(1.0, |y| y[0] *= 2.0)
        .with_jump(9.0, |y| y[0] = f64::NAN)
        .with_jump(1.0, |y| y[0] += 1.0)
        .with_event(Event::new(|t, _: &Vector| t - 1.0).reset(|_, y| y[0] += 10.0));
    let solution = ark().solve(&problem).unwrap();
    let [jump] = solution.discontinuities() else {
        panic!("{:?}", solution.discontinuities());
    };
    assert_eq!((jump.events(), jump.jumps()), (&[0][..], &[0, 2][..]));
    assert_near(solution.final_state()[0], 25.0, 1e-12, "the end");
}

#[test]
fn a_jump_at_an_end_is_made_once_in_a_chain_of_runs() {
    let dosed = |problem: Model, time| problem.with_jump(time, |y| y[0] += 100.0);
    let problem = [0.0, 0.1 * 30.0, 6.0].into_iter().fold(clock(), dosed);
    let end = ark().solve(&problem).unwrap().final_state().clone();
    assert_near(end[0], 203.0, 1e-12, "first");
    let problem = problem.restart(end, (3.0, 6.0));
    assert_near(
        ark().solve(&problem).unwrap().final_state()[0],
        306.0,
        1e-12,
        "second",
    );
}

#[test]
fn a_root_that_a_jump_carries_the_state_across_does_not_count() {
    let problem = clock()
        .with_event(Event::new(|_, y: &Vector| y[0] - 5.0).terminal())
        .with_jump(1.0, |y| y[0] += 10.0);
    let solution = ark().solve(&problem).unwrap();
    assert!(solution.crossings().is_empty());
    assert_eq!(solution.final_time(), 3.0);
}

#[test]
fn a_terminal_event_makes_its_reset() {
    let event = Event::new(|_, y: &Vector| y[0] - 1.5)
        .reset(|t, y| y[0] = -t)
        .terminal();
    let problem = clock().with_event(event);
    let solution = ark().solve(&problem).unwrap();
    assert_near(solution.final_state()[0], -1.5, 1e-14, "after");
    assert_near(
        solution.just_before(solution.final_time()).unwrap()[0],
        1.5,
        1e-14,
        "before",
    );
}

struct Savings([f64; 1], [Jump<[f64; 1]>; 1]);

impl System for Savings {
    type State = [f64; 1];
    type Explicit = Zero;
    type Implicit = Zero;

    fn initial_state(&self) -> &[f64; 1] {
        &self.0
    }
    fn span(&self) -> (f64, f64) {
        (0.0, 1.0)
    }
    fn terms(&self) -> (&Zero, &Zero) {
        (&Zero, &Zero)
    }
    fn jumps(&self) -> &[Jump<[f64; 1]>] {
        &self.1
    }
}

/// Without their jumps, these would go through SIMD lanes.
#[test]
fn systems_of_ones_own_behind_pointers_in_an_ensemble() {
    let member = |index| {
        Box::new(Savings(
            [f64::from(index)],
            [Jump::new(0.5, |y: &mut [f64; 1]| y[0] *= 2.0)],
        ))
    };
    let members = Vec::from_iter((0..32).map(member));
    let ensemble = Solver::new(Ars222)
        .steps(4)
        .keep(Keep::End)
        .solve_ensemble(&members);
    let ends = ensemble
        .iter()
        .map(|member| member.as_ref().unwrap().final_state()[0]);
    assert!(ends.eq((0..32).map(|index| 2.0 * f64::from(index))));
}
