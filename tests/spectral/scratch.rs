//! Closures that change what they hold, and quantities that stay on their thread.

use std::cell::Cell;
use std::rc::Rc;

use imex_core::schemes::Ars222;
use imex_core::{Parameters, Problem, Qoi, Solver, System, local};

use crate::support::{assert_finds, logistic_at};

/// The logistic equation with this `rate` of growth, through a buffer in each term.
fn buffered(rate: f64) -> impl System<State = Vec<f64>> + Clone + Send + Sync {
    let (mut gain, mut loss) = (Vec::new(), Vec::new());
    Problem::new(vec![0.1], (0.0, 2.0))
        .explicit_mut(move |_t, y, out| {
            gain.clone_from(y);
            out[0] += rate * gain[0];
        })
        .implicit_mut(move |_t, y, out| {
            loss.clone_from(y);
            out[0] -= rate * loss[0] * y[0];
        })
}

/// The derivative of the end by the rate, which only stretches time.
fn by_rate() -> f64 {
    let end = logistic_at(2.0)[0];
    2.0 * end * (1.0 - end)
}

#[test]
fn terms_with_buffers_go_to_ensembles_and_families() {
    let problems = vec![buffered(1.0); 36];
    let ensemble = Solver::new(Ars222).steps(20).solve_ensemble(&problems);
    let qoi =
        Qoi::at_end(vec![1.0]).with_parameters(Parameters::from_family(&[1.0], |p| buffered(p[0])));
    for ((solution, error), estimate) in ensemble
        .iter()
        .zip(ensemble.global_error())
        .zip(ensemble.estimate(&qoi))
    {
        assert_finds(
            &error.unwrap(),
            solution.as_ref().unwrap().final_state(),
            &logistic_at(2.0),
        );
        assert!((estimate.unwrap().parameter_gradient()[0] - by_rate()).abs() < 1e-5);
    }
}

#[test]
fn a_term_may_borrow_its_buffer() {
    let mut calls = 0;
    let problem = Problem::new(vec![0.0], (0.0, 1.0)).explicit_mut(|_t, _y, out| {
        calls += 1;
        out[0] = 1.0;
    });
    let stats = Solver::new(Ars222)
        .steps(5)
        .solve(&problem)
        .unwrap()
        .stats();
    assert_eq!([calls, stats.explicit_evaluations()], [10; 2]);
}

#[test]
fn local_quantities_and_families_need_not_be_send_or_sync() {
    let (problem, calls) = (buffered(1.0), Rc::new(Cell::new(0)));
    let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
    let count = |value: f64| {
        calls.set(calls.get() + 1);
        value
    };
    let ([middle, end], area) = (
        [1.0, 2.0].map(|t| logistic_at(t)[0]),
        (0.9 + 0.1 * 2_f64.exp()).ln(),
    );
    let slope = |y: &Vec<f64>, out: &mut Vec<f64>| out[0] = count(2.0 * y[0]);
    let cases: [(local::Qoi<Vec<f64>>, f64); 7] = [
        (
            local::nonlinear_at_end(|y: &Vec<f64>| count(y[0] * y[0])),
            end * end,
        ),
        (
            local::nonlinear_at_end_with_gradient(|y: &Vec<f64>| y[0] * y[0], slope),
            end * end,
        ),
        (
            local::nonlinear_at(1.0, |y: &Vec<f64>| count(y[0] * y[0])),
            middle * middle,
        ),
        (
            local::nonlinear_at_with_gradient(1.0, |y: &Vec<f64>| y[0] * y[0], slope),
            middle * middle,
        ),
        (
            local::integral(|_t, out: &mut Vec<f64>| out[0] = count(1.0)),
            area,
        ),
        (
            local::nonlinear_integral(|_t, y: &Vec<f64>| count(y[0] * y[0])),
            area - (end - 0.1),
        ),
        (
            local::nonlinear_integral_with_gradient(
                |_t, y: &Vec<f64>| y[0] * y[0],
                |_t, y, out| slope(y, out),
            ),
            area - (end - 0.1),
        ),
    ];
    for (qoi, exact) in cases {
        let estimate = solution
            .estimate(&(qoi + Qoi::at_end(vec![1.0]).into_local()))
            .unwrap();
        assert!(
            (estimate.corrected() - (exact + end)).abs() < 0.01 * estimate.error().abs(),
            "{estimate}"
        );
        assert!(calls.take() > 0);
    }

    let product = |_t, y: &Vec<f64>, v: &Vec<f64>, out: &mut [f64]| {
        out[0] = count(v[0] * y[0] * (1.0 - y[0]))
    };
    for parameters in [
        local::parameters_from_family(&[1.0], |p| Rc::new(buffered(p[0]))),
        local::parameters_from_product(1, product),
    ] {
        let qoi = Qoi::at_end(vec![1.0])
            .into_local()
            .with_parameters(parameters);
        let (_, estimate) = Solver::new(Ars222).solve_to(&problem, &qoi, 1e-5).unwrap();
        assert!((estimate.parameter_gradient()[0] - by_rate()).abs() < 1e-5);
    }
}

#[test]
fn other_quantities_still_go_to_threads_and_shorten_their_lifetimes() {
    fn shorten<'a>(qoi: Qoi<'static, Vec<f64>>, _: &'a f64) -> Qoi<'a, Vec<f64>> {
        qoi
    }
    let (problem, scale) = (buffered(1.0), 2.0);
    let solution = Solver::new(Ars222).steps(20).solve(&problem).unwrap();
    let qoi = shorten(Qoi::at_end(vec![1.0]), &scale)
        + Qoi::nonlinear_at_end(|y: &Vec<f64>| scale * y[0]);
    let estimate = std::thread::scope(|scope| scope.spawn(|| solution.estimate(&qoi)).join());
    assert!((estimate.unwrap().unwrap().corrected() - 3.0 * logistic_at(2.0)[0]).abs() < 1e-7);
}
