//! A titration, whose two roots pass within 1e-7 of each other. The negative one is the smooth way on.

use imex_core::schemes::{Ark436L2Sa, Ars443};
use imex_core::{ErrorKind, Solver};
use imex_models::{Model, Rhs};

use crate::support::{diagonal, semi_explicit};

const WATER: f64 = 1e-14;

/// The excess of base and the hydrogen ions: as a polynomial, with a pole, and beside the hydroxide ions.
fn titrations() -> [Model; 3] {
    let f = Rhs::new(|_, y, out| {
        out.fill(0.0);
        out[0] = 0.1 - y[0];
    });
    let polynomial =
        Rhs::new(|_, y, out| out.copy_from_slice(&[0.0, y[1] * (y[0] + y[1]) - WATER]));
    let rational = Rhs::new(|_, y, out| out.copy_from_slice(&[0.0, y[0] + y[1] - WATER / y[1]]));
    let both =
        Rhs::new(|_, y, out| out.copy_from_slice(&[0.0, y[0] + y[1] - y[2], y[1] * y[2] - WATER]));
    [
        semi_explicit(&[-0.1, 0.1], 2.0, f.clone(), polynomial),
        semi_explicit(&[-0.1, 0.1], 2.0, f.clone(), rational),
        semi_explicit(&[-0.1, 0.1, 1e-13], 2.0, f, both)
            .with_mass_matrix(diagonal(&[1.0, 0.0, 0.0])),
    ]
}

#[test]
fn adaptive_steps_keep_to_the_positive_root() {
    let hydrogen = WATER / (0.1 - 0.2 * (-2.0_f64).exp());
    // Beside a pole, the reference too needs a tolerance below the unknown.
    for (problem, absolute) in titrations().into_iter().zip([1e-6, 1e-16, 1e-6]) {
        let solutions = [
            Solver::new(Ark436L2Sa).solve(&problem).unwrap(),
            Solver::new(Ars443)
                .tolerances(1e-3, 1e-16)
                .solve(&problem)
                .unwrap(),
            Solver::new(Ark436L2Sa)
                .solve_within(&problem, 1e-6, absolute)
                .unwrap()
                .0,
        ];
        for end in solutions.map(|solution| solution.final_state()[1]) {
            assert!((end / hydrogen - 1.0).abs() < 0.05, "{end:e}");
        }
    }
}

#[test]
fn fixed_steps_stop_before_the_other() {
    for problem in titrations() {
        let failure = Solver::new(Ark436L2Sa)
            .steps(20)
            .solve(&problem)
            .unwrap_err();
        assert_eq!(failure.kind(), &ErrorKind::WrongBranch);
        assert!((0.0..0.1).contains(&(2.0_f64.ln() - failure.trajectory().final_time())));
    }
}
