//! What cannot be solved, and the remedy that its error names.

use imex_core::nalgebra::DMatrix;
use imex_core::schemes::{Ark436L2Sa, Ars443, Ssp3433};
use imex_core::{Error, ErrorKind, Qoi, Solver};
use imex_models::Rhs;

use crate::support::{Case, Form, dense, diagonal, semi_explicit, system, vector};

#[track_caller]
fn assert_names(error: impl Into<Error>, remedy: &str) {
    let error: Error = error.into();
    assert!(
        matches!(error.kind(), ErrorKind::Unsupported { .. }) && error.to_string().contains(remedy),
        "{error}"
    );
}

#[test]
fn an_unsuitable_scheme() {
    for form in Form::ALL {
        let [one, two] = [Case::Cubic, Case::Circle].map(|case| system(case, form, (0.0, 1.0)));
        assert_names(
            Solver::new(Ssp3433).solve(&one).unwrap_err(),
            "`Ark436L2Sa`",
        );
        assert_names(Solver::new(Ark436L2Sa).solve(&two).unwrap_err(), "`Ars443`");
    }
}

#[test]
fn an_adjoint_at_index_two() {
    let problem = system(Case::Flat, Form::Plain, (0.0, 1.0));
    let (solver, qoi) = (Solver::new(Ars443), Qoi::at_end(vector(&[1.0, 0.0, 0.0])));
    assert_names(
        solver.solve(&problem).unwrap().estimate(&qoi).unwrap_err(),
        "`global_error`",
    );
    assert_names(
        solver.solve_to(&problem, &qoi, 1e-6).unwrap_err(),
        "`solve_within`",
    );
}

#[test]
fn an_explicit_term_in_a_constraint_whenever_it_sets_in() {
    for (onset, mass) in [(-1.0, [1.0, 0.0, 0.0, 0.0]), (0.55, [1.0, 1.0, 1.0, 1.0])] {
        let f = Rhs::new(move |t, _, out| out.copy_from_slice(&[0.0, f64::from(t > onset)]));
        let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0], -y[1]]));
        let problem = semi_explicit(&[1.0, 1.0], 1.0, f, g)
            .with_mass_matrix(dense(&DMatrix::from_row_slice(2, 2, &mass)));
        let failure = Solver::new(Ars443).steps(10).solve(&problem).unwrap_err();
        assert!(
            matches!(failure.kind(), ErrorKind::ExplicitConstraint { row: 1, .. }),
            "{failure}"
        );
        assert_eq!(
            failure.trajectory().final_time(),
            if onset > 0.0 { 0.5 } else { 0.0 }
        );
    }
}

#[test]
fn a_pendulum_by_its_length_but_not_by_its_speed() {
    let pendulum = |constraint: fn(&[f64]) -> f64| {
        let g = Rhs::new(move |_, y, out| {
            out.copy_from_slice(&[y[2], y[3], -y[4] * y[0], -y[4] * y[1] - 9.81, constraint(y)])
        });
        semi_explicit(&[0.6, -0.8, 0.0, 0.0, 0.0], 1.0, Rhs::absent(), g)
    };
    let solver = Solver::new(Ars443).steps(200);
    assert_names(
        solver
            .solve(&pendulum(|y| y[0] * y[0] + y[1] * y[1] - 1.0))
            .unwrap_err(),
        "differentiate",
    );
    let by_speed = pendulum(|y| y[0] * y[2] + y[1] * y[3]);
    let solution = solver.solve(&by_speed).unwrap();
    assert!((solution.corrected_initial_state().unwrap()[4] - 0.8 * 9.81).abs() < 1e-5);
    let y = solution.final_state();
    assert!((0.5 * (y[2] * y[2] + y[3] * y[3]) + 9.81 * (y[1] + 0.8)).abs() < 1e-3);
}

