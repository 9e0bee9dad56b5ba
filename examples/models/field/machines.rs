//! Mechanical and electrical systems.

use std::array::from_fn;
use std::f64::consts::PI;

use super::{Case, Truth};
use crate::{Rhs, model};

/// Van der Pol's oscillator with `epsilon = 1e-6`, through two jumps, all implicit.
pub fn van_der_pol() -> Case {
    let g = analytic!(N, |_, y: &[N], out: &mut [N]| {
        out[0] = y[1];
        out[1] = ((1.0 - y[0] * y[0]) * y[1] - y[0]) / 1e-6;
    });
    // SciPy's Radau at 1e-12, and its distance from LSODA at 1e-13.
    let truth = Truth {
        component: 0,
        value: 1.7061674375431952,
        uncertainty: 3e-12,
    };
    let problem = model([2.0, -0.66], 2.0, Rhs::absent(), g);
    Case {
        absolute: 1.0,
        ..Case::new("van der Pol", problem, truth)
    }
}

/// The ring modulator with `Cs = 2e-12`, all implicit. The quantity is the output voltage.
pub fn ring_modulator() -> Case {
    let g = analytic!(N, |t: f64, y: &[N], out: &mut [N]| {
        let (signal, carrier) = (0.5 * (2e3 * PI * t).sin(), 2.0 * (2e4 * PI * t).sin());
        let bias = y[6] + carrier;
        let voltages = [
            y[2] - y[4] - bias,
            y[5] - y[3] - bias,
            y[3] + y[4] + bias,
            bias - y[2] - y[5],
        ];
        let diodes = voltages.map(|voltage| 40.67286402e-9 * ((17.7493332 * voltage).exp() - 1.0));
        for side in 0..2 {
            let (upper, lower) = (9 + 2 * side, 10 + 2 * side);
            let current = y[7 + side] + 0.5 * (y[lower] - y[upper]) + y[13 + side];
            out[side] = (current - y[side] / 25e3) / 1.6e-8;
            out[7 + side] = -y[side] / 4.45;
            out[upper] = (0.5 * y[side] - y[2 + 2 * side] - 17.3 * y[upper]) / 5e-4;
            out[lower] = (y[3 + 2 * side] - 0.5 * y[side] - 17.3 * y[lower]) / 5e-4;
        }
        out[2] = (y[9] - diodes[0] + diodes[3]) / 2e-12;
        out[3] = (diodes[1] - diodes[2] - y[10]) / 2e-12;
        out[4] = (y[11] + diodes[0] - diodes[2]) / 2e-12;
        out[5] = (diodes[3] - diodes[1] - y[12]) / 2e-12;
        out[6] = (diodes[0] + diodes[1] - diodes[2] - diodes[3] - y[6] / 50.0) / 1e-8;
        out[13] = (signal - y[0] - 86.3 * y[13]) / 2e-3;
        out[14] = (-y[1] - 636.3 * y[14]) / 2e-3;
    });
    // The Bari test set's; SciPy's LSODA at 1e-9 differs by 4e-10.
    let truth = Truth {
        component: 1,
        value: -7.367485485540825e-3,
        uncertainty: 7e-10,
    };
    let problem = model([0.0; 15], 1e-3, Rhs::absent(), g);
    Case {
        absolute: 1.0,
        ..Case::new("ring modulator", problem, truth)
    }
}

/// PLEI (Hairer, Nørsett and Wanner I, II.10): seven stars with close approaches, all explicit.
pub fn pleiades() -> Case {
    let initial = [
        [3.0, 3.0, -1.0, -3.0, 2.0, -2.0, 2.0],
        [3.0, -3.0, 2.0, 0.0, 0.0, -4.0, 4.0],
        [0.0, 0.0, 0.0, 0.0, 0.0, 1.75, -1.5],
        [0.0, 0.0, 0.0, -1.25, 1.0, 0.0, 0.0],
    ];
    let f = Rhs::from_zero(|_, y, out| {
        out[..14].copy_from_slice(&y[14..]);
        for (i, j) in (0..7).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let gap = [y[j] - y[i], y[7 + j] - y[7 + i]];
            let square = gap[0] * gap[0] + gap[1] * gap[1];
            let pull = 1.0 / (square * square.sqrt());
            for (axis, gap) in gap.into_iter().enumerate() {
                out[14 + 7 * axis + i] += (j + 1) as f64 * gap * pull;
                out[14 + 7 * axis + j] -= (i + 1) as f64 * gap * pull;
            }
        }
    });
    // The Bari test set's; SciPy's DOP853 at 2.3e-14 differs by 1e-12.
    let truth = Truth {
        component: 0,
        value: 0.3706139143970502,
        uncertainty: 2e-12,
    };
    let problem = model(initial.concat(), 3.0, f, Rhs::absent());
    Case {
        steps: Some(1500),
        ..Case::new("Pleiades", problem, truth)
    }
}

