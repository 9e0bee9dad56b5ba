//! A gradient is right, or says that it is not reliable.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{Doubt, Estimate, Parameters, Qoi, Solver};
use imex_models::{Model, Rhs, Vector, model};

use crate::checks::{assert_near, component, schedules, sum_at_end};
use crate::trials::term;

#[track_caller]
fn assert_right(estimate: &Estimate<Vector>, found: f64, exact: f64, case: &str) {
    assert!(estimate.gradient_is_reliable(), "{case}\n{estimate}");
    assert_near(found, exact, 1e-3 * exact.abs(), case);
}

fn by_parameters(
    solver: &Solver<Ark436L2Sa>,
    values: &[f64],
    family: impl Fn(&[f64]) -> Model,
) -> Estimate<Vector> {
    let qoi = sum_at_end(1).with_parameters(Parameters::from_family(values, &family));
    solver
        .solve(&family(values))
        .unwrap()
        .estimate(&qoi)
        .unwrap()
}

/// With `u = y[1] / size`, `u + ln u` falls at rate one from `u = 3`, whatever the size.
#[test]
fn a_component_far_below_the_others() {
    let level = 3.0_f64.ln() - 1.0;
    let end = (0..50).fold(0.8_f64, |u, _| u - (u + u.ln() - level) / (1.0 + 1.0 / u));
    let exact = (4.0 / 3.0) / (1.0 + 1.0 / end);
    for size in [1.0, 1e-6, 1e-9, 1e-12, 1e-20] {
        let decay = term(move |_, y| [-y[0], -y[1] / (1.0 + y[1] / size)]);
        for (f, g) in [(decay.clone(), Rhs::absent()), (Rhs::absent(), decay)] {
            let problem = model([1.0, 3.0 * size], 4.0, f, g);
            for solver in schedules() {
                let (solution, case) = (
                    solver.solve(&problem).unwrap(),
                    format!("{size:e}, {solver:?}"),
                );
                let plain = solution.estimate(&component(2, 1)).unwrap();
                assert_right(&plain, plain.gradient()[1], exact, &case);
                let logarithm = solution
                    .estimate(&Qoi::nonlinear_at_end(|y: &Vector| y[1].ln()))
                    .unwrap();
                assert_right(
                    &logarithm,
                    logarithm.gradient()[1],
                    exact / (end * size),
                    &case,
                );
            }
        }
    }
}

#[test]
fn a_tiny_component_that_feeds_a_large_one() {
    let problem = model(
        [1.0, 1e-12],
        1.0,
        term(|_, y| [y[1] - y[0], -y[1]]),
        Rhs::absent(),
    );
    for solver in schedules() {
        let estimate = solver
            .solve(&problem)
            .unwrap()
            .estimate(&component(2, 0))
            .unwrap();
        assert_right(&estimate, estimate.gradient()[1], (-1.0_f64).exp(), "feed");
    }
}

/// `y' = -(1 + scale p)^2 y`, and the derivative of `y(1)`.
fn by_rate(value: f64, scale: f64) -> (Estimate<Vector>, f64) {
    let family = |p: &[f64]| {
        let rate = (1.0 + scale * p[0]).powi(2);
        model([1.0], 1.0, Rhs::absent(), term(move |_, y| [-rate * y[0]]))
    };
    let root = 1.0 + scale * value;
    (
        by_parameters(&Solver::default(), &[value], family),
        -2.0 * root * scale * (-root * root).exp(),
    )
}

#[test]
fn a_parameter_near_zero_or_in_small_units() {
    let near_zero = [0.0, 1e-3, 1e-8, -1e-10, 1e-12, 1e-300].map(|value| (value, 1.0));
    for (value, scale) in near_zero
        .into_iter()
        .chain([(1e-12, 1e12), (1e-20, 1e20), (1e9, 1e-9)])
    {
        let (estimate, exact) = by_rate(value, scale);
        assert_right(
            &estimate,
            estimate.parameter_gradient()[0],
            exact,
            &format!("{value:e}"),
        );
        assert!(estimate.is_reliable());
    }
}

#[test]
fn a_parameter_whose_moves_are_lost_in_rounding_is_doubted() {
    for (value, scale) in [(0.0, 1e-12), (1.0, 1e-9)] {
        assert_eq!(
            by_rate(value, scale).0.doubt(),
            Some(Doubt::UnresolvedGradient)
        );
    }
}

/// `y' = p[1] - y` from the time `p[0]` on.
fn switched_on(p: &[f64]) -> Model {
    let (lag, height) = (p[0], p[1]);
    model(
        [0.0],
        3.0,
        term(move |t, _| [height * f64::from(t >= lag)]),
        term(|_, y| [-y[0]]),
    )
}

#[test]
fn a_parameter_that_moves_a_jump() {
    for (lag, stops) in [
        (1.0, vec![1.0]),
        (1.2345, vec![]),
        (1.5, vec![]),
        (0.0, vec![]),
    ] {
        for solver in schedules() {
            let estimate =
                by_parameters(&solver.stop_times(stops.clone()), &[lag, 2.0], switched_on);
            let (found, decay) = (estimate.parameter_gradient(), (lag - 3.0_f64).exp());
            assert_right(&estimate, found[0], -2.0 * decay, &format!("the lag {lag}"));
            assert_right(&estimate, found[1], 1.0 - decay, "the height");
        }
    }
}

