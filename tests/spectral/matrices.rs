//! Structures, Jacobians and mass matrices count complex components.

use imex_core::schemes::Ark436L2Sa;
use imex_core::{
    CallbackError, ErrorKind, LinearSolver, Linearity, Matrix, Problem, Qoi, Solver, Structure,
    System, Term,
};

use crate::support::{C, Modes, assert_close, assert_finds, assert_refused};

const N: usize = 12;
const AHEAD: C = C::new(-2.0, 3.0);
const OWN: C = C::new(-6.0, 1.0);
const RING: Structure = Structure::PeriodicBanded { lower: 0, upper: 1 };

/// `g(y)[k] = OWN y[k] + AHEAD y[k + 1] + mirror conj(y[k])`, round a ring.
struct Ring {
    mirror: C,
    structure: Structure,
    is_given: bool,
}

impl Term<Modes> for Ring {
    fn eval(&self, _t: f64, y: &Modes, out: &mut Modes) -> Result<(), CallbackError> {
        (0..N)
            .for_each(|k| out[k] = OWN * y[k] + AHEAD * y[(k + 1) % N] + self.mirror * y[k].conj());
        Ok(())
    }

    fn structure(&self) -> Structure {
        self.structure.clone()
    }

    fn linearity(&self) -> Linearity {
        Linearity::Linear
    }

    fn jacobian(&self, _t: f64, _y: &Modes, out: &mut Matrix) -> Option<Result<(), CallbackError>> {
        self.is_given.then(|| {
            for k in 0..N {
                out.set_complex(k, k, OWN);
                out.set_complex(k, (k + 1) % N, AHEAD);
                out.set_conjugate_coefficient(k, k, self.mirror);
            }
            Ok(())
        })
    }
}

fn turn() -> C {
    C::cis(2.0 * std::f64::consts::PI / N as f64)
}

/// The ring's first Fourier mode, which is an eigenvector if there is no mirror.
fn wave(size: C) -> Modes {
    Vec::from_iter((0..N as i32).map(|k| size * turn().powi(k)))
}

fn ring(mirror: C, structure: Structure, is_given: bool) -> Problem<Modes, imex_core::Zero, Ring> {
    Problem::new(wave(C::ONE), (0.0, 0.25)).implicit_term(Ring {
        mirror,
        structure,
        is_given,
    })
}

fn structures() -> Vec<Structure> {
    vec![
        Structure::Dense,
        RING,
        Structure::Banded {
            lower: N - 1,
            upper: 1,
        },
        Structure::BlockDiagonal { size: N },
        #[cfg(feature = "sparse")]
        Structure::Sparse(imex_core::Pattern::new(N, (0..N).map(|k| (k, (k + 1) % N))).unwrap()),
    ]
}

/// Checks the error of a run, and its adjoint, where the wave grows at this `rate`.
#[track_caller]
fn check(problem: &impl System<State = Modes>, rate: C) {
    let solution = Solver::new(Ark436L2Sa).steps(8).solve(problem).unwrap();
    let growth = (0.25 * rate).exp();
    assert_close(solution.final_state(), &wave(growth), 1e-4);
    assert_finds(
        &solution.global_error().unwrap(),
        solution.final_state(),
        &wave(growth),
    );
    let estimate = solution.estimate(&Qoi::at_end(wave(C::ONE))).unwrap();
    assert!(estimate.is_reliable(), "{estimate}");
    assert_close(estimate.gradient(), &wave(growth.conj()), 1e-4);
}

#[test]
fn every_structure_solves_with_a_given_or_a_differenced_jacobian() {
    for structure in structures() {
        for is_given in [false, true] {
            check(
                &ring(C::ZERO, structure.clone(), is_given),
                OWN + AHEAD * turn(),
            );
        }
    }
}

#[test]
fn gmres_takes_a_complex_preconditioner() {
    let diagonal =
        LinearSolver::gmres_with_jacobian(Structure::BlockDiagonal { size: 1 }, |_, _, out| {
            (0..N).for_each(|k| out.set_complex(k, k, OWN));
        });
    for solver in [LinearSolver::gmres(), diagonal] {
        check(
            &ring(C::ZERO, RING, true).with_linear_solver(solver),
            OWN + AHEAD * turn(),
        );
    }
}

