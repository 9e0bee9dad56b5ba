//! Values, errors and gradients beside their closed forms.

use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa, Ark548L2Sa, Ars111, Ars222, Ssp3433};
use imex_core::{Keep, Parameters, Qoi, Scheme, Solver};
use imex_models::Vector;

use crate::cases::{BALL, BALL_WITH_DRAG, CASES, Case, DOSES, area, ark, assert_near, first};

type OfParameters<'a> = dyn Fn(&[f64]) -> f64 + 'a;

struct Quantity<'a> {
    name: &'static str,
    qoi: Qoi<'static, Vector>,
    exact: Box<OfParameters<'a>>,
}

fn quantities(case: &Case, direction: f64) -> Vec<Quantity<'_>> {
    let (exact, [early, late]) = (case.exact, case.clear);
    let len = exact(case.parameters, 0.0).state.len();
    let mut all = vec![
        Quantity {
            name: "end",
            qoi: Qoi::at_end(first(len)),
            exact: Box::new(move |p| exact(p, f64::INFINITY).state[0]),
        },
        Quantity {
            name: "area",
            qoi: area(),
            exact: Box::new(move |p| direction * exact(p, f64::INFINITY).area),
        },
        Quantity {
            name: "observations",
            qoi: Qoi::nonlinear_at(direction * late, |y: &Vector| y[0] * y[0])
                + Qoi::at(direction * early, first(len)),
            exact: Box::new(move |p| exact(p, early).state[0] + exact(p, late).state[0].powi(2)),
        },
    ];
    all.extend(case.root.map(|root| Quantity {
        name: "root",
        qoi: Qoi::crossing_time(0),
        exact: Box::new(move |p| direction * root(p)),
    }));
    all
}

fn derivative(function: &OfParameters, p: &[f64], index: usize) -> f64 {
    let moved = |by: f64| {
        let mut p = p.to_vec();
        p[index] += by;
        function(&p)
    };
    (moved(1e-5) - moved(-1e-5)) / 2e-5
}

fn assert_estimates<S: Scheme>(case: &Case, solver: &Solver<S>) {
    for direction in [1.0, -1.0] {
        let family = |p: &[f64]| (case.problem)(p, direction);
        let problem = family(case.parameters);
        let solution = solver.solve(&problem).unwrap();
        for Quantity { name, qoi, exact } in quantities(case, direction) {
            let qoi = qoi.with_parameters(Parameters::from_family(case.parameters, family));
            let estimate = solution.estimate(&qoi).unwrap();
            let label = format!(
                "{}, {name}, {direction}, {solver:?}\n{estimate}\n",
                case.name
            );
            let error = exact(case.parameters) - estimate.value();
            assert_near(estimate.error(), error, 0.02 * error.abs(), &label);
            assert_near(
                estimate.error(),
                error,
                estimate.uncertainty() + 1e-14,
                &label,
            );
            assert_eq!(estimate.doubt(), None, "{label}");
            for (index, &found) in estimate.parameter_gradient().iter().enumerate() {
                let expected = derivative(&exact, case.parameters, index);
                assert_near(
                    found,
                    expected,
                    1e-3 * expected.abs() + 1e-6,
                    &format!("{label}parameter {index}"),
                );
            }
        }
    }
}

#[test]
fn estimates_and_gradients_on_fixed_steps() {
    for case in &CASES {
        assert_estimates(case, &Solver::new(Ars222).steps(37));
        assert_estimates(case, &Solver::new(Ssp3433).steps(40).keep(Keep::End));
        assert_estimates(case, &ark().steps(13));
    }
    assert_estimates(&BALL, &Solver::new(Ars111).steps(200));
}

#[test]
fn estimates_and_gradients_on_adaptive_steps() {
    for case in &CASES {
        assert_estimates(case, &Solver::new(Ars222).tolerances(1e-3, 1e-6));
        assert_estimates(case, &ark().keep(Keep::End));
        assert_estimates(case, &ark().tolerances(1e-4, 1e-6));
    }
    assert_estimates(&BALL, &Solver::new(Ars111).tolerances(1e-4, 1e-4));
}

