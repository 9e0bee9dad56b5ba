//! Initial values that do not meet the constraints.

use imex_core::schemes::{Ark436L2Sa, Ars443};
use imex_core::{ErrorKind, Keep, Solver};
use imex_models::Rhs;

use crate::support::{Case, Form, assert_finds, exact, semi_explicit, system};

#[test]
fn algebraic_values_are_solved_for_and_the_solution_says_so() {
    let solver = Solver::new(Ars443).steps(20);
    for (case, form) in Case::ALL
        .into_iter()
        .flat_map(|case| Form::ALL.map(|form| (case, form)))
    {
        let (problem, start) = (
            system(case, form, (0.3, 1.0)),
            exact(case, Form::Plain, 0.3),
        );
        assert_eq!(
            solver.solve(&problem).unwrap().corrected_initial_state(),
            None,
            "{case:?} {form:?}"
        );
        for guess in [0.0, -30.0] {
            let guessed = problem
                .clone()
                .restart(form.state([start[0], start[1], guess]), (0.3, 1.0));
            let solution = solver
                .solve(&guessed)
                .unwrap_or_else(|error| panic!("{case:?} {form:?} {guess}: {error}"));
            let corrected = solution.corrected_initial_state().unwrap().as_slice();
            assert_eq!(solution.states().next(), Some(corrected));
            let miss = form.plain(corrected) - &start;
            assert!(
                miss.rows(0, 2).norm() < 1e-13 && miss[2].abs() < 1e-5,
                "{case:?} {form:?} {miss}"
            );
            let kept = solver.clone().keep(Keep::End).solve(&guessed).unwrap();
            assert_finds(
                &kept.global_error().unwrap(),
                kept.final_state(),
                exact(case, form, 1.0).as_slice(),
                (case, form),
            );
        }
    }
}

#[test]
fn a_guess_may_be_far_off_or_where_the_constraint_is_flat() {
    let solve = |constraint: fn(f64) -> f64, guess: f64| {
        let g = Rhs::new(move |_, y, out| out.copy_from_slice(&[-y[0], constraint(y[1]) - y[0]]));
        let problem = semi_explicit(&[8.0, guess], 0.1, Rhs::absent(), g);
        let solution = Solver::new(Ark436L2Sa).solve(&problem)?;
        Ok::<_, imex_core::Error>(solution.corrected_initial_state().unwrap()[1])
    };
    assert!((solve(f64::exp, -5.0).unwrap() - 8_f64.ln()).abs() < 1e-12);
    assert!((solve(f64::exp, 300.0).unwrap() - 8_f64.ln()).abs() < 1e-12);
    assert!((solve(|z| z.powi(3), 0.0).unwrap() - 2.0).abs() < 1e-12);
    assert!((solve(|z| 1e-9 * z, 0.0).unwrap() / 8e9 - 1.0).abs() < 1e-12);
    let error = solve(f64::sin, 0.0).unwrap_err();
    assert!(
        matches!(error.kind(), ErrorKind::InconsistentConstraints { .. }),
        "{error}"
    );
}

#[test]
fn a_constraint_that_makes_the_system_stiff_has_index_one() {
    let g = Rhs::new(|t, y, out| out.copy_from_slice(&[y[1], y[1] + 1e9 * (y[0] - t.cos())]));
    let problem = semi_explicit(&[1.0, 0.0], 1.0, Rhs::absent(), g);
    let solution = Solver::new(Ark436L2Sa).steps(10).solve(&problem).unwrap();
    assert!(solution.dae_index() == 1 && (solution.final_state()[0] - 1_f64.cos()).abs() < 1e-8);
}

#[test]
fn differential_values_are_never_changed() {
    for form in Form::ALL {
        let start = exact(Case::Circle, Form::Plain, 0.0);
        let off_by = |miss: f64| {
            system(Case::Circle, form, (0.0, 1.0)).restart(
                form.state([start[0] + miss, start[1], start[2]]),
                (0.0, 1.0),
            )
        };
        let solver = Solver::new(Ars443).tolerances(1e-5, 1e-5);
        let failure = solver.solve(&off_by(1e-3)).unwrap_err();
        assert!(
            failure.to_string().contains("differential values break"),
            "{form:?}: {failure}"
        );

        let within = off_by(1e-6);
        let solution = solver.solve(&within).unwrap();
        assert!((form.plain(solution.states().next().unwrap())[0] - start[0] - 1e-6).abs() < 1e-14);
        assert!(solution.global_error().unwrap().is_reliable());
    }
}

#[test]
fn a_guess_of_zero_serves_at_any_scale() {
    for scale in [1e8, 1e12, 1e19] {
        let g =
            Rhs::new(move |_, y, out| out.copy_from_slice(&[-y[1] / scale, y[1] - scale * y[0]]));
        let problem = semi_explicit(&[1.0, 0.0], 1.0, Rhs::absent(), g);
        let end = Solver::new(Ark436L2Sa)
            .steps(20)
            .solve(&problem)
            .unwrap()
            .final_state()[1];
        assert!((end / scale - (-1.0_f64).exp()).abs() < 1e-7, "{end:e}");
    }
}
