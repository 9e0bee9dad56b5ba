//! Problems in fields, and solutions that own theirs.

use std::cell::Cell;
use std::rc::Rc;

use imex_core::schemes::Ark436L2Sa;
use imex_core::{
    BoxedProblem, Linearity, LocalBoxedProblem, OwnedSolution, Problem, Qoi, Solver, System,
};

type Decay = BoxedProblem<'static, Vec<f64>>;

fn decay(rate: f64) -> Decay {
    Problem::new(vec![1.0], (0.0, 1.0))
        .implicit(move |_, y, out| out[0] = -rate * y[0])
        .implicit_linearity(Linearity::Linear)
        .boxed()
}

#[test]
fn a_boxed_problem_keeps_its_declarations_and_hooks() {
    let limited = decay(1.0)
        .with_step_limit(|_, _| 0.0625)
        .with_step_hook(|_, y| y[0] *= 0.5);
    let problems = [decay(1.0), limited.boxed()];
    let solver = Solver::new(Ark436L2Sa).steps(8);
    for (problem, (steps, halvings)) in problems.iter().zip([(8, 0), (16, 16)]) {
        let solution = solver.solve(problem).unwrap();
        let stats = solution.stats();
        assert_eq!(
            (
                stats.steps(),
                stats.newton_iterations(),
                stats.explicit_evaluations()
            ),
            (steps, 0, 0)
        );
        let exact = (-1.0_f64).exp() * 0.5_f64.powi(halvings);
        assert!((solution.final_state()[0] / exact - 1.0).abs() < 1e-6);
    }
}

#[test]
fn an_owned_solution_goes_to_another_thread_with_its_output_and_errors() {
    fn solved(rate: f64) -> OwnedSolution<Decay> {
        let solver = Solver::new(Ark436L2Sa).steps(10);
        solver.solve(&decay(rate)).unwrap().into_owned()
    }
    let solution = std::thread::spawn(|| solved(2.0)).join().unwrap().clone();
    assert_eq!(solution.problem().span(), (0.0, 1.0));
    assert!((solution.at(0.25).unwrap()[0] - (-0.5_f64).exp()).abs() < 1e-5);
    let error = (-2.0_f64).exp() - solution.final_state()[0];
    let estimate = solution.estimate(&Qoi::at_end(vec![1.0])).unwrap();
    for found in [
        solution.global_error().unwrap().at_end()[0],
        estimate.error(),
    ] {
        assert!((found / error - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_local_problem_may_share_a_cell() {
    let rate = Rc::new(Cell::new(1.0));
    let shared = rate.clone();
    let problem: LocalBoxedProblem<'static, [f64; 1]> = Problem::new([1.0], (0.0, 1.0))
        .implicit(move |_, y, out| out[0] = -shared.get() * y[0])
        .boxed_local();
    rate.set(3.0);
    let solution = Solver::new(Ark436L2Sa).solve(&problem).unwrap();
    assert!((solution.final_state()[0] - (-3.0_f64).exp()).abs() < 1e-6);
}
