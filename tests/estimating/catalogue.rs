//! Every built-in scheme, among them those with repeated nodes and with nodes outside the step.

use imex_core::schemes::{Visitor, visit_all};
use imex_core::{Doubt, Scheme, Solver};
use imex_models::stiff;

use crate::checks::{assert_near, assert_sharp, smooth, smooth_sum, sum_at_end};

/// Defines a test that runs `$body` with the solver of each scheme, and its name and order.
macro_rules! for_every_scheme {
    ($test:ident, |$solver:ident, $name:ident, $order:pat_param| $body:block) => {
        #[test]
        fn $test() {
            struct Each;
            impl Visitor for Each {
                fn visit<S: Scheme>(&mut self, scheme: S) {
                    let ($solver, $name, $order) = (Solver::new(scheme), S::NAME, S::ORDER);
                    $body
                }
            }
            visit_all(&mut Each);
        }
    };
}

/// The sum of the components of Kaps's problem at the end.
fn kaps_sum() -> f64 {
    (-2.0_f64).exp() + (-1.0_f64).exp()
}

for_every_scheme!(estimates_are_sharp, |solver, name, _| {
    let solver = solver.steps(24);
    for (problem, exact) in [(smooth(), smooth_sum(1.0)), (stiff::kaps(1e-2), kaps_sum())] {
        let estimate = solver.solve(&problem).unwrap().estimate(&sum_at_end(2));
        assert_sharp(&estimate.unwrap(), exact, name);
    }
});

for_every_scheme!(chaos_is_not_reliable, |solver, name, _| {
    let problem = stiff::lorenz(40.0);
    let solution = solver.step_size(0.01).solve(&problem).unwrap();
    let estimate = solution.estimate(&sum_at_end(3)).unwrap();
    assert_eq!(estimate.doubt(), Some(Doubt::Nonlinearity), "{name}");
});

for_every_scheme!(solve_to_meets_its_tolerance, |solver, name, order| {
    let tolerance = 0.05_f64.powi(order as i32 + 1);
    for (problem, exact) in [(smooth(), smooth_sum(1.0)), (stiff::kaps(1e-3), kaps_sum())] {
        let (solution, _) = solver
            .solve_to(&problem, &sum_at_end(2), tolerance)
            .expect(name);
        assert_near(solution.final_state().sum(), exact, tolerance, name);
    }
});
