//! Counters, as guards of efficiency that need no clock.

use std::cell::Cell;

use imex_core::{Linearity, Problem, Stats};
use imex_models::classic::{hires, manufactured};
use imex_models::{Vector, model, plane};

use crate::support::*;

#[test]
fn a_linear_term_takes_one_factorisation_and_one_solve_a_stage() {
    for start in [0.0, 1e9] {
        let problem = over((start, start + 1.0), plane::front(4, plane::diffusion(4)));
        let [few, many] = [30, 70].map(|steps| ark().steps(steps).solve(&problem).unwrap().stats());
        let more = |count: fn(&Stats) -> usize| count(&many) - count(&few);
        assert_eq!(
            (
                many.factorizations(),
                many.jacobian_evaluations(),
                many.newton_iterations()
            ),
            (1, 1, 0)
        );
        assert_eq!(more(Stats::linear_solves), 5 * 40);
        assert_eq!(more(Stats::implicit_evaluations), 6 * 40);
        assert_eq!(more(Stats::explicit_evaluations), 6 * 40);
    }
}

#[test]
fn first_same_as_last_and_unused_slopes_are_not_evaluated() {
    let problem = manufactured(1.0);
    // Of three stages, the last has no explicit weight.
    let stats = ars().steps(50).solve(&problem).unwrap().stats();
    assert_eq!(stats.explicit_evaluations(), 2 * 50);

    // Crank-Nicolson's first slope is the last step's second.
    let problem = model([1.0], 1.0, nothing(), scalar(|_, y| -y).linear());
    let solver = imex_core::Solver::new(imex_core::schemes::Lz232);
    let [few, many] =
        [30, 70].map(|steps| solver.clone().steps(steps).solve(&problem).unwrap().stats());
    assert_eq!(
        many.implicit_evaluations() - few.implicit_evaluations(),
        2 * 40
    );
}

#[test]
fn jacobians_and_factors_serve_many_steps() {
    let problem = hires();
    let stats = ark()
        .tolerances(1e-8, 1e-12)
        .solve(&problem)
        .unwrap()
        .stats();
    assert!(2 * stats.jacobian_evaluations() < stats.steps(), "{stats}");
    assert!(stats.factorizations() < stats.steps(), "{stats}");
    assert!(stats.newton_iterations() < 3 * 5 * stats.steps(), "{stats}");
}

#[test]
fn a_missing_part_costs_nothing_and_the_counters_count_calls() {
    let calls = Cell::new(0);
    let term = |_: f64, y: &Vector, out: &mut Vector| {
        calls.set(calls.get() + 1);
        out[0] = -y[0] * y[0];
    };
    let empty = Problem::new(Vector::repeat(1, 1.0), (0.0, 1.0));
    let (explicit, implicit) = (empty.clone().explicit(term), empty.implicit(term));

    let solution = ars().solve(&explicit).unwrap();
    let stats = solution.stats();
    assert_near(solution.final_state().as_slice(), &[0.5], 1e-4);
    assert_eq!(stats.explicit_evaluations(), calls.take());
    assert_eq!(
        stats.implicit_evaluations() + stats.factorizations() + stats.linear_solves(),
        0
    );

    let solution = ars().solve(&implicit).unwrap();
    let stats = solution.stats();
    assert_near(solution.final_state().as_slice(), &[0.5], 1e-4);
    assert_eq!(
        (stats.explicit_evaluations(), stats.implicit_evaluations()),
        (0, calls.take())
    );
}

#[test]
fn a_time_varying_linear_term_takes_one_factorisation_a_stage() {
    let problem = model([1.0], 1.0, nothing(), scalar(|t, y| -2.0 * t * y))
        .implicit_linearity(Linearity::TimeVaryingLinear);
    let solution = ark().steps(40).solve(&problem).unwrap();
    assert_near(solution.final_state().as_slice(), &[(-1_f64).exp()], 1e-8);
    assert_eq!(
        (
            solution.stats().factorizations(),
            solution.stats().newton_iterations()
        ),
        (5 * 40, 0)
    );
}

#[test]
fn steps_are_seldom_taken_twice_for_doubt_of_the_jacobian() {
    // Porous-medium diffusion, whose Jacobian changes as the front moves.
    let n = 100;
    let porous = imex_models::Rhs::new(move |_, u, out| {
        let square = |i: usize| u[i % n] * u[i % n];
        (0..n).for_each(|i| out[i] = 1e3 * (square(i + n - 1) - 2.0 * square(i) + square(i + 1)));
    });
    let bump = (0..n).map(|i| 0.01 + (-(i as f64 / 5.0 - 10.0).powi(2)).exp());
    let oscillator = imex_models::stiff::van_der_pol(1e-6, 2.0);
    for problem in [hires(), oscillator, model(bump, 1.0, nothing(), porous)] {
        for tolerance in [1e-4, 1e-7] {
            let solution = ark()
                .tolerances(tolerance, 1e-3 * tolerance)
                .solve(&problem);
            let stats = solution.unwrap().stats();
            let attempts = stats.steps() + stats.rejected_steps() + stats.failed_steps();
            println!("{stats}");
            assert!(
                10 * stats.explicit_evaluations() <= 11 * 6 * attempts,
                "{stats}"
            );
        }
    }
}
