//! The program that a new user types first, with states on the heap and on the stack.

use crate::support::assert_near;

/// SciPy 1.17 `solve_ivp`, with Radau at `rtol=1e-11`; LSODA agrees to all digits.
const EXACT: f64 = 1.5969841459;

imex_core::tableau! {
    /// Doc comments and attributes pass through.
    pub struct Ssp3332;

    order = 2;
    let gamma = 1 - 1/sqrt(2);

    explicit {
        0   | 0,   0,   0;
        1   | 1,   0,   0;
        1/2 | 1/4, 1/4, 0;
            | 1/6, 1/6, 2/3;
    }
    implicit {
        gamma     | gamma;
        1 - gamma | 1 - 2*gamma, gamma;
        _         | 1/2 - gamma, 0, gamma;
                  | 1/6, 1/6, 2/3;
    }
}

macro_rules! program {
    ($name:ident, $vector:path) => {
        #[test]
        #[rustfmt::skip]
        fn $name() -> Result<(), imex_core::Error> {
            use imex_core::{schemes::{Ark436L2Sa, Ssp3433}, Problem, Qoi, Solver};

            let problem = Problem::new($vector(vec![2.0, -0.66]), (0.0, 0.5))
                .explicit(|_t, y, out| { out[0] = y[1]; out[1] = 0.0; })
                .implicit(|_t, y, out| { out[0] = 0.0; out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 1e-3; });
            let qoi = Qoi::at_end($vector(vec![1.0, 0.0]));

            let solution = Solver::new(Ssp3433).steps(40).solve(&problem)?;
            let y_end: f64 = solution.final_state()[0];
            let estimate = solution.estimate(&qoi)?;
            let [value, error]: [f64; 2] = [estimate.value(), estimate.error()]; // exact = value + error
            let terms: [f64; 3] = [estimate.discretization(), estimate.explicit(), estimate.implicit()];
            let trusted: bool = estimate.is_reliable();
            println!("{estimate}");

            let adaptive = Solver::new(Ark436L2Sa).tolerances(1e-6, 1e-9).solve(&problem)?; // rtol, atol
            let (solution, estimate) = Solver::new(Ark436L2Sa).solve_to(&problem, &qoi, 1e-8)?;

            assert!(trusted && value == y_end);
            assert_near(&[value + error], &[EXACT], 0.05 * (EXACT - value).abs());
            assert_near(&[terms.iter().sum()], &[error], 1e-9 * error.abs());
            assert_near(&[adaptive.final_state()[0]], &[EXACT], 1e-5);
            assert_near(&[solution.final_state()[0], estimate.value()], &[EXACT; 2], 1e-8);
            Ok(())
        }
    };
}

program!(on_the_heap, imex_core::nalgebra::DVector::from_vec);
program!(on_the_stack, imex_core::nalgebra::Vector2::<f64>::from_vec);

#[test]
fn a_declared_scheme_steps_as_its_twin_in_the_catalogue() {
    use imex_core::{Solver, schemes};
    let problem = imex_models::classic::manufactured(1.0);
    let own = Solver::new(Ssp3332).steps(9).solve(&problem).unwrap();
    let twin = Solver::new(schemes::Ssp3332).steps(9).solve(&problem);
    assert_eq!(own.final_state(), twin.unwrap().final_state());
}
