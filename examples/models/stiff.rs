//! The problems of `stiff.csv`.

use imex_core::Structure;

use crate::{Model, Rhs, Vector, model, paper};

/// The oscillator in singular perturbation form, from its slow manifold.
pub fn van_der_pol(e: f64, end: f64) -> Model {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[y[1], 0.0]))
        .with_rows(|_| [[0.0, 1.0], [0.0, 0.0]]);
    let g = Rhs::new(move |_, y, out| {
        out.copy_from_slice(&[0.0, ((1.0 - y[0] * y[0]) * y[1] - y[0]) / e])
    })
    .with_rows(move |y| {
        [
            [0.0, 0.0],
            [(-2.0 * y[0] * y[1] - 1.0) / e, (1.0 - y[0] * y[0]) / e],
        ]
    });
    model(
        [2.0, -2.0 / 3.0 + 10.0 * e / 81.0 - 292.0 * e * e / 2187.0],
        end,
        f,
        g,
    )
}

/// Its solution is `atan t` for every `rate`.
pub fn arctan(rate: f64) -> Model {
    let f = Rhs::new(|t, _, out| out[0] = 1.0 / (1.0 + t * t)).with_rows(|_| [[0.0]]);
    let g =
        Rhs::new(move |t, y, out| out[0] = rate * (y[0] - t.atan())).with_rows(move |_| [[rate]]);
    model([0.0], 1.0, f, g)
}

/// Its solution is `(exp(-2t), exp(-t))` for every `e`.
pub fn kaps(e: f64) -> Model {
    let f = Rhs::new(|_, y, out| out.copy_from_slice(&[-2.0 * y[0], y[0] - y[1] - y[1] * y[1]]))
        .with_rows(|y| [[-2.0, 0.0], [1.0, -1.0 - 2.0 * y[1]]]);
    let g = Rhs::new(move |_, y, out| out.copy_from_slice(&[(y[1] * y[1] - y[0]) / e, 0.0]))
        .with_rows(move |y| [[-1.0 / e, 2.0 * y[1] / e], [0.0, 0.0]]);
    model([1.0, 1.0], 1.0, f, g)
}

/// `u_t = 5 u (1 - u) + 0.02 u_xx` on a ring of 200 points.
pub fn fisher() -> Model {
    let f = Rhs::new(|_, u, out| {
        out.iter_mut()
            .zip(u)
            .for_each(|(out, u)| *out = 5.0 * u * (1.0 - u))
    })
    .with_structure(Structure::BlockDiagonal { size: 1 })
    .with_jacobian(|u, matrix| matrix.set_diagonal(0, |i| 5.0 - 10.0 * u[i]));
    model(
        (0..200).map(|i| (-50.0 * (f64::from(i) / 200.0 - 0.5).powi(2)).exp()),
        0.5,
        f,
        paper::diffusion(0.02, 1.0 / 200.0),
    )
}

pub fn lorenz(end: f64) -> Model {
    let f = Rhs::new(|_, y, out| {
        out.copy_from_slice(&[10.0 * y[1], y[0] * (28.0 - y[2]), y[0] * y[1]])
    })
    .with_rows(|y| {
        [
            [0.0, 10.0, 0.0],
            [28.0 - y[2], 0.0, -y[0]],
            [y[1], y[0], 0.0],
        ]
    });
    let g = Rhs::new(|_, y, out| out.copy_from_slice(&[-10.0 * y[0], -y[1], -8.0 / 3.0 * y[2]]))
        .with_rows(|_| [[-10.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, -8.0 / 3.0]]);
    model([1.0; 3], end, f, g.linear())
}

/// The problem that the table calls `name`, and the weight of its final state.
pub fn named(name: &str) -> (Model, Vector) {
    let (family, argument) = name
        .trim_end_matches(')')
        .split_once('(')
        .unwrap_or((name, "0"));
    let argument: f64 = argument.parse().expect("the argument is a number");
    match family {
        "van_der_pol" => (van_der_pol(argument, 0.5), Vector::repeat(2, 1.0)),
        "arctan" => (arctan(argument), Vector::repeat(1, 1.0)),
        "kaps" => (kaps(argument), Vector::repeat(2, 1.0)),
        "fisher_point" => (fisher(), Vector::from_fn(200, |i, _| f64::from(i == 50))),
        "burgers_fine" => (
            paper::burgers(0.05, 400, 1.0),
            paper::first_half(400) * (2.0 / 400.0),
        ),
        "lorenz" => (lorenz(2.0), Vector::from_vec(vec![1.0, 0.0, 0.0])),
        other => panic!("the table has no problem {other}"),
    }
}

/// Each problem's name and exact quantity, once.
pub fn problems() -> Vec<(&'static str, f64)> {
    let mut problems: Vec<_> = crate::table::stiff()
        .iter()
        .map(|row| (row.text("problem"), row.number("exact_qoi")))
        .collect();
    problems.dedup();
    problems
}