/// BEAM (Hairer and Wanner II, IV.1) in 40 segments, all implicit. The quantity is the tip's angle.
pub fn beam() -> Case {
    const SEGMENTS: usize = 40;
    const SQUARE: f64 = (SEGMENTS * SEGMENTS) as f64;
    let g = analytic!(N, |t: f64, y: &[N], out: &mut [N]| {
        let (angle, spin) = y.split_at(SEGMENTS);
        let load = if t <= PI { 1.5 * t.sin().powi(2) } else { 0.0 };
        // The accelerations are C v + D u, where C u = D v + spin^2. Entries are padded by one.
        let [mut s, mut c, mut v, mut u, mut inverse] = [[N::default(); SEGMENTS + 2]; 5];
        let turns: [(N, N); SEGMENTS] = from_fn(|i| (angle[i].sin(), angle[i].cos()));
        for (i, &(sin, cos)) in turns.iter().enumerate() {
            let before = if i == 0 { -angle[0] } else { angle[i - 1] };
            let bending = before - 2.0 * angle[i] + angle[(i + 1).min(SEGMENTS - 1)];
            v[i + 1] = SQUARE * SQUARE * bending + SQUARE * load * (cos + sin);
            if i > 0 {
                s[i + 1] = sin * turns[i - 1].1 - cos * turns[i - 1].0;
                c[i + 1] = cos * turns[i - 1].1 + sin * turns[i - 1].0;
            }
        }
        let diagonal = |i: usize| 2.0 + f64::from(i == SEGMENTS) - f64::from(i == 1);
        for i in 1..=SEGMENTS {
            let factor = c[i] * inverse[i - 1];
            inverse[i] = 1.0 / (diagonal(i) - factor * c[i]);
            u[i] = s[i + 1] * v[i + 1] - s[i] * v[i - 1]
                + spin[i - 1] * spin[i - 1]
                + factor * u[i - 1];
        }
        for i in (1..=SEGMENTS).rev() {
            u[i] = (u[i] + c[i + 1] * u[i + 1]) * inverse[i];
        }
        out[..SEGMENTS].copy_from_slice(spin);
        for i in 1..=SEGMENTS {
            out[SEGMENTS + i - 1] = diagonal(i) * v[i] - c[i] * v[i - 1] - c[i + 1] * v[i + 1]
                + s[i + 1] * u[i + 1]
                - s[i] * u[i - 1];
        }
    });
    // SciPy's DOP853 at 1e-13; the Bari test set's value differs by 1e-13.
    let truth = Truth {
        component: SEGMENTS - 1,
        value: -0.17672017610743962,
        uncertainty: 2e-12,
    };
    let problem = model([0.0; 2 * SEGMENTS], 5.0, Rhs::absent(), g);
    Case {
        absolute: 1.0,
        stops: vec![PI],
        steps: Some(50),
        ..Case::new("beam", problem, truth)
    }
}

/// A mass on a moving belt, with a smoothed Stribeck law of friction that is implicit.
pub fn stick_slip() -> Case {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], -y[0]])).linear();
    let level = |slip: f64| 0.5 + 0.5 / (1.0 + 100.0 * slip * slip);
    let g =
        Rhs::from_zero(move |_, y, out| out[1] = -level(y[1] - 0.2) * (1e3 * (y[1] - 0.2)).tanh())
            .with_rows(move |y| {
                let slip = y[1] - 0.2;
                let sign = (1e3 * slip).tanh();
                let weakening = 100.0 * slip / (1.0 + 100.0 * slip * slip).powi(2);
                [
                    [0.0, 0.0],
                    [
                        0.0,
                        weakening * sign - 1e3 * level(slip) * (1.0 - sign * sign),
                    ],
                ]
            });
    // SciPy's DOP853 at 2.3e-14; Radau at 1e-13 differs by 5e-14.
    let truth = Truth {
        component: 0,
        value: 0.39802934890131286,
        uncertainty: 1e-13,
    };
    Case {
        steps: Some(300),
        ..Case::new("stick-slip", model([0.0; 2], 12.0, f, g), truth)
    }
}

/// A radiator, a room, and a lagging sensor that switches the heater at 20 degrees.
pub fn thermostat() -> Case {
    let f = Rhs::from_zero(|_, y, out| out[0] = if y[2] < 20.0 { 100.0 } else { 0.0 });
    let g = Rhs::new(|_, y, out| {
        let room = 0.5 * (y[0] - y[1]) + 0.8 * (5.0 - y[1]);
        out.copy_from_slice(&[2.0 * (y[1] - y[0]), room, 5.0 * (y[1] - y[2])]);
    });
    // SciPy's DOP853 at 2.3e-14, restarted at each switch; at 3e-13 it differs by 1e-10.
    let truth = Truth {
        component: 1,
        value: 20.33856773638466,
        uncertainty: 2e-10,
    };
    let problem = model([15.0; 3], 5.0, f, g.linear());
    Case {
        steps: Some(100),
        ..Case::new("thermostat", problem, truth)
    }
}