#[test]
fn a_mass_matrix_may_be_complex() {
    let (mut mass, weight) = (Matrix::zeros(N, &RING).unwrap(), C::new(2.0, 0.5));
    mass.set_diagonal(1, |_| 0.25);
    (0..N).for_each(|k| mass.set_complex(k, k, weight));
    check(
        &ring(C::ZERO, RING, true).with_mass_matrix(mass),
        (OWN + AHEAD * turn()) / (weight + 0.25 * turn()),
    );
}

#[test]
fn a_conjugate_entry_is_the_derivative_by_the_conjugate() {
    let mirror = C::new(0.7, -1.3);
    let problem = ring(mirror, RING, true);
    assert_eq!(problem.check_jacobians(0.0, &wave(C::ONE)).unwrap(), []);
    let solver = Solver::new(Ark436L2Sa).steps(8);
    let differenced = ring(mirror, RING, false);
    assert_close(
        solver.solve(&problem).unwrap().final_state(),
        solver.solve(&differenced).unwrap().final_state(),
        1e-13,
    );

    let holomorphic = ring(C::from(0.7), RING, false).implicit_jacobian(|t, y, out| {
        ring(C::ZERO, RING, true).terms().1.jacobian(t, y, out);
    });
    let found = holomorphic.check_jacobians(0.0, &wave(C::ONE)).unwrap();
    assert_eq!(
        Vec::from_iter(found.iter().map(|own| own.entry())),
        Vec::from_iter((0..2 * N).map(|at| (at / 2, at / 2)))
    );
    assert!(
        found[1]
            .to_string()
            .contains("(the imaginary part by the imaginary part)")
    );
}

#[test]
fn a_structure_is_found_and_checked_in_components() {
    let found = ring(C::ONE, Structure::Dense, false)
        .detect_structure()
        .unwrap();
    assert_eq!(found.terms().1.structure(), RING);

    let open = Structure::Banded { lower: 0, upper: 1 };
    let missing = ring(C::ZERO, open.clone(), false)
        .check_jacobians(0.0, &wave(C::ONE))
        .unwrap();
    assert!(
        missing.len() == 4
            && missing
                .iter()
                .all(|own| own.entry() == (N - 1, 0) && own.given().is_none())
    );
    let failure = Solver::new(Ark436L2Sa)
        .solve(&ring(C::ZERO, open, true))
        .unwrap_err();
    assert!(matches!(
        failure.error().kind(),
        ErrorKind::OutsideStructure {
            row: 11,
            column: 0,
            ..
        }
    ));
    let failure = Solver::new(Ark436L2Sa)
        .solve(&ring(C::ZERO, Structure::BlockDiagonal { size: 8 }, false))
        .unwrap_err();
    assert!(matches!(
        failure.error().kind(),
        ErrorKind::InvalidInput { found: 8.0, .. }
    ));
}

#[test]
fn a_real_state_refuses_a_complex_entry() {
    let problem =
        crate::support::logistic(1.0).implicit_jacobian(|_, _, out| out.set_complex(0, 0, C::I));
    assert_refused(
        Solver::new(Ark436L2Sa).solve(&problem).unwrap_err().error(),
        "Complex<f64>",
    );
}

#[cfg(feature = "autodiff")]
#[test]
fn autodiff_differentiates_both_parts() {
    use imex_core::{Autodiff, GenericTerm, num_dual::DualNum};

    struct Mixing;

    impl GenericTerm for Mixing {
        fn eval<D: DualNum<Primitive = f64> + Copy>(&self, _t: f64, y: &[D], out: &mut [D]) {
            for at in 0..2 * N {
                out[at] = y[at ^ 1].sin() * y[at]
                    + y[(at + 2) % (2 * N)] * y[((at + 2) % (2 * N)) ^ 1].exp();
            }
        }

        fn structure(&self) -> Structure {
            RING
        }
    }

    let y = wave(C::new(0.3, 0.9));
    let problem = Problem::new(y.clone(), (0.0, 1.0)).implicit_term(Autodiff::new(Mixing));
    assert!(
        problem
            .terms()
            .1
            .jacobian(0.0, &y, &mut Matrix::zeros(N, &RING).unwrap())
            .is_some()
    );
    assert_eq!(problem.check_jacobians(0.0, &y).unwrap(), []);
}
