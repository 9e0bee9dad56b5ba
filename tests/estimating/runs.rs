//! Estimates for every way of making a run, and their sums.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{Contribution, EstimateOptions, Event, Keep, Qoi, Solver};
use imex_models::{Vector, classic, paper, stiff};

use crate::checks::{
    assert_near, assert_sharp, results, smooth, smooth_sum, solver, sum_at_end, terms,
};

#[test]
fn every_schedule_and_every_keep() {
    let problem = smooth();
    for keep in [Keep::All, Keep::End, Keep::Times(vec![0.25, 0.6])] {
        let kept = || solver().keep(keep.clone());
        let embedded = Solver::new(Ark436L2Sa).keep(keep.clone());
        let solutions = [
            kept().steps(10).solve(&problem),
            kept().step_size(0.07).solve(&problem),
            kept()
                .mesh([0.0, 0.01, 0.2, 0.3, 0.6, 0.8, 1.0])
                .solve(&problem),
            kept().steps(10).stop_times([0.33]).solve(&problem),
            kept().tolerances(1e-5, 1e-8).solve(&problem),
            embedded.tolerances(1e-5, 1e-8).solve(&problem),
        ];
        for (index, solution) in solutions.into_iter().enumerate() {
            let solution = solution.unwrap();
            let estimate = solution.estimate(&sum_at_end(2)).unwrap();
            assert_eq!(estimate.value(), solution.final_state().sum());
            assert_sharp(&estimate, smooth_sum(1.0), &format!("{keep:?}, {index}"));
        }
    }
}

#[test]
fn loose_newton_tolerances_are_counted() {
    let problem = smooth();
    let solver = Solver::new(Ark436L2Sa).steps(40);
    let tight = solver.solve(&problem).unwrap().final_state().sum();
    let loose = solver.newton_tolerances(1e-2, 1e-2).solve(&problem);
    let estimate = loose.unwrap().estimate(&sum_at_end(2)).unwrap();
    assert_sharp(&estimate, smooth_sum(1.0), "loose");
    let left = tight - estimate.value();
    assert_near(estimate.iteration_error(), left, 1e-3 * left.abs(), "left");
    assert!(estimate.to_string().contains("newton_tolerances"));
}

#[test]
fn an_integral_counts_loose_newton_tolerances() {
    let problem = smooth();
    let solver = solver().steps(40).newton_tolerances(1e-2, 1e-2);
    let qoi = Qoi::integral(|_, weights: &mut Vector| weights[0] = 1.0);
    let estimate = solver.solve(&problem).unwrap().estimate(&qoi).unwrap();
    assert_sharp(&estimate, 1.0_f64.sin(), "integral");
}

#[test]
fn a_run_stepped_part_of_the_way() {
    let problem = smooth();
    for keep in [Keep::All, Keep::End] {
        for solver in [solver().steps(20), solver().tolerances(1e-6, 1e-8)] {
            let mut integrator = solver.keep(keep.clone()).start(&problem).unwrap();
            (0..7).for_each(|_| integrator.step().unwrap());
            let solution = integrator.into_solution();
            assert!(solution.final_time() < 1.0);
            let estimate = solution.estimate(&sum_at_end(2)).unwrap();
            assert_sharp(&estimate, smooth_sum(solution.final_time()), "partial");
        }
    }
}

#[test]
fn no_steps_leave_no_error() {
    let (empty, whole) = (classic::manufactured(0.0), smooth());
    let unstarted = solver().start(&whole).unwrap().into_solution();
    for solution in [solver().steps(5).solve(&empty).unwrap(), unstarted] {
        let estimate = solution.estimate(&sum_at_end(2)).unwrap();
        assert_eq!([estimate.value(), estimate.error()], [1.5, 0.0]);
        assert_eq!(estimate.gradient().as_slice(), [1.0; 2]);
        assert!(estimate.is_reliable() && estimate.by_step().is_empty());
        assert!(estimate.to_string().contains("no error was found"));
    }
}

#[test]
fn a_backward_span() {
    let problem = classic::manufactured(-0.8);
    let solution = solver().steps(12).solve(&problem).unwrap();
    let qoi = sum_at_end(2) + Qoi::integral(|_, weights: &mut Vector| weights[0] = 1.0);
    let exact = smooth_sum(-0.8) + (-0.8_f64).sin();
    assert_sharp(&solution.estimate(&qoi).unwrap(), exact, "backward");
}

#[test]
fn events_that_do_not_end_the_run_change_nothing() {
    let (plain, event) = (smooth(), Event::new(|_, y: &Vector| y[0] - 0.8));
    let watched = smooth().with_event(event);
    for solver in [solver().steps(10), solver().keep(Keep::End)] {
        let solutions = [&plain, &watched].map(|problem| solver.solve(problem).unwrap());
        assert_eq!(solutions[1].crossings().len(), 1);
        let [plain, watched] = solutions.map(|run| run.estimate(&sum_at_end(2)).unwrap());
        assert_eq!(results(&watched), results(&plain));
    }
}

#[test]
fn steps_and_blocks_add_up_to_the_terms() {
    let problem = stiff::lorenz(1.0);
    let solution = solver().steps(50).solve(&problem).unwrap();
    let options = EstimateOptions::new().block("y", [1]).block("xz", [0, 2]);
    let estimate = solution.estimate_with(&sum_at_end(3), &options).unwrap();
    assert_eq!(estimate.mesh(), solution.times());
    assert_eq!((estimate.by_step().len(), estimate.block("w")), (50, None));
    let blocks = Vec::from_iter(estimate.by_block().map(|block| block.1));
    let readers = [
        Contribution::discretization,
        Contribution::explicit,
        Contribution::implicit,
    ];
    for parts in [estimate.by_step(), &blocks] {
        for (read, term) in readers.iter().zip(terms(&estimate)) {
            assert_near(parts.iter().map(read).sum(), term, 1e-12, "sum");
        }
    }
}

/// With `y' = -y` from zero, nothing happens before the forcing starts.
#[test]
fn the_error_is_placed_in_the_steps_that_cause_it() {
    let problem = crate::trials::switched(0.5).problem;
    let solution = solver().steps(10).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(1)).unwrap();
    for (index, step) in estimate.by_step().iter().enumerate() {
        assert_eq!(step.total() == 0.0, index < 5, "step {index}");
    }
}

#[test]
fn a_large_linear_problem_takes_one_sweep() {
    let (problem, steps) = (paper::linear(0.1, 200, 1.0), 100);
    let solution = solver().steps(steps).solve(&problem);
    let qoi = Qoi::at_end(paper::first_half(200));
    let estimate = solution.unwrap().estimate(&qoi).unwrap();
    let stats = estimate.stats();
    assert!(estimate.is_reliable());
    assert!(
        stats.steps() == steps && stats.adjoint_steps() < 2 * steps,
        "{stats}"
    );
}