#[test]
fn an_unknown_that_nothing_determines() {
    let solver = Solver::new(Ars443);
    let absent = semi_explicit(&[1.0, 0.0], 1.0, Rhs::absent(), Rhs::absent());
    assert_names(solver.solve(&absent).unwrap_err(), "give each zero row");
    // Three pressures on a ring of pipes, of which only the differences count.
    let g = Rhs::new(|_, y, out| {
        for pipe in 0..3 {
            out[pipe] = (y[3 + pipe] - y[3 + (pipe + 1) % 3]) / (0.7 + 0.6 * pipe as f64) - y[pipe];
            out[3 + pipe] = 0.3 * y[pipe] - 0.3 * y[(pipe + 2) % 3];
        }
    });
    let ring = semi_explicit(&[1.0, 1.0, 1.0, 0.0, 0.0, 0.0], 1.0, Rhs::absent(), g);
    let ring = ring.with_mass_matrix(diagonal(&[1.0, 1.0, 1.0, 0.0, 0.0, 0.0]));
    assert_names(
        solver.solve(&ring).unwrap_err(),
        "fixing one value of a pressure",
    );
    // A triangle of resistors with no ground, whose differenced Jacobian is regular by its noise.
    for conductances in [[1.0; 3], [0.1, 0.7, 0.3], [1e-3, 1.0 / 470.0, 1.0 / 3300.0]] {
        let g = Rhs::new(move |_, y, out| {
            let flow = |edge: usize| conductances[edge] * (y[1 + edge] - y[1 + (edge + 1) % 3]);
            out.copy_from_slice(&[
                -y[0],
                y[0] - flow(0) + flow(2),
                flow(0) - flow(1),
                flow(1) - flow(2) - y[0],
            ]);
        });
        let triangle = semi_explicit(&[1.0, 0.0, 0.0, 0.0], 1.0, Rhs::absent(), g)
            .with_mass_matrix(diagonal(&[1.0, 0.0, 0.0, 0.0]));
        for solver in [solver.clone(), solver.clone().steps(20)] {
            let failure = solver.solve(&triangle).unwrap_err();
            assert!(failure.to_string().contains("redundant"), "{failure}");
        }
    }
}

#[test]
fn a_pressure_that_acts_through_the_explicit_term() {
    let problem = |push: [f64; 2]| {
        let f =
            Rhs::new(move |_, y, out| out.copy_from_slice(&[push[0] * y[2], push[1] * y[2], 0.0]));
        let g = Rhs::new(|t, y, out| out.copy_from_slice(&[-y[2], -y[2], y[0] + y[1] - t.sin()]));
        semi_explicit(&[0.0; 3], 1.0, f, g)
    };
    let solver = Solver::new(Ars443).steps(400);
    assert_names(
        solver.solve(&problem([-0.2, -0.2])).unwrap_err(),
        "move that part",
    );
    // Along the constraint it does no harm. The pressure is `-cos(t) / 2`.
    let along = solver.solve(&problem([0.2, -0.2])).unwrap().final_state()[0];
    assert!((along - 0.4 * 1.0_f64.sin()).abs() < 1e-3, "{along}");
}

#[test]
fn a_false_linearity_that_only_the_constraint_shows() {
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[1], y[1].powi(3) - y[0].powi(3)]));
    let problem = semi_explicit(&[1.0, 1.0], 1.0, Rhs::absent(), g.linear());
    let failure = Solver::new(Ark436L2Sa).solve(&problem).unwrap_err();
    assert_eq!(
        (failure.kind(), failure.trajectory().final_time()),
        (&ErrorKind::NotLinear, 0.0)
    );
}

#[test]
fn a_constraint_of_index_two_that_jumps_alone() {
    for is_later in [f64::gt, f64::ge] {
        let g = Rhs::new(move |t, y, out| {
            out.copy_from_slice(&[y[1], y[0] - t - f64::from(is_later(&t, &1.0))])
        });
        let problem = semi_explicit(&[0.0, 1.0], 2.0, Rhs::absent(), g);
        let followed = problem.clone().with_jump(1.0, |y| y[0] += 1.0);
        for solver in [Solver::new(Ars443), Solver::new(Ars443).steps(8)] {
            assert!((solver.solve(&followed).unwrap().final_state()[0] - 3.0).abs() < 1e-9);
            let failure = solver.stop_times([1.0]).solve(&problem).unwrap_err();
            assert!(
                matches!(failure.kind(), ErrorKind::InconsistentConstraints { .. })
                    && failure.to_string().contains("with_jump"),
                "{failure}"
            );
            assert_eq!(failure.trajectory().final_time(), 1.0);
        }
    }
}
