//! Partial differential equations by the method of lines. Fields are interleaved.

use std::array::from_fn;
use std::f64::consts::PI;

use imex_core::Structure;

use super::{Case, Truth};
use crate::{Rhs, model};

fn band(reach: usize) -> Structure {
    Structure::Banded {
        lower: reach,
        upper: reach,
    }
}

fn ring(reach: usize) -> Structure {
    Structure::PeriodicBanded {
        lower: reach,
        upper: reach,
    }
}

/// Each field diffuses at its own rate, with no flux at the ends.
fn diffusion<const FIELDS: usize>(rates: [f64; FIELDS]) -> Rhs {
    let term = Rhs::new(move |_, y, out| {
        for (i, out) in out.iter_mut().enumerate() {
            let left = y[i.checked_sub(FIELDS).unwrap_or(i)];
            let right = y.get(i + FIELDS).unwrap_or(&y[i]);
            *out = rates[i % FIELDS] * (left - 2.0 * y[i] + right);
        }
    });
    term.with_structure(band(FIELDS)).linear()
}

/// The five values about point `i` of a ring whose length is a power of two.
fn stencil(y: &[f64], i: usize) -> [f64; 5] {
    from_fn(|k| y[(i + y.len() + k - 2) & (y.len() - 1)])
}

/// MEDAKZO on 200 points. The drift is explicit; diffusion and reaction are implicit.
pub fn medakzo() -> Case {
    let left = |t: f64, y: &[f64], j: usize| match j {
        0 if t <= 5.0 => 2.0,
        0 => 0.0,
        _ => y[2 * j - 2],
    };
    let gap = |j: usize| (j + 1) as f64 / 200.0 - 1.0;
    let diffusivity = move |j: usize| 2500.0 * gap(j).powi(4);
    let f = Rhs::from_zero(move |t, y, out| {
        (0..199).for_each(|j| out[2 * j] = 12.5 * gap(j).powi(3) * (y[2 * j + 2] - left(t, y, j)));
    });
    let g = Rhs::new(move |t, y, out| {
        for j in 0..200 {
            out[2 * j..][..2].fill(-100.0 * y[2 * j] * y[2 * j + 1]);
            if j < 199 {
                out[2 * j] += diffusivity(j) * (left(t, y, j) - 2.0 * y[2 * j] + y[2 * j + 2]);
            }
        }
    })
    .with_jacobian(move |y, matrix| {
        for (j, i) in (0..400).step_by(2).enumerate() {
            for row in [i, i + 1] {
                matrix.set(row, i, -100.0 * y[i + 1]);
                matrix.set(row, i + 1, -100.0 * y[i]);
            }
            matrix.add(i, i, -2.0 * diffusivity(j));
            matrix.add(i, i + 2, diffusivity(j));
            if j > 0 {
                matrix.add(i, i - 2, diffusivity(j));
            }
        }
    });
    // SciPy's DOP853 at 1e-13; the Bari test set's value differs by 6e-13.
    let truth = Truth {
        component: 78,
        value: 2.3399422229566927e-4,
        uncertainty: 3e-14,
    };
    let (f, g) = (
        f.with_structure(band(2)).linear(),
        g.with_structure(band(2)),
    );
    let problem = model([0.0, 1.0].repeat(200), 20.0, f, g);
    Case {
        absolute: 0.1,
        stops: vec![5.0],
        steps: Some(100),
        ..Case::new("MEDAKZO", problem, truth)
    }
}

/// Kuramoto-Sivashinsky on 128 points of `[0, 32 pi]`. The linear part is implicit.
pub fn kuramoto() -> Case {
    let h = 32.0 * PI / 128.0;
    let initial = (0..128)
        .map(|i| f64::from(i) * h / 16.0)
        .map(|x| x.cos() * (1.0 + x.sin()));
    let f = Rhs::new(move |_, y, out| {
        for (i, out) in out.iter_mut().enumerate() {
            let [_, left, u, right, _] = stencil(y, i);
            *out = -(left + u + right) * (right - left) / (6.0 * h);
        }
    });
    let g = Rhs::new(move |_, y, out| {
        for (i, out) in out.iter_mut().enumerate() {
            let [far_left, left, u, right, far_right] = stencil(y, i);
            let fourth = far_left - 4.0 * (left + right) + 6.0 * u + far_right;
            *out = -(left - 2.0 * u + right) / (h * h) - fourth / h.powi(4);
        }
    });
    // SciPy's DOP853 at 2.3e-14; at 3e-13 it differs by 2e-12.
    let truth = Truth {
        component: 28,
        value: 0.4024172677313187,
        uncertainty: 4e-12,
    };
    let problem = model(
        initial,
        30.0,
        f.with_structure(ring(1)),
        g.with_structure(ring(2)).linear(),
    );
    Case {
        steps: Some(60),
        ..Case::new("Kuramoto", problem, truth)
    }
}

/// A pulse that splits in the Gray-Scott model, on 80 cells. Diffusion is implicit.
pub fn gray_scott() -> Case {
    let initial = (0..80)
        .map(|i| (-(f64::from(i) / 6.0).powi(2)).exp())
        .flat_map(|bump| [1.0 - 0.5 * bump, 0.25 * bump]);
    let f = Rhs::new(|_, y, out| {
        for (y, out) in y.chunks(2).zip(out.chunks_mut(2)) {
            let reaction = y[0] * y[1] * y[1];
            (out[0], out[1]) = (0.024 * (1.0 - y[0]) - reaction, reaction - 0.079 * y[1]);
        }
    })
    .with_structure(Structure::BlockDiagonal { size: 2 });
    // SciPy's DOP853 at 2.3e-14; at 3e-13 it differs by 1e-16.
    let truth = Truth {
        component: 0,
        value: 0.537954953460608,
        uncertainty: 5e-14,
    };
    let problem = model(initial, 500.0, f, diffusion([2.0, 0.2]));
    Case {
        steps: Some(250),
        ..Case::new("Gray-Scott", problem, truth)
    }
}

