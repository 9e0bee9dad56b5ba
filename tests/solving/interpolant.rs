//! Output and events from the scheme's interpolant. Its order is checked with the catalogue.

use imex_core::schemes::{Ark324L2Sa, Ark436L2Sa, Ark548L2Sa, Ars111};
use imex_core::{DenseOutput, Event, Keep, Matrix, Qoi, Scheme, Solver, Structure};
use imex_models::{Rhs, Vector, model};

use crate::support::*;

fn interpolating<S: Scheme>(solver: Solver<S>) -> Solver<S> {
    solver.dense_output(DenseOutput::Interpolant)
}

fn hundredths((start, end): (f64, f64)) -> Vec<f64> {
    Vec::from_iter((0..=100).map(|index| start + (end - start) * f64::from(index) / 100.0))
}

/// Kennedy and Carpenter (2003) give dense outputs of these orders for their pairs.
#[test]
fn orders_are_the_published_ones() {
    let orders = [
        Ark324L2Sa::INTERPOLANT_ORDER,
        Ark436L2Sa::INTERPOLANT_ORDER,
        Ark548L2Sa::INTERPOLANT_ORDER,
    ];
    assert_eq!((orders, Ars111::INTERPOLANT_ORDER), ([2, 3, 3], 1));
}

#[test]
fn output_costs_nothing_and_is_the_same_however_it_is_asked_for() {
    fn check<S: Scheme>(solver: Solver<S>, accuracy: f64) {
        for span in [(0.0, 2.0), (2.0, 0.0)] {
            let (problem, times) = (circle(span), hundredths(span));
            let plain = solver.clone().keep(Keep::End).solve(&problem).unwrap();
            let solver = interpolating(solver.clone());
            let some = solver
                .clone()
                .keep(Keep::Times(times.clone()))
                .solve(&problem)
                .unwrap();
            assert_eq!(
                (some.stats(), some.final_state()),
                (plain.stats(), plain.final_state())
            );

            let (all, mut run) = (
                solver.solve(&problem).unwrap(),
                solver.start(&problem).unwrap(),
            );
            for (&t, kept) in times.iter().zip(some.states()) {
                assert_near(kept, &[t.cos(), -t.sin()], accuracy);
                assert_eq!(all.at(t).unwrap().as_slice(), kept);
                assert_eq!(run.advance_to(t).unwrap().as_slice(), kept);
            }
        }
    }
    check(ark(), 1e-5);
    check(ark().steps(20).stop_times([0.77]), 1e-6);
    check(ars(), 1e-4);
    check(ars().steps(70), 3e-4);
}

#[test]
fn a_step_by_hand_has_its_interpolant() {
    let problem = circle((0.0, 2.0));
    let mut run = interpolating(ark()).start(&problem).unwrap();
    run.step().unwrap();
    run.step_by(0.05).unwrap();
    let (t, before) = (run.time() - 0.02, run.stats());
    assert_near(
        run.advance_to(t).unwrap().as_slice(),
        &[t.cos(), -t.sin()],
        1e-6,
    );
    assert_eq!(run.stats(), before);
}

#[test]
fn roots_cost_nothing() {
    let plain = circle((0.0, 20.0));
    let problem = plain.clone().with_event(Event::new(|_, y: &Vector| y[0]));
    let solution = interpolating(ark()).solve(&problem).unwrap();
    let roots = Vec::from_iter(solution.crossings().iter().map(|root| root.time()));
    assert_near(
        &roots,
        &[0.5, 1.5, 2.5, 3.5, 4.5, 5.5].map(|turns| turns * std::f64::consts::PI),
        2e-5,
    );
    assert_eq!(solution.stats(), ark().solve(&plain).unwrap().stats());
}

#[test]
fn a_ball_bounces_on_its_parabolas() {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -2.0]));
    let bounce = Event::new(|_, y: &Vector| y[0]).reset(|_, y| y[1] *= -0.5);
    let problem = model([1.0, 0.0], 2.4, f, nothing()).with_event(bounce);
    let height = |t: f64| match t {
        ..1.0 => 1.0 - t * t,
        ..2.0 => (t - 1.0) * (2.0 - t),
        _ => (t - 2.0) * (2.5 - t),
    };
    let solutions = [
        interpolating(ark()).solve(&problem).unwrap(),
        interpolating(ars()).solve(&problem).unwrap(),
        interpolating(ars().steps(7)).solve(&problem).unwrap(),
    ];
    for solution in solutions {
        let roots = Vec::from_iter(solution.crossings().iter().map(|root| root.time()));
        assert_near(&roots, &[1.0, 2.0], 1e-12);
        for t in hundredths((0.0, 2.4)) {
            assert_near(&[solution.at(t).unwrap()[0]], &[height(t)], 1e-12);
        }
    }
}

#[test]
fn errors_are_those_of_the_interpolant() {
    let (problem, times) = (circle((0.0, 2.0)), vec![0.13, 0.9, 1.55]);
    let solver = interpolating(ark().steps(5));
    let solution = solver
        .clone()
        .keep(Keep::Times(times.clone()))
        .solve(&problem)
        .unwrap();
    let error = solution.global_error().unwrap();
    assert!(error.is_reliable());
    for (index, (&t, y)) in times.iter().zip(solution.states()).enumerate() {
        let true_error = t.cos() - y[0];
        assert_digits(
            &[error.errors().nth(index).unwrap()[0]],
            &[true_error],
            0.01,
        );
        for keep in [Keep::All, Keep::End] {
            let solution = solver.clone().keep(keep).solve(&problem).unwrap();
            let estimate = solution
                .estimate(&Qoi::at(t, Vector::from_vec(vec![1.0, 0.0])))
                .unwrap();
            assert_near(&[estimate.value()], &[y[0]], 1e-12);
            assert!(estimate.is_reliable(), "{estimate}");
            assert_digits(&[estimate.error()], &[true_error], 0.01);
        }
    }
}

#[test]
fn kept_interpolants_count_against_the_memory_budget() {
    let (problem, solver) = (circle((0.0, 2.0)), ark().steps(100).memory_budget(101 * 24));
    assert_eq!(solver.solve(&problem).unwrap().times().len(), 101);
    assert_fails!(interpolating(solver).solve(&problem), TooLarge { .. });
}

#[test]
fn constraints_and_hooks_are_refused_with_the_remedy() {
    let (problem, solver) = (decay((0.0, 1.0)), interpolating(ark()));
    let constrained = problem
        .clone()
        .with_mass_matrix(Matrix::zeros(1, &Structure::Dense).unwrap());
    let limited = problem.with_step_hook(|_, y| y[0] = y[0].max(0.5));
    for error in [
        assert_fails!(solver.solve(&constrained), Unsupported { .. }),
        assert_fails!(solver.solve(&limited), Unsupported { .. }),
    ] {
        assert!(error.to_string().contains("ShorterStep"), "{error}");
    }
}
