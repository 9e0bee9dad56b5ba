//! Events at times, sizes and rates that are far from one, and changes that are not smooth.

use imex_core::schemes::Ars222;
use imex_core::{Doubt, ErrorKind, Event, Qoi, Solver};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{THERMOSTAT, ark, assert_near, assert_sharp, first, problem, term};

/// In units of `size`, `y' = 1.5 - y` from zero, beside a large constant. It is reset at one.
fn neuron(size: f64, reset: impl Fn(&mut f64) + Send + Sync + 'static) -> Model {
    let spike = Event::new(move |_, y: &Vector| y[0] - size).reset(move |_, y| reset(&mut y[0]));
    let (f, g) = (
        term(1.0, move |_, _| [1.5 * size, 0.0]),
        term(1.0, |_, y| [-y[0], 0.0]),
    );
    problem(&[0.0, 1e5], 1.5, f, g).with_event(spike)
}

/// Its level at the end, if the reset is to 0.2. A higher start only makes the spike earlier.
fn level_and_gradient() -> (f64, f64) {
    let gap = 1.3 * (3.0_f64.ln() - 1.5).exp();
    (1.5 - gap, gap / 1.5)
}

#[test]
fn a_reset_that_is_guarded_or_curved() {
    let (level, gradient) = level_and_gradient();
    for size in [1.0, 1e-9] {
        let guarded = neuron(size, move |y| *y = if *y >= size { 0.2 * size } else { *y });
        for problem in [guarded, neuron(size, move |y| *y *= 0.2 * *y / size)] {
            let estimate = Solver::new(Ars222)
                .steps(30)
                .solve(&problem)
                .unwrap()
                .estimate(&Qoi::at_end(first(2)))
                .unwrap();
            assert_sharp(&estimate, level * size, &size.to_string());
            assert_near(estimate.gradient()[0], gradient, 1e-3, &size.to_string());
        }
    }
}

#[test]
fn the_rounding_of_a_large_time_is_in_the_uncertainty() {
    let mut doubts = Vec::new();
    for start in [1e3, 1e6, 1.7e9] {
        let problem = neuron(1.0, |y| *y = 0.2).restart(Vector::zeros(2), (start, start + 1.5));
        for steps in [6, 24, 96] {
            let error = ark()
                .steps(steps)
                .solve(&problem)
                .unwrap()
                .global_error()
                .unwrap();
            assert_near(
                error.corrected()[0],
                level_and_gradient().0,
                error.uncertainty()[0],
                &format!("{start}, {steps}"),
            );
            doubts.push(error.doubt());
        }
    }
    assert_eq!([doubts[0], doubts[8]], [None, Some(Doubt::Rounding)]);
}

#[test]
fn a_root_in_a_fast_decay_after_a_long_rest() {
    for rate in [1e3, 1e5, 1e7] {
        let problem = problem(
            &[0.0],
            2.0,
            Rhs::absent(),
            term(1.0, move |_, y| [-rate * y[0]]),
        )
        .with_jump(1.0, |y| y[0] += 1.0)
        .with_event(Event::new(|_, y: &Vector| y[0] - 0.5));
        let solution = Solver::new(Ars222)
            .tolerances(1e-3, 1e-3)
            .solve(&problem)
            .unwrap();
        assert_sharp(
            &solution.estimate(&Qoi::crossing_time(0)).unwrap(),
            1.0 + 2.0_f64.ln() / rate,
            &rate.to_string(),
        );
    }
}

/// The reference comes to the switches both before and after the run.
#[test]
fn a_mode_is_never_blurred() {
    let exact = (THERMOSTAT.exact)(THERMOSTAT.parameters, 3.0).state;
    let heated = term(1.0, |_, y| {
        [10.0 + 20.0 * f64::from(y[1] == 1.0) - y[0], 0.0]
    });
    for (f, g) in [(Rhs::absent(), heated.clone()), (heated, Rhs::absent())] {
        let problem = THERMOSTAT.forward().explicit_term(f).implicit_term(g);
        let error = ark()
            .steps(60)
            .solve(&problem)
            .unwrap()
            .global_error()
            .unwrap();
        assert_near(
            error.corrected()[0],
            exact[0],
            0.02 * error.at_end()[0].abs(),
            "the temperature",
        );
        assert_eq!(error.corrected()[1], exact[1]);
    }
}

#[test]
fn a_rate_that_a_mode_changes_is_not_linear() {
    for (from, to) in [(0.0, 1.0), (1.0, 0.0)] {
        let g = term(1.0, |_, y| {
            [-y[0] * if y[1] > 0.5 { 3.0 } else { 1.0 }, 0.0]
        });
        let problem = problem(&[0.0, from], 2.0, Rhs::absent(), g.linear())
            .with_jump(1.0, move |y| (y[0], y[1]) = (1e-3, to));
        let failure = ark().steps(20).solve(&problem).unwrap_err();
        assert_eq!(failure.kind(), &ErrorKind::NotLinear);
    }
}
