//! Well-known test problems, and one with a made-to-order solution.

use crate::{Model, Rhs, model};

/// Robertson's kinetics, with the slow reaction explicit.
pub fn robertson(end: f64) -> Model {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-0.04 * y[0], 0.04 * y[0], 0.0]));
    let g = Rhs::new(|_, y, out| {
        let (back, forth) = (1e4 * y[1] * y[2], 3e7 * y[1] * y[1]);
        out.copy_from_slice(&[back, -back - forth, forth]);
    });
    model([1.0, 0.0, 0.0], end, f, g)
}

/// Schäfer's high irradiance responses, with the source explicit.
pub fn hires() -> Model {
    let f = Rhs::new(|_, _, out| out.copy_from_slice(&[0.0007, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]));
    let g = Rhs::new(|_, y, out| {
        let binding = 280.0 * y[5] * y[7];
        out.copy_from_slice(&[
            -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2],
            1.71 * y[0] - 8.75 * y[1],
            -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
            8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
            -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
            -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
            binding - 1.81 * y[6],
            -binding + 1.81 * y[6],
        ]);
    });
    model([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], 321.8122, f, g)
}

/// The solution of [`manufactured`].
pub fn manufactured_solution(t: f64) -> [f64; 2] {
    [t.cos(), 0.5 + (2.0 * t).sin()]
}

/// Both terms are nonlinear, depend on time and do not commute, so every order condition counts.
pub fn manufactured(end: f64) -> Model {
    let explicit = |t: f64, y: &[f64]| [y[0] * y[1] + t, -(y[0] + t * y[1]).sin()];
    let implicit = |t: f64, y: &[f64]| {
        [
            0.3 * y[1] * y[1] - (1.0 + t) * y[0],
            (0.5 * t * y[0]).exp() - y[1],
        ]
    };
    let f = Rhs::new(move |t, y, out| {
        let (exact, slope) = (manufactured_solution(t), [-t.sin(), 2.0 * (2.0 * t).cos()]);
        (0..2).for_each(|i| {
            out[i] = explicit(t, y)[i] + slope[i] - explicit(t, &exact)[i] - implicit(t, &exact)[i]
        });
    });
    model(
        manufactured_solution(0.0),
        end,
        f,
        Rhs::new(move |t, y, out| out.copy_from_slice(&implicit(t, y))),
    )
}
