//! Stiff test problems against SciPy 1.17: `solve_ivp` with Radau at `rtol=1e-11` and a negligible
//! `atol`. LSODA at `rtol=1e-12` agrees with each figure to nine digits.

use imex_core::{LinearSolver, System};
use imex_models::classic::{hires, robertson};
use imex_models::stiff::van_der_pol;
use imex_models::{Model, Rhs, Vector, differenced, model};

use crate::support::*;

const ROBERTSON_AT_40: [f64; 3] = [0.71582706872, 9.1855347646e-6, 0.28416374575];
const ROBERTSON_AT_1E11: [f64; 3] = [2.0833401497e-8, 8.3333607703e-14, 0.99999997917];
const HIRES: [f64; 8] = [
    7.3713125733e-4,
    1.4424857263e-4,
    5.888729741e-5,
    1.1756513433e-3,
    2.3863561988e-3,
    6.2389682527e-3,
    2.8499983952e-3,
    2.8500016048e-3,
];
/// With `e = 1e-6`, from `(2, -0.66)`, after two jumps.
const VAN_DER_POL_AT_2: [f64; 2] = [1.7061674375, -0.89281001655];

/// The error is within `factor` tolerances, and little work is thrown away.
#[track_caller]
fn check(problem: &Model, absolute: f64, expected: &[f64], factor: f64) {
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let solver = ark().tolerances(tolerance, absolute * tolerance);
        let solution = solver.max_steps(50_000).solve(problem).unwrap();
        let (stats, end) = (solution.stats(), solution.final_state().as_slice());
        println!("{tolerance:e} {end:?} {stats}");
        assert_digits(end, expected, factor * tolerance);
        let wasted = stats.rejected_steps() + stats.failed_steps();
        assert!(wasted <= 5 + stats.steps() / 4, "{stats}");
    }
}

fn all_implicit(problem: &Model) -> Model {
    use imex_core::Term;
    let (f, g) = (problem.terms().0.clone(), problem.terms().1.clone());
    let sum = Rhs::new(move |t, y, out| {
        let y = Vector::from_column_slice(y);
        let (mut first, mut second) = (y.clone(), y.clone());
        f.eval(t, &y, &mut first).unwrap();
        g.eval(t, &y, &mut second).unwrap();
        out.copy_from_slice((first + second).as_slice());
    });
    let initial = problem.initial_state().iter().copied();
    model(initial, problem.span().1, nothing(), sum)
}

#[test]
fn robertson_to_40() {
    let split = robertson(40.0);
    check(&all_implicit(&split), 1e-6, &ROBERTSON_AT_40, 30.0);
    let solution = ark().tolerances(1e-5, 1e-11).solve(&split).unwrap();
    assert_digits(solution.final_state().as_slice(), &ROBERTSON_AT_40, 1e-5);
}

#[test]
fn robertson_to_1e11_with_a_differenced_jacobian() {
    let problem = all_implicit(&robertson(1e11));
    check(&problem, 1e-14, &ROBERTSON_AT_1E11, 100.0);
}

#[test]
fn robertson_on_a_coarse_mesh_finds_the_physical_root() {
    let problem = all_implicit(&robertson(40.0));
    let solution = ars().steps(40).solve(&problem).unwrap();
    assert_digits(solution.final_state().as_slice(), &ROBERTSON_AT_40, 1e-2);
}

#[test]
fn hires_directly_and_by_gmres() {
    check(&hires(), 1e-4, &HIRES, 30.0);
    let problem = hires().with_linear_solver(LinearSolver::gmres());
    check(&problem, 1e-4, &HIRES, 30.0);
}

fn relaxation_oscillator() -> Model {
    van_der_pol(1e-6, 2.0).restart(Vector::from_vec(vec![2.0, -0.66]), (0.0, 2.0))
}

#[test]
fn van_der_pol_through_its_jumps() {
    let problem = relaxation_oscillator();
    check(&problem, 1.0, &VAN_DER_POL_AT_2, 30.0);
    check(&differenced(&problem), 1.0, &VAN_DER_POL_AT_2, 30.0);
}

#[test]
fn step_doubling_solves_them_too() {
    for (problem, expected) in [
        (robertson(40.0), ROBERTSON_AT_40.as_slice()),
        (hires(), &HIRES),
        (relaxation_oscillator(), &VAN_DER_POL_AT_2),
    ] {
        let solution = ars().tolerances(1e-7, 1e-11).solve(&problem).unwrap();
        println!("{}", solution.stats());
        assert_digits(solution.final_state().as_slice(), expected, 1e-4);
    }
}
