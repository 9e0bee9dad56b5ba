//! Jumps together with the rest of the library.

use std::f64::consts::PI;

use imex_core::schemes::{Ars111, Ars222};
use imex_core::{
    Direction, EstimateOptions, Event, Keep, LinearSolver, Matrix, Parameters, Qoi, Solver,
    Structure, System,
};
use imex_models::{Model, Rhs, Vector};

use crate::cases::{
    CASES, FIRST_PASSAGE, TANK, THERMOSTAT, area, ark, assert_near, assert_sharp, first, problem,
    term, thermostat,
};

#[test]
fn checkpoints_give_the_same_bits() {
    for case in &CASES {
        let (problem, len) = (case.forward(), case.forward().initial_state().len());
        let qoi = area()
            + Qoi::at(case.clear[1], first(len))
            + case.root.map(|_| Qoi::crossing_time(0)).into_iter().sum();
        let results =
            [(Keep::All, 1 << 30), (Keep::All, 200), (Keep::End, 200)].map(|(keep, budget)| {
                let solution = Solver::new(Ars222)
                    .steps(300)
                    .keep(keep)
                    .solve(&problem)
                    .unwrap();
                let estimate = solution
                    .estimate_with(&qoi, &EstimateOptions::new().memory_budget(budget))
                    .unwrap();
                (
                    estimate.error(),
                    estimate.by_step().to_vec(),
                    estimate.gradient().clone(),
                )
            });
        assert!(
            results[0] == results[1] && results[0] == results[2],
            "{}",
            case.name
        );
    }
}

/// With Euler's method the switches come several steps early or late by the end.
#[test]
fn times_that_are_off_by_more_than_a_step() {
    let (f, g) = (
        term(1.0, |_, y| [10.0 + 20.0 * y[1] - y[0], 0.0]),
        Rhs::absent(),
    );
    for (f, g) in [(f.clone(), g.clone()), (g, f)] {
        let problem = THERMOSTAT.forward().explicit_term(f).implicit_term(g);
        let nodes = (0..10)
            .map(|node| 0.1 * f64::from(node))
            .chain((0..=400).map(|node| 1.0 + 0.005 * f64::from(node)));
        let solution = Solver::new(Ars111)
            .mesh(nodes.collect::<Vec<_>>())
            .solve(&problem)
            .unwrap();
        assert!(solution.global_error().unwrap().discontinuity_time_errors()[2].abs() > 0.02);
        let exact = (THERMOSTAT.exact)(THERMOSTAT.parameters, 3.0);
        assert_sharp(
            &solution.estimate(&Qoi::at_end(first(2))).unwrap(),
            exact.state[0],
            "end",
        );
        assert_sharp(&solution.estimate(&area()).unwrap(), exact.area, "area");
    }
}

#[test]
fn a_stop_at_the_exact_time_of_an_event() {
    for case in [TANK, THERMOSTAT] {
        let (problem, root) = (case.forward(), case.root.unwrap()(case.parameters));
        let exact = (case.exact)(case.parameters, f64::INFINITY).area;
        for steps in [9, 40] {
            let solution = ark()
                .steps(steps)
                .stop_times([root])
                .solve(&problem)
                .unwrap();
            assert_sharp(&solution.estimate(&area()).unwrap(), exact, case.name);
            let solution = Solver::new(Ars222)
                .steps(steps)
                .stop_times([root])
                .solve(&problem)
                .unwrap();
            assert_sharp(&solution.estimate(&area()).unwrap(), exact, case.name);
        }
    }
}

#[test]
fn hundreds_of_switches() {
    let p = [20.0, 19.9, 20.1];
    let (problem, exact) = (thermostat(&p, 1.0), (THERMOSTAT.exact)(&p, 3.0));
    let solution = Solver::new(Ars222).steps(30).solve(&problem).unwrap();
    assert_eq!(solution.discontinuities().len(), 150);
    assert_sharp(
        &solution.estimate(&Qoi::at_end(first(2))).unwrap(),
        exact.state[0],
        "end",
    );
}

#[test]
fn two_events_with_one_root() {
    let refill = |index: usize| {
        Event::new(move |_, y: &Vector| y[index] - 0.2).reset(move |_, y| y[index] = 1.0)
    };
    let half = term(1.0, |_, y| {
        [0, 1].map(|index| -0.45 * y[index].abs().sqrt())
    });
    let problem = problem(&[1.0; 2], 4.3, half.clone(), half)
        .with_event(refill(0))
        .with_event(refill(1));
    let solution = ark().steps(13).solve(&problem).unwrap();
    assert!(
        solution
            .discontinuities()
            .iter()
            .all(|own| own.events() == [0, 1])
    );
    let (estimate, exact) = (
        solution
            .estimate(&Qoi::at_end(Vector::repeat(2, 1.0)))
            .unwrap(),
        (TANK.exact)(TANK.parameters, 4.3).state[0],
    );
    assert_sharp(&estimate, 2.0 * exact, "twins");
    // A higher start only delays each tank, by the time that it takes to drain the excess.
    for index in 0..2 {
        assert_near(estimate.gradient()[index], exact.sqrt(), 1e-4, "gradient");
    }
}

