//! Solitons in Fourier space, against their closed forms.

use std::f64::consts::PI;

use imex_core::schemes::{Ark436L2Sa, Ars443, Visitor, visit_all};
use imex_core::{Keep, Problem, Qoi, Scheme, Solver, System};
use rustfft::FftPlanner;

use crate::support::{C, Modes, assert_finds, distance};

const END: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
enum Soliton {
    /// `i u_t + u_xx / 2 + |u|^2 u = 0`, whose `f` is not holomorphic.
    Schrodinger,
    /// `u_t + 6 u u_x + u_xxx = 0`.
    KortewegDeVries,
}
use Soliton::*;

impl Soliton {
    const BOTH: [Self; 2] = [Schrodinger, KortewegDeVries];
    const LENGTH: f64 = 20.0 * PI;

    /// Enough for eleven digits.
    fn points(self) -> usize {
        match self {
            Schrodinger => 384,
            KortewegDeVries => 192,
        }
    }

    fn wavenumbers(self) -> Vec<f64> {
        let n = self.points() as i32;
        Vec::from_iter(
            (0..n / 2)
                .chain(-n / 2..0)
                .map(|mode| 2.0 * PI * f64::from(mode) / Self::LENGTH),
        )
    }

    fn exact(self, t: f64) -> Modes {
        let n = self.points();
        let value = |x: f64| match self {
            Schrodinger => C::cis(0.5 * x + 0.375 * t) / (x - 0.5 * t).cosh(),
            KortewegDeVries => C::from(0.5 / (0.5 * (x - t)).cosh().powi(2)),
        };
        let mut modes = Vec::from_iter(
            (0..n).map(|i| value((i as f64 / n as f64 - 0.5) * Self::LENGTH) / n as f64),
        );
        FftPlanner::new().plan_fft_forward(n).process(&mut modes);
        modes
    }

    fn problem(self) -> impl System<State = Modes> {
        let (n, wavenumbers, mut planner) = (self.points(), self.wavenumbers(), FftPlanner::new());
        let (forward, inverse) = (planner.plan_fft_forward(n), planner.plan_fft_inverse(n));
        let mut scratch = vec![C::ZERO; forward.get_inplace_scratch_len()];
        let symbol = wavenumbers.iter().map(|k| match self {
            Schrodinger => -0.5 * C::I * k * k,
            KortewegDeVries => C::I * k.powi(3),
        });
        Problem::new(self.exact(0.0), (0.0, END))
            .implicit_diagonal(symbol.collect())
            .explicit_mut(move |_t, y, out| {
                out.copy_from_slice(y);
                inverse.process_with_scratch(out, &mut scratch);
                out.iter_mut().for_each(|u| match self {
                    Schrodinger => *u *= u.norm_sqr(),
                    KortewegDeVries => *u = u.re.powi(2).into(),
                });
                forward.process_with_scratch(out, &mut scratch);
                out.iter_mut()
                    .zip(&wavenumbers)
                    .for_each(|(out, k)| match self {
                        Schrodinger => *out *= C::I / n as f64,
                        KortewegDeVries => *out *= -3.0 * C::I * k / n as f64,
                    });
            })
    }
}

#[derive(Default)]
struct Orders(Vec<String>);

impl Visitor for Orders {
    fn visit<S: Scheme>(&mut self, _: S) {
        for soliton in Soliton::BOTH {
            let (problem, exact) = (soliton.problem(), soliton.exact(END));
            // The third derivative's faster waves must be resolved before the order shows.
            let steps = match soliton {
                Schrodinger => [1024, 256, 128, 64, 64],
                KortewegDeVries => [1024, 256, 128, 128, 128],
            }[S::ORDER - 1];
            let [coarse, fine] = [steps, 2 * steps].map(|steps| {
                let solver = Solver::<S>::default().steps(steps).keep(Keep::End);
                distance(solver.solve(&problem).unwrap().final_state(), &exact)
            });
            let order = (coarse / fine).log2();
            if (order - S::ORDER as f64).abs() > 0.2 {
                self.0.push(format!(
                    "{} on {soliton:?}: {order:.2}, to {fine:.1e}",
                    S::NAME
                ));
            }
        }
    }
}

#[test]
fn every_scheme_has_its_order() {
    let mut misses = Orders::default();
    visit_all(&mut misses);
    assert!(misses.0.is_empty(), "{:#?}", misses.0);
}

#[test]
fn the_global_error_is_the_true_one_at_its_usual_cost() {
    for soliton in Soliton::BOTH {
        let (problem, exact) = (soliton.problem(), soliton.exact(END));
        let solver = Solver::new(Ark436L2Sa);
        for solver in [solver.clone().steps(20), solver.tolerances(1e-5, 1e-8)] {
            let solution = solver.solve(&problem).unwrap();
            let error = solution.global_error().unwrap();
            assert_finds(&error, solution.final_state(), &exact);
            let [run, reference] = [solution.stats(), error.stats()];
            assert!(
                reference.explicit_evaluations() <= 6 * run.explicit_evaluations(),
                "{soliton:?}: {run:?} {reference:?}"
            );
            assert_eq!(
                reference.jacobian_evaluations() + reference.factorizations(),
                0
            );
        }
    }
}

#[test]
fn a_tolerance_is_met_in_the_modulus_of_every_mode() {
    for soliton in Soliton::BOTH {
        let problem = soliton.problem();
        let (solution, _) = Solver::new(Ark436L2Sa)
            .solve_within(&problem, 1e-6, 1e-9)
            .unwrap();
        for (found, exact) in solution.final_state().iter().zip(soliton.exact(END)) {
            assert!((found - exact).norm() <= 1e-9 + 1e-6 * exact.norm());
        }
    }
}

#[test]
fn a_quantity_is_the_real_part_of_the_hermitian_product() {
    for soliton in Soliton::BOTH {
        let (problem, exact) = (soliton.problem(), soliton.exact(END));
        let weights = Vec::from_iter(
            soliton
                .wavenumbers()
                .iter()
                .map(|k| C::new(0.6, 0.8) * C::cis(31.0 * k) / (1.0 + k * k)),
        );
        let read = |y: &Modes| {
            weights
                .iter()
                .zip(y)
                .map(|(w, y)| (w.conj() * y).re)
                .sum::<f64>()
        };
        let solution = Solver::new(Ars443).steps(10).solve(&problem).unwrap();
        let estimate = solution.estimate(&Qoi::at_end(weights.clone())).unwrap();
        assert!((estimate.value() - read(solution.final_state())).abs() < 1e-14);
        let effectivity = estimate.error() / (read(&exact) - estimate.value());
        assert!(
            estimate.is_reliable() && (effectivity - 1.0).abs() < 0.01,
            "{estimate}"
        );
    }
}