#[test]
fn what_is_called_reliable_is_right_on_random_data() {
    let (mut random, mut doubted, mut count) = (fastrand::Rng::with_seed(14), 0, 0);
    for case in CASES.iter().cycle().take(30 * CASES.len()) {
        let p = Vec::from_iter(
            case.parameters
                .iter()
                .map(|own| own * (0.95 + 0.1 * random.f64())),
        );
        let (family, steps) = (|p: &[f64]| (case.problem)(p, 1.0), random.usize(6..60));
        let (problem, tolerance) = (family(&p), 0.1_f64.powf(2.0 + 5.0 * random.f64()));
        let solution = match random.u8(..4) {
            0 => Solver::new(Ars222).steps(steps).solve(&problem),
            1 => Solver::new(Ars222)
                .tolerances(tolerance.sqrt() / 10.0, 1e-4)
                .solve(&problem),
            2 => ark().steps(steps).solve(&problem),
            _ => ark().tolerances(tolerance, tolerance).solve(&problem),
        }
        .unwrap();
        for Quantity { name, qoi, exact } in quantities(case, 1.0) {
            let estimate = solution
                .estimate(&qoi.with_parameters(Parameters::from_family(&p, family)))
                .unwrap();
            (count, doubted) = (count + 1, doubted + usize::from(!estimate.is_reliable()));
            let label = format!("{}, {name}, {p:?}\n{estimate}\n", case.name);
            if !estimate.is_reliable() {
                continue;
            }
            assert_near(
                estimate.corrected(),
                exact(&p),
                estimate.uncertainty() + 1e-14,
                &label,
            );
            for (index, &found) in estimate.parameter_gradient().iter().enumerate() {
                let expected = derivative(&exact, &p, index);
                assert_near(found, expected, 3e-3 * expected.abs() + 1e-5, &label);
            }
        }
    }
    assert!(25 * doubted <= count, "{doubted} of {count}");
}

/// Any scheme of second order is exact, and the gradient by the initial state is that by the height.
#[test]
fn a_ball_with_no_drag_is_exact_and_has_a_gradient() {
    let problem = BALL.forward();
    for solver in [ark(), ark().steps(4)] {
        let solution = solver.solve(&problem).unwrap();
        for Quantity { name, qoi, exact } in quantities(&BALL, 1.0) {
            let estimate = solution.estimate(&qoi).unwrap();
            assert_near(estimate.value(), exact(BALL.parameters), 1e-12, name);
            assert_near(
                estimate.corrected(),
                exact(BALL.parameters),
                estimate.uncertainty() + 1e-15,
                name,
            );
            assert_near(
                estimate.gradient()[0],
                derivative(&exact, BALL.parameters, 0),
                1e-6,
                name,
            );
            assert!(estimate.gradient_is_reliable(), "{name}\n{estimate}");
        }
    }
}

fn assert_global_error<S: Scheme>(case: &Case, solver: Solver<S>) {
    for direction in [1.0, -1.0] {
        let problem = (case.problem)(case.parameters, direction);
        let times = case.clear.map(|time| direction * time).to_vec();
        for keep in [Keep::All, Keep::End, Keep::Times(times)] {
            let solution = solver.clone().keep(keep.clone()).solve(&problem).unwrap();
            let error = solution.global_error().unwrap();
            let label = format!(
                "{}, {direction}, {keep:?}, {solver:?}\n{error}\n",
                case.name
            );
            assert_eq!(error.doubt(), None, "{label}");
            let has_halted = solution.crossings().iter().any(|root| root.is_terminal());
            // The error of a halted run is that at its own last time, where the clock is known.
            let end = match has_halted {
                true => (-direction * solution.final_time()).exp(),
                false => (case.exact)(case.parameters, f64::INFINITY).state[0],
            };
            let expected = end - solution.final_state()[0];
            assert_near(error.at_end()[0], expected, 0.02 * expected.abs(), &label);
            if let Keep::Times(_) = keep {
                for ((time, y), found) in
                    case.clear.iter().zip(solution.states()).zip(error.errors())
                {
                    let exact = Vector::from_vec((case.exact)(case.parameters, *time).state);
                    let expected = exact - Vector::from_column_slice(y);
                    let miss = (Vector::from_column_slice(found) - &expected).norm();
                    assert_near(miss, 0.0, 0.02 * expected.norm(), &label);
                }
            }
            let found = has_halted
                .then(|| error.final_time_error())
                .or(error.discontinuity_time_errors().first().copied());
            if let Some((root, found)) = case.root.zip(found) {
                let expected = direction * root(case.parameters) - solution.crossings()[0].time();
                assert_near(found, expected, 0.02 * expected.abs(), &label);
            }
        }
    }
}

