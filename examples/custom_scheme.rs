//! Declares a scheme, solves with it, and checks the error estimate against a known solution.

use imex_core::{Error, Problem, Qoi, Scheme, Solver};

imex_core::tableau! {
    /// Heun's method beside an L-stable pair of implicit stages. Change a coefficient, and the
    /// compiler says which order condition breaks.
    pub struct HeunSdirk;

    order = 2;
    let gamma = 1 - 1/sqrt(2);

    explicit {
        0 | ;
        1 | 1;
          | 1/2, 1/2;
    }
    implicit {
        gamma     | gamma;
        1 - gamma | 1 - 2*gamma, gamma;
                  | 1/2, 1/2;
    }
}

fn main() -> Result<(), Error> {
    println!(
        "{}: order {}, L-stable: {}",
        HeunSdirk::NAME,
        HeunSdirk::ORDER,
        HeunSdirk::L_STABLE
    );

    // Logistic growth, with the crowding implicit.
    let problem = Problem::new([0.1], (0.0, 1.0))
        .explicit(|_t, y, out| out[0] = 3.0 * y[0])
        .implicit(|_t, y, out| out[0] = -3.0 * y[0] * y[0]);
    let exact = 1.0 / (1.0 + 9.0 * (-3_f64).exp());
    let population = Qoi::at_end([1.0]);

    println!("steps   true error    estimated");
    for steps in [10, 20, 40, 80] {
        let solution = Solver::new(HeunSdirk).steps(steps).solve(&problem)?;
        let estimate = solution.estimate(&population)?;
        println!(
            "{steps:5} {:12.4e} {:12.4e}",
            exact - estimate.value(),
            estimate.error()
        );
    }
    Ok(())
}