/// An axon of 20 compartments, stimulated for 0.5 ms. The axial current is implicit. The quantity
/// is the voltage in compartment 15 at 3 ms.
pub fn hodgkin_huxley() -> Case {
    let f = Rhs::new(|t, y, out| {
        let ramp = |x: f64| if x == 0.0 { 1.0 } else { x / -(-x).exp_m1() };
        for (y, out) in y.chunks(4).zip(out.chunks_mut(4)) {
            let (v, m, h, n) = (y[0], y[1], y[2], y[3]);
            let slow = (-(v + 65.0) / 80.0).exp();
            out[0] = -120.0 * m.powi(3) * h * (v - 50.0)
                - 36.0 * n.powi(4) * (v + 77.0)
                - 0.3 * (v + 54.4);
            out[1] = ramp((v + 40.0) / 10.0) * (1.0 - m) - 4.0 * (-(v + 65.0) / 18.0).exp() * m;
            out[2] = 0.07 * slow.powi(4) * (1.0 - h) - h / (1.0 + (-(v + 35.0) / 10.0).exp());
            out[3] = 0.1 * ramp((v + 55.0) / 10.0) * (1.0 - n) - 0.125 * slow * n;
        }
        out[0] += if t <= 0.5 { 200.0 } else { 0.0 };
    })
    .with_structure(Structure::BlockDiagonal { size: 4 });
    // SciPy's DOP853 at 2.3e-14; at 3e-13 it differs by 4e-13.
    let truth = Truth {
        component: 56,
        value: 37.84989231149593,
        uncertainty: 4e-12,
    };
    let initial = [-65.0, 0.0529, 0.5961, 0.3177].repeat(20);
    let problem = model(initial, 3.0, f, diffusion([10.0, 0.0, 0.0, 0.0]));
    Case {
        stops: vec![0.5],
        steps: Some(90),
        ..Case::new("Hodgkin-Huxley", problem, truth)
    }
}

/// The value at the downwind face of the middle cell, by Jiang and Shu's WENO5.
fn weno([a, b, c, d, e]: [f64; 5]) -> f64 {
    let weight = |ideal: f64, second: f64, first: f64| {
        ideal / (1e-6 + 13.0 / 12.0 * second * second + 0.25 * first * first).powi(2)
    };
    let upwind = weight(0.1, a - 2.0 * b + c, a - 4.0 * b + 3.0 * c);
    let central = weight(0.6, b - 2.0 * c + d, b - d);
    let downwind = weight(0.3, c - 2.0 * d + e, 3.0 * c - 4.0 * d + e);
    (upwind * (2.0 * a - 7.0 * b + 11.0 * c)
        + central * (5.0 * c - b + 2.0 * d)
        + downwind * (2.0 * c + 5.0 * d - e))
        / (6.0 * (upwind + central + downwind))
}

/// Jin and Xin's relaxation of Burgers's equation through a shock, on 64 cells. The relaxation,
/// with `epsilon = 1e-5`, is implicit.
pub fn weno_shock() -> Case {
    let initial = (0..64)
        .map(|i| 0.3 + 0.5 * (2.0 * PI * (f64::from(i) + 0.3) / 64.0).sin())
        .flat_map(|u| [u, 0.5 * u * u]);
    let f = Rhs::from_zero(|_, y, out| {
        let rightward: [f64; 64] = from_fn(|i| y[2 * i + 1] + y[2 * i]);
        let leftward: [f64; 64] = from_fn(|i| y[2 * i + 1] - y[2 * i]);
        for i in 0..64 {
            let next = (i + 1) % 64;
            let mut mirrored = stencil(&leftward, next);
            mirrored.reverse();
            let (plus, minus) = (weno(stencil(&rightward, i)), weno(mirrored));
            for (field, flux) in [32.0 * (plus + minus), 32.0 * (plus - minus)]
                .into_iter()
                .enumerate()
            {
                out[2 * i + field] -= flux;
                out[2 * next + field] += flux;
            }
        }
    });
    let g = Rhs::from_zero(|_, y, out| {
        (0..128)
            .step_by(2)
            .for_each(|i| out[i + 1] = 1e5 * (0.5 * y[i] * y[i] - y[i + 1]));
    })
    .with_structure(Structure::BlockDiagonal { size: 2 })
    .with_jacobian(|y, matrix| {
        for i in (0..128).step_by(2) {
            matrix.set(i + 1, i, 1e5 * y[i]);
            matrix.set(i + 1, i + 1, -1e5);
        }
    });
    // SciPy's DOP853 at 2.3e-14; at 1e-12 it differs by 2e-14.
    let truth = Truth {
        component: 82,
        value: 0.4815958053337713,
        uncertainty: 5e-14,
    };
    let problem = model(initial, 0.5, f.with_structure(ring(7)), g);
    Case {
        steps: Some(64),
        ..Case::new("WENO shock", problem, truth)
    }
}