#[test]
fn global_errors_of_states_and_of_times() {
    for case in &CASES {
        assert_global_error(case, Solver::new(Ars222).steps(37));
        assert_global_error(case, Solver::new(Ars222).tolerances(1e-3, 1e-6));
        assert_global_error(case, ark().steps(13));
        assert_global_error(case, ark());
    }
}

#[test]
fn solve_to_meets_its_tolerance() {
    for (case, direction) in CASES.iter().flat_map(|case| [(case, 1.0), (case, -1.0)]) {
        let problem = (case.problem)(case.parameters, direction);
        for Quantity { name, qoi, exact } in quantities(case, direction) {
            let label = format!("{}, {name}, {direction}", case.name);
            let (_, low) = Solver::new(Ars222)
                .solve_to(&problem, &qoi, 1e-5)
                .expect(&label);
            assert_near(low.value(), exact(case.parameters), 1e-5, &label);
            let (_, high) = ark().solve_to(&problem, &qoi, 1e-10).expect(&label);
            assert_near(high.value(), exact(case.parameters), 1e-10, &label);
        }
    }
}

#[test]
fn solve_within_meets_its_tolerance() {
    for case in CASES.iter().filter(|case| case.name != "first passage") {
        let problem = case.forward();
        for keep in [Keep::End, Keep::Times(case.clear.to_vec())] {
            let (solution, _) = ark()
                .keep(keep)
                .solve_within(&problem, 0.0, 1e-9)
                .expect(case.name);
            let kept = solution.times().iter().zip(solution.states());
            for (&time, y) in kept.chain([(&f64::INFINITY, solution.final_state().as_slice())]) {
                assert_near(
                    y[0],
                    (case.exact)(case.parameters, time).state[0],
                    1e-9,
                    case.name,
                );
            }
            // The solution can be gone through again.
            assert!(solution.global_error().unwrap().at_end().amax() <= 1e-9);
        }
    }
}

/// The steps beside a root have lengths that vary with the mesh, so the order is taken over a factor of 4.
fn assert_order<S: Scheme>(steps: usize) {
    for case in [&BALL_WITH_DRAG, &DOSES] {
        let (problem, exact) = (
            case.forward(),
            (case.exact)(case.parameters, f64::INFINITY).state,
        );
        let [coarse, fine] = [steps, 4 * steps].map(|steps| {
            let solution = Solver::<S>::default().steps(steps).solve(&problem).unwrap();
            (solution.final_state() - Vector::from_column_slice(&exact)).norm()
        });
        let order = (coarse / fine).log2() / 2.0;
        assert!(
            order >= S::ORDER as f64 - 0.2,
            "{}, {}: {order}",
            case.name,
            S::NAME
        );
    }
}

#[test]
fn schemes_keep_their_order() {
    assert_order::<Ars111>(200);
    assert_order::<Ars222>(80);
    assert_order::<Ssp3433>(80);
    assert_order::<Ark324L2Sa>(80);
    assert_order::<Ark436L2Sa>(40);
    assert_order::<Ark548L2Sa>(40);
}
