//! Exact Jacobians from a generic term.

use imex_core::num_dual::DualNum;
use imex_core::{Autodiff, GenericTerm, LinearSolver, Matrix, Problem, Structure, Term};
use imex_models::Vector;

use crate::support::*;

/// On a ring, `y_i' = -y_i^2 y_(i+1)`.
struct Ring;

impl GenericTerm for Ring {
    fn eval<D: DualNum<Primitive = f64> + Copy>(&self, _t: f64, y: &[D], out: &mut [D]) {
        (0..y.len()).for_each(|i| out[i] = -y[i] * y[i] * y[(i + 1) % y.len()]);
    }

    fn structure(&self) -> Structure {
        Structure::PeriodicBanded { lower: 0, upper: 1 }
    }
}

#[test]
fn the_jacobian_and_its_products_are_exact() {
    let (term, n) = (Autodiff::new(Ring), 7);
    let y = Vector::from_fn(n, |i, _| 1.0 + i as f64);
    let (mut matrix, mut product) = (Matrix::zeros(n, &Ring.structure()).unwrap(), y.clone());
    term.jacobian(0.0, &y, &mut matrix).unwrap().unwrap();
    term.product(0.0, &y, &y, &mut product).unwrap().unwrap();
    for (i, next) in (0..n).map(|i| (i, (i + 1) % n)) {
        assert_eq!(
            [matrix.get(i, i), matrix.get(i, next)],
            [-2.0 * y[i] * y[next], -y[i] * y[i]]
        );
        assert_eq!(product[i], -3.0 * y[i] * y[i] * y[next]);
    }
}

#[test]
fn no_evaluation_is_spent_on_differences() {
    for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
        let problem = Problem::new(Vector::repeat(7, 1.0), (0.0, 4.0))
            .implicit_term(Autodiff::new(Ring))
            .with_linear_solver(linear_solver);
        let solution = ars().steps(400).solve(&problem).unwrap();
        assert_near(solution.final_state().as_slice(), &[1.0 / 3.0; 7], 1e-5);
        assert_eq!(
            solution.stats().implicit_evaluations(),
            solution.stats().newton_iterations()
        );
    }
}

/// A tank that fills from empty and drains as this power of its level, beside one that stays empty.
struct Tanks(f64);

impl GenericTerm for Tanks {
    fn eval<D: DualNum<Primitive = f64> + Copy>(&self, t: f64, y: &[D], out: &mut [D]) {
        let outflow = |level: D| {
            if self.0 == 0.5 {
                level.sqrt()
            } else {
                level.powf(self.0)
            }
        };
        out[0] = -outflow(y[0]) + 1.0 + t.powf(self.0);
        out[1] = -y[1].powf(1.5);
    }
}

#[test]
fn roots_and_powers_at_zero_do_not_fail() {
    for power in [0.5, 1.5, 2.5] {
        for linear_solver in [LinearSolver::direct(), LinearSolver::gmres()] {
            let problem = Problem::new(Vector::zeros(2), (0.0, 1.0))
                .implicit_term(Autodiff::new(Tanks(power)))
                .with_linear_solver(linear_solver);
            for solver in [ars(), ars().steps(20)] {
                let solution = solver.solve(&problem).unwrap();
                assert_near(solution.final_state().as_slice(), &[1.0, 0.0], 1e-6);
                let total = imex_core::Qoi::at_end(Vector::repeat(2, 1.0));
                assert_near(
                    &[solution.estimate(&total).unwrap().corrected()],
                    &[1.0],
                    1e-6,
                );
            }
        }
    }
}