#[test]
fn a_span_with_no_end() {
    let problem = FIRST_PASSAGE
        .forward()
        .restart(Vector::from_vec(vec![1.0, 0.1]), (0.0, f64::INFINITY));
    let exact = FIRST_PASSAGE.root.unwrap()(FIRST_PASSAGE.parameters);
    assert_sharp(
        &ark()
            .solve(&problem)
            .unwrap()
            .estimate(&Qoi::crossing_time(0))
            .unwrap(),
        exact,
        "estimate",
    );
    let (solution, _) = Solver::new(Ars222)
        .solve_to(&problem, &Qoi::crossing_time(0), 1e-7)
        .unwrap();
    assert_near(solution.final_time(), exact, 1e-7, "time");
    let (solution, _) = ark()
        .solve_to(&problem, &Qoi::at_end(first(2)), 1e-11)
        .unwrap();
    assert_near(solution.final_state()[0], (-exact).exp(), 1e-11, "state");
}

/// The first component follows `cos t` at this rate. Where it falls through a half, the second is halved.
#[test]
fn an_event_on_a_stiff_component() {
    for rate in [1e3, 1e6, 1e8] {
        let family = |p: &[f64]| {
            let level = p[0];
            let event = Event::new(move |_, y: &Vector| y[0] - level).direction(Direction::Falling);
            let g = term(1.0, move |t, y| [-rate * (y[0] - t.cos()), 0.0]);
            problem(&[1.0, 0.0], 2.0, term(1.0, |t, y| [-t.sin(), y[0]]), g)
                .with_event(event.reset(|_, y| y[1] *= 0.5))
        };
        let qoi = Qoi::at_end(Vector::from_vec(vec![0.0, 1.0]))
            .with_parameters(Parameters::from_family(&[0.5], family));
        let problem = family(&[0.5]);
        for solver in [
            Solver::new(Ars222).steps(20),
            Solver::new(Ars222).tolerances(1e-4, 1e-4),
        ] {
            let estimate = solver.solve(&problem).unwrap().estimate(&qoi).unwrap();
            assert_sharp(
                &estimate,
                2.0_f64.sin() - 0.5 * (PI / 3.0).sin(),
                &rate.to_string(),
            );
            assert_near(
                estimate.parameter_gradient()[0],
                0.5 / 3.0_f64.sqrt(),
                1e-3,
                "gradient",
            );
        }
    }
}

/// The slowest mode of `2 u' = u_xx`, which is doubled whenever its middle has halved, and the rate of its decay.
fn heat(len: usize) -> (Model, f64) {
    let spacing = 1.0 / (len + 1) as f64;
    let g = Rhs::new(move |_, u, out| {
        for (i, out) in out.iter_mut().enumerate() {
            let near = u.get(i.wrapping_sub(1)).unwrap_or(&0.0) + u.get(i + 1).unwrap_or(&0.0);
            *out = (near - 2.0 * u[i]) / (spacing * spacing);
        }
    });
    let initial = Vec::from_iter((1..=len).map(|i| (PI * i as f64 * spacing).sin()));
    let mut mass = Matrix::zeros(len, &Structure::BlockDiagonal { size: 1 }).unwrap();
    mass.set_diagonal(0, |_| 2.0);
    let g = g
        .with_structure(Structure::Banded { lower: 1, upper: 1 })
        .linear();
    let event = Event::new(move |_, u: &Vector| u[len / 2] - 0.5).reset(|_, u| *u *= 2.0);
    let problem = problem(&initial, 0.5, Rhs::absent(), g)
        .with_mass_matrix(mass)
        .with_event(event);
    (
        problem,
        2.0 * ((0.5 * PI * spacing).sin() / spacing).powi(2),
    )
}

#[test]
fn a_grid_with_a_mass_matrix_and_either_linear_solver() {
    for (len, linear_solver) in [(2001, LinearSolver::direct()), (21, LinearSolver::gmres())] {
        let (problem, rate) = heat(len);
        let problem = problem.with_linear_solver(linear_solver);
        let solution = Solver::new(Ars222).steps(25).solve(&problem).unwrap();
        let mode = problem.initial_state() / problem.initial_state().norm_squared();
        let (estimate, exact) = (
            solution.estimate(&Qoi::at_end(mode.clone())).unwrap(),
            8.0 * (-0.5 * rate).exp(),
        );
        assert_sharp(&estimate, exact, "heat");
        assert!(estimate.gradient_is_reliable());
        assert_near(
            (estimate.gradient() - exact * &mode).norm(),
            0.0,
            1e-4 * mode.norm(),
            "gradient",
        );
    }
}

/// A dose far above the state, and a change that mixes components.
#[test]
fn the_gradient_through_any_kind_of_change() {
    let decay = term(1.0, |_, y| [-y[0], -y[1], -y[2]]);
    let problem = problem(&[1e-9, 2.0, 3.0], 2.0, decay, Rhs::absent())
        .with_jump(0.0, |y| y[0] += 1e3)
        .with_jump(1.0, |y| (y[1], y[2]) = (y[1] * y[2], 0.0));
    let estimate = ark()
        .solve(&problem)
        .unwrap()
        .estimate(&Qoi::at_end(Vector::repeat(3, 1.0)))
        .unwrap();
    let exact = [
        (-2.0_f64).exp(),
        3.0 * (-3.0_f64).exp(),
        2.0 * (-3.0_f64).exp(),
    ];
    for (found, exact) in estimate.gradient().iter().zip(exact) {
        assert_near(*found, exact, 1e-6, "gradient");
    }
}