/// The solution shows nothing of the jump that the derivative has.
#[test]
fn the_height_of_a_jump_at_zero() {
    for solver in schedules() {
        let estimate = by_parameters(&solver, &[0.0], |p| switched_on(&[1.2345, p[0]]));
        assert_right(
            &estimate,
            estimate.parameter_gradient()[0],
            1.0 - (1.2345 - 3.0_f64).exp(),
            "height",
        );
    }
}

/// The threshold 1 is met at a node of the 20 steps. A large second component must not hide the switch.
#[test]
fn a_term_that_switches_with_the_state_is_doubted() {
    for (threshold, other) in [(1.0, 0.0), (0.777, 0.0), (0.777, 1e4)] {
        let f = term(move |t, y| [1.0 + f64::from(y[0] >= threshold), (9.0 * t).cos() - y[1]]);
        let problem = model([0.0, other], 2.0, f, Rhs::absent());
        for solver in schedules() {
            let solution = solver.solve(&problem).unwrap();
            let plain = solution.estimate(&sum_at_end(2)).unwrap();
            assert!(
                plain.is_reliable() && !plain.gradient_is_reliable(),
                "{threshold}, {other}, {solver:?}\n{plain}"
            );
            let parameters = Parameters::from_product(1, |_, _, v: &Vector, out| out[0] = v[0]);
            let asked = solution
                .estimate(&sum_at_end(2).with_parameters(parameters))
                .unwrap();
            assert_eq!(asked.doubt(), Some(Doubt::UnresolvedGradient));
            assert!(asked.to_string().contains("the gradient is not resolved"));
        }
    }
}

/// The speed doubles across the layer, and so does any distance between two solutions.
#[test]
fn a_thin_layer_is_resolved_or_doubted() {
    let mut resolved = 0;
    for (width, centre) in [1e-2, 1e-3, 1e-6, 1e-9]
        .into_iter()
        .flat_map(|width| [(width, 0.777), (width, 300.0)])
    {
        let g = term(move |_, y| [1.0 / (0.75 - 0.25 * ((y[0] - centre) / width).tanh())]);
        let problem = model([centre - 0.777], 2.0, Rhs::absent(), g);
        for solver in schedules() {
            let estimate = solver
                .solve(&problem)
                .unwrap()
                .estimate(&sum_at_end(1))
                .unwrap();
            if estimate.gradient_is_reliable() {
                assert_near(
                    estimate.gradient()[0],
                    2.0,
                    0.01,
                    &format!("{width:e} at {centre}"),
                );
                resolved += 1;
            }
        }
    }
    assert!(resolved >= 12, "{resolved}");
}

/// With `u = (y[0] - offset) / size`, `u' = -u^power` from one. An odd power has equal chords on both sides.
#[test]
fn a_power_of_a_tiny_component_or_of_one_with_a_large_offset() {
    for (size, offset) in [(1e-10, 0.0), (1e-12, 0.0), (1.0, 1e7)] {
        for (power, exact) in [(2, 0.25), (3, 3.0_f64.powf(-1.5))] {
            let f = term(move |_, y| [-size * ((y[0] - offset) / size).powi(power), 0.0]);
            let problem = model([offset + size, 1.0], 1.0, f, term(|_, y| [0.0, -y[1]]));
            let solution = Solver::new(Ark436L2Sa).steps(20).solve(&problem).unwrap();
            let estimate = solution.estimate(&component(2, 0)).unwrap();
            assert_right(
                &estimate,
                estimate.gradient()[0],
                exact,
                &format!("{size:e}, {power}"),
            );
        }
    }
    let problem = model(
        [1e-12, 1.0],
        1.0,
        term(|_, y| [-y[0], -y[1]]),
        Rhs::absent(),
    );
    let cube = Qoi::nonlinear_at_end(|y: &Vector| (1e12 * y[0]).powi(3));
    let estimate = Solver::new(Ark436L2Sa)
        .solve(&problem)
        .unwrap()
        .estimate(&cube)
        .unwrap();
    assert_right(
        &estimate,
        estimate.gradient()[0],
        3e12 * (-3.0_f64).exp(),
        "the quantity",
    );
}

#[test]
fn a_parameter_that_moves_a_jump_which_is_small_beside_the_solution() {
    for height in [1.0, 1e-4] {
        let family =
            |p: &[f64]| switched_on(&[p[0], height]).restart(Vector::repeat(1, 1.0), (0.0, 1.0));
        for solver in schedules() {
            let estimate = by_parameters(&solver, &[0.377], family);
            assert_right(
                &estimate,
                estimate.parameter_gradient()[0],
                -height * (-0.623_f64).exp(),
                "lag",
            );
        }
    }
}

#[test]
fn an_integral_over_a_window_with_no_stops() {
    let problem = model([1.0], 1.0, Rhs::absent(), term(|_, y| [-y[0]]));
    let qoi =
        Qoi::integral(|t, weights: &mut Vector| weights[0] = f64::from((0.31..0.677).contains(&t)));
    for solver in schedules() {
        let estimate = solver.solve(&problem).unwrap().estimate(&qoi).unwrap();
        assert_right(
            &estimate,
            estimate.gradient()[0],
            (-0.31_f64).exp() - (-0.677_f64).exp(),
            "window",
        );
    }
}
