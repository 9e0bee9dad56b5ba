//! Bad input about jumps, observations and events.

use imex_core::{ErrorKind, EstimateOptions, Event, Parameters, Qoi};
use imex_models::Vector;

use crate::cases::{DOSES, FIRST_PASSAGE, THERMOSTAT, ark, first};

#[test]
fn a_change_that_spoils_the_state_keeps_the_run_so_far() {
    let spoilers: [fn(&mut Vector); 2] = [|y| y[0] = f64::NAN, |y| *y = Vector::zeros(5)];
    for (spoil, words) in spoilers
        .into_iter()
        .zip(["jump is not finite", "jump has size 5"])
    {
        let event = Event::new(|t, _: &Vector| t - 0.5).reset(move |_, y| spoil(y));
        for problem in [
            DOSES.forward().with_jump(0.5, spoil),
            DOSES.forward().with_event(event),
        ] {
            let failure = ark().solve(&problem).unwrap_err();
            assert!(failure.to_string().contains(words), "{failure}");
            assert_eq!(failure.trajectory().final_time(), 0.5);
            assert!((failure.trajectory().final_state()[0] - 5.0 * (-0.65_f64).exp()).abs() < 1e-5);
        }
    }
}

#[test]
fn a_jump_at_no_time() {
    let problem = DOSES.forward().with_jump(f64::NAN, |_| ());
    let failure = ark().solve(&problem).unwrap_err();
    assert!(
        failure.to_string().contains("the time of a jump"),
        "{failure}"
    );
}

#[test]
fn an_observation_outside_the_run() {
    let problem = FIRST_PASSAGE.forward();
    let solution = ark().solve(&problem).unwrap();
    for time in [-1.0, 3.0, f64::NAN] {
        let error = solution.estimate(&Qoi::at(time, first(2))).unwrap_err();
        assert!(
            matches!(error.kind(), ErrorKind::OutsideSpan { .. }),
            "{error}"
        );
    }
    let error = solution.estimate(&Qoi::at(1.0, first(3))).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::Dimension { .. }),
        "{error}"
    );
}

#[test]
fn the_time_of_an_event_that_is_not_there_or_never_fires() {
    let problem = FIRST_PASSAGE
        .forward()
        .with_event(Event::new(|_, y: &Vector| y[1] - 2.0));
    let solution = ark().solve(&problem).unwrap();
    let [silent, absent] =
        [1, 2].map(|event| solution.estimate(&Qoi::crossing_time(event)).unwrap_err());
    assert!(
        matches!(silent.kind(), ErrorKind::NoCrossing { event: 1, .. }),
        "{silent}"
    );
    assert!(
        matches!(absent.kind(), ErrorKind::InvalidInput { .. }),
        "{absent}"
    );
    let shortfall = ark()
        .solve_to(&problem, &Qoi::crossing_time(1), 1e-6)
        .unwrap_err();
    assert_eq!(shortfall.kind(), silent.kind());
}

#[test]
fn the_papers_method() {
    let problem = THERMOSTAT.forward();
    let solution = ark().solve(&problem).unwrap();
    let error = solution
        .estimate_with(&Qoi::at_end(first(2)), &EstimateOptions::paper())
        .unwrap_err();
    assert!(
        error.to_string().contains("use the default options"),
        "{error}"
    );
}

#[test]
fn a_family_with_other_jumps() {
    let family = |p: &[f64]| (DOSES.problem)(p, 1.0).with_jump(0.5, |_| ());
    let qoi =
        Qoi::at_end(first(1)).with_parameters(Parameters::from_family(DOSES.parameters, family));
    let problem = DOSES.forward();
    let error = ark().solve(&problem).unwrap().estimate(&qoi).unwrap_err();
    assert!(
        error.to_string().contains("a family's list of jumps"),
        "{error}"
    );
}

#[test]
fn more_jumps_than_the_memory_budget_holds() {
    let problem = crate::cases::thermostat(&[20.0, 19.9, 20.1], 1.0);
    let solver = ark().keep(imex_core::Keep::End).memory_budget(1000);
    let failure = solver.solve(&problem).unwrap_err();
    assert!(
        matches!(failure.kind(), ErrorKind::TooLarge { .. }),
        "{failure}"
    );
}
