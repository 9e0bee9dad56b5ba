//! `global_error` and `solve_within`.

use imex_core::schemes::{Ark436L2Sa, Ars222, Ars443};
use imex_core::{Keep, Scheme, Solver};
use imex_models::Rhs;

use crate::support::{Case, Form, assert_finds, exact, semi_explicit, system};

fn check<S: Scheme>(case: Case) {
    for form in Form::ALL {
        let (problem, truth) = (system(case, form, (0.0, 2.0)), exact(case, form, 2.0));
        let solver = Solver::<S>::default().keep(Keep::End);
        for (number, solver) in [
            solver.clone().steps(10),
            solver.clone().steps(100),
            solver.tolerances(1e-5, 1e-5),
        ]
        .iter()
        .enumerate()
        {
            let solution = solver.solve(&problem).unwrap();
            let (error, label) = (
                solution.global_error().unwrap(),
                (S::NAME, case, form, number),
            );
            assert_finds(&error, solution.final_state(), truth.as_slice(), label);
            for index in 0..3 {
                let miss = (error.corrected()[index] - truth[index]).abs();
                assert!(
                    miss <= error.uncertainty()[index],
                    "{label:?} {index}: {miss:e} {error}"
                );
            }
        }
    }
}

#[test]
fn the_global_error_is_the_true_one() {
    check::<Ark436L2Sa>(Case::Cubic);
    for case in Case::ALL {
        check::<Ars222>(case);
        check::<Ars443>(case);
    }
}

#[test]
fn a_tolerance_is_met_in_every_unknown() {
    for (case, tolerance) in [
        (Case::Cubic, 1e-8),
        (Case::Flat, 1e-3),
        (Case::Circle, 1e-3),
    ] {
        let problem = system(case, Form::Plain, (0.0, 2.0));
        let (solution, _) = Solver::new(Ars443)
            .solve_within(&problem, 0.0, tolerance)
            .unwrap();
        assert!((solution.final_state() - exact(case, Form::Plain, 2.0)).amax() <= tolerance);
    }
}

#[test]
fn the_error_of_a_force_is_found_where_the_motion_has_none() {
    // The constraint prescribes the position, and the last unknown is its speed.
    let g = Rhs::new(|t, y, out| out.copy_from_slice(&[y[1], y[0] - (20.0 * t).sin()]));
    let problem = semi_explicit(&[0.0, 20.0], 1.0, Rhs::absent(), g);
    for steps in [2, 20, 2000] {
        let solution = Solver::new(Ars222).steps(steps).solve(&problem).unwrap();
        let truth = [20_f64.sin(), 20.0 * 20_f64.cos()];
        assert_finds(
            &solution.global_error().unwrap(),
            solution.final_state(),
            &truth,
            steps,
        );
    }
}
