//! What a run keeps decides where errors are given, and not what they are.

use imex_core::Keep;

use crate::checks::{assert_sharp, circle, distance, fourth_order, rotor, second_order};

#[test]
fn the_end_alone_has_the_error_of_every_step() {
    let problem = rotor((0.0, 3.0));
    for solver in [
        second_order().steps(50),
        second_order().step_size(0.07),
        second_order().tolerances(1e-4, 1e-6).stop_times([1.0]),
    ] {
        let [all, end, none] = [Keep::All, Keep::End, Keep::Times(Vec::new())].map(|keep| {
            let solution = solver.clone().keep(keep).solve(&problem).unwrap();
            assert_sharp(&solution, circle, &format!("{solver:?}"))
        });
        assert_eq!(all.at_end(), end.at_end());
        assert_eq!(all.at_end(), none.at_end());
    }
}

#[test]
fn kept_times_may_repeat_and_fall_on_the_ends_and_on_stops() {
    for direction in [1.0, -1.0] {
        let problem = rotor((0.0, 3.0 * direction));
        let times = [0.0, 0.0, 1e-9, 0.4, 0.4, 0.41, 1.0, 1.0, 2.999, 3.0, 3.0];
        let keep = Keep::Times(times.map(|t| t * direction).into());
        for solver in [
            fourth_order().steps(30),
            fourth_order().tolerances(1e-5, 1e-7),
        ] {
            let solver = solver.stop_times([direction]).keep(keep.clone());
            let error = assert_sharp(&solver.solve(&problem).unwrap(), circle, "kept times");
            assert_eq!(error.errors().len(), times.len());
            assert_eq!(error.errors().next().unwrap(), [0.0; 2]);
            assert_eq!(error.errors().last().unwrap(), error.at_end().as_slice());
        }
    }
}

#[test]
fn kept_times_may_miss_the_ends_and_the_stops_by_rounding() {
    let problem = rotor((0.3, 3.0));
    let around = |t: f64| [t.next_down(), t, t.next_up()];
    let keep = Keep::Times([0.3, 1.0, 3.0].map(around).concat());
    for solver in [fourth_order().steps(27), fourth_order()] {
        let solver = solver.stop_times([1.0]).keep(keep.clone());
        assert_sharp(&solver.solve(&problem).unwrap(), circle, "rounded times");
    }
}

#[test]
fn many_kept_times_in_each_step_are_each_within_their_uncertainty() {
    let problem = rotor((0.0, 3.0));
    let times = Vec::from_iter((1..=500).map(|i| 0.005 * f64::from(i)));
    let solver = fourth_order().tolerances(1e-4, 1e-6);
    let solution = solver.keep(Keep::Times(times)).solve(&problem).unwrap();
    let error = assert_sharp(&solution, circle, "many times");
    let rows = error.corrected_states().zip(error.uncertainties());
    for (&t, (corrected, uncertainty)) in error.times().iter().zip(rows) {
        let most = uncertainty[0].max(uncertainty[1]);
        assert!(distance(corrected, &circle(t)) <= most, "at {t}");
    }
}
