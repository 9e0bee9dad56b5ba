//! The bounds on an explicit step, against closed forms.

use crate::math::pair::Butcher;
use crate::math::step_bounds::StepBounds;
use crate::math::wide::Wide;

/// The imaginary and the real limit and the SSP coefficient. Row `stages` of `entry` holds the weights.
fn bounds(stages: usize, entry: impl Fn(usize, usize) -> Wide) -> [f64; 3] {
    let row = |i: usize| {
        Vec::from_iter((0..stages).map(|j| if j < i { entry(i, j) } else { Wide::ZERO }))
    };
    let tableau = Butcher {
        matrix: (0..stages).map(row).collect(),
        weights: row(stages),
        ..Butcher::default()
    };
    let StepBounds {
        imaginary,
        real,
        ssp,
    } = StepBounds::of(&tableau, 1e-12);
    [imaginary, real, ssp]
}

fn over(denominator: usize) -> Wide {
    Wide::from(denominator as f64).recip()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!(
        (found - expected).abs() <= 1e-8 * expected,
        "{found} is not {expected}"
    );
}

#[test]
fn the_classical_method_of_order_four() {
    let [imaginary, real, ssp] = bounds(4, |i, j| match i {
        4 => over([6, 3, 3, 6][j]),
        _ if j + 1 == i => over([2, 2, 1][j]),
        _ => Wide::ZERO,
    });
    assert_near(imaginary, 8_f64.sqrt());
    // The real root of x^3 - 4 x^2 + 12 x - 24.
    assert_near(real * (real * (real - 4.0) + 12.0), 24.0);
    assert_eq!(ssp, 0.0);
}

#[test]
fn the_optimal_ssp_methods_of_orders_one_and_two() {
    for stages in [2, 3, 10, 24] {
        let s = stages as f64;
        assert_eq!(bounds(stages, |_, _| over(stages)), [0.0, 2.0 * s, s]);
        let second = bounds(stages, |i, _| {
            over(if i == stages { stages } else { stages - 1 })
        });
        assert_eq!([second[0], second[2]], [0.0, s - 1.0]);
    }
}

#[test]
fn the_ssp_method_of_ten_stages_and_order_four_has_coefficient_six() {
    let [_, _, ssp] = bounds(10, |i, j| {
        over(if i == 10 {
            10
        } else if i >= 5 && j < 5 {
            15
        } else {
            6
        })
    });
    assert_eq!(ssp, 6.0);
}

#[test]
fn a_chebyshev_polynomial_touches_one_and_goes_on() {
    for stages in [2, 5, 16] {
        // Horner's form of T_s(1 + z / s^2).
        let [_, real, _] = bounds(stages, |i, j| {
            let power = stages - i;
            let numerator = Wide::from((stages * stages - power * power) as f64);
            match j + 1 == i {
                true => numerator * over(stages * stages * (2 * power + 1) * (power + 1)),
                false => Wide::ZERO,
            }
        });
        assert_near(real, 2.0 * (stages * stages) as f64);
    }
}
