//! Algebraic unknowns that move while the others leave the steps free.

use std::f64::consts::{PI, TAU};

use imex_core::schemes::{Ark436L2Sa, Ars443};
use imex_core::{Event, Solver};
use imex_models::{Rhs, Vector};

use crate::support::semi_explicit;

#[test]
fn every_root_of_a_fast_one_is_met() {
    for frequency in [3.0, 50.0] {
        let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-0.01 * y[0], 0.0]));
        let g = Rhs::new(move |t, y, out| {
            out.copy_from_slice(&[0.0, y[1] - y[0] * (TAU * frequency * t).sin()])
        });
        let problem = semi_explicit(&[1.0, 0.0], 1.0, f, g)
            .with_event(Event::new(|_, y: &Vector| y[1] - 0.5 * y[0]));
        let expected = (0..frequency as u32).flat_map(|turn| {
            [1.0, 5.0].map(|sixths| (TAU * f64::from(turn) + sixths * PI / 6.0) / (TAU * frequency))
        });
        for solution in [
            Solver::new(Ark436L2Sa).solve(&problem),
            Solver::new(Ars443).solve(&problem),
        ] {
            let solution = solution.unwrap();
            assert_eq!(solution.crossings().len(), 2 * frequency as usize);
            assert!(
                (solution.crossings().iter().zip(expected.clone())).all(|(root, time)| (root
                    .time()
                    - time)
                    .abs()
                    < 1e-7)
            );
            assert!(
                solution.stats().steps() < 40 + 50 * frequency as usize,
                "{}",
                solution.stats()
            );
        }
    }
}

#[test]
fn one_that_jumps_unannounced_does_not_stall_the_run() {
    let g = Rhs::new(|t, y, out| out.copy_from_slice(&[-y[0], y[1] - f64::from(t > 0.4)]));
    let problem = semi_explicit(&[1.0, 0.0], 1.0, Rhs::absent(), g);
    let solution = Solver::new(Ark436L2Sa).solve(&problem).unwrap();
    assert!((solution.final_state()[1] - 1.0).abs() < 1e-9 && solution.stats().steps() < 50);
}

/// Its constraint gives the flow exactly, so no tolerance shortens the steps.
#[test]
fn solve_within_reaches_the_pressure_of_a_pump() {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-y[0] * y[0], 0.0]));
    let g = Rhs::new(|t, y, out| out.copy_from_slice(&[y[1], y[0] - 1.0 - 0.5 * t.sin()]));
    let problem = semi_explicit(&[1.0, 0.0], 10.0, f, g);
    let pressure = 0.5 * 10.0_f64.cos() + (1.0 + 0.5 * 10.0_f64.sin()).powi(2);
    for tolerance in [1e-2, 1e-3] {
        let (solution, _) = Solver::new(Ars443)
            .solve_within(&problem, tolerance, tolerance)
            .unwrap();
        assert!((solution.final_state()[1] - pressure).abs() <= tolerance * (1.0 + pressure));
    }
}
