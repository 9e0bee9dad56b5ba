//! Problems that the estimator was not designed around, each with its exact quantity.
//!
//! Bare figures are from SciPy: Radau at a relative tolerance of 1e-12 for the stiff problems, and
//! DOP853 at 3e-14 for the rest.

use std::f64::consts::TAU;

use imex_core::{Qoi, Structure, System, Term};
use imex_models::{Model, Rhs, Vector, classic, model, paper, stiff};

use crate::checks::component;

/// A problem, and the exact final value of one component.
pub struct Trial {
    pub name: String,
    pub problem: Model,
    pub component: usize,
    pub exact: f64,
}

impl Trial {
    pub fn len(&self) -> usize {
        self.problem.initial_state().len()
    }

    pub fn qoi(&self) -> Qoi<'static, Vector> {
        component(self.len(), self.component)
    }

    /// Independent copies side by side, of over 32 unknowns in all.
    pub fn enlarged(&self) -> Self {
        let size = self.len();
        let repeated = |term: &Rhs| {
            let term = term.clone();
            Rhs::new(move |t, y, out| {
                let (mut own, mut value) = (Vector::zeros(size), Vector::zeros(size));
                for (y, out) in y.chunks(size).zip(out.chunks_mut(size)) {
                    own.copy_from_slice(y);
                    term.eval(t, &own, &mut value).unwrap();
                    out.copy_from_slice(value.as_slice());
                }
            })
            .with_structure(Structure::BlockDiagonal { size })
        };
        let (f, g) = self.problem.terms();
        let initial = self.problem.initial_state().as_slice();
        let problem = model(
            initial.repeat(32 / size + 1),
            self.problem.span().1,
            repeated(f),
            repeated(g),
        );
        let name = format!("{}, enlarged", self.name);
        trial(&name, problem, self.component, self.exact)
    }
}

pub fn trial(name: &str, problem: Model, component: usize, exact: f64) -> Trial {
    Trial {
        name: name.to_owned(),
        problem,
        component,
        exact,
    }
}

pub fn term<const N: usize>(rule: impl Fn(f64, &[f64]) -> [f64; N] + Send + Sync + 'static) -> Rhs {
    Rhs::new(move |t, y, out| out.copy_from_slice(&rule(t, y)))
}

fn from(problem: Model, initial: &[f64]) -> Model {
    let span = problem.span();
    problem.restart(Vector::from_column_slice(initial), span)
}

fn oregonator() -> Model {
    let f = term(|_, y| [0.0, y[2] / 77.27, 0.161 * (y[0] - y[2])]);
    let g = term(|_, y| {
        let first = y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1]);
        [77.27 * first, -(1.0 + y[0]) * y[1] / 77.27, 0.0]
    });
    model([1.0, 2.0, 3.0], 30.0, f, g)
}

/// It relaxes onto `cos t`.
fn prothero_robinson(rate: f64, initial: f64) -> Model {
    let g = term(move |t, y| [rate * (y[0] - t.cos()) - t.sin()]);
    model([initial], 2.0, term(|_, _| [0.0]), g)
}

/// One orbit of eccentricity 0.6, from the perihelion.
fn kepler() -> Model {
    let f = term(|_, y| {
        let cube = y[0].hypot(y[1]).powi(3);
        [0.0, 0.0, -y[0] / cube, -y[1] / cube]
    });
    let g = term(|_, y| [y[2], y[3], 0.0, 0.0]);
    model([0.4, 0.0, 0.0, 2.0], TAU, f, g)
}

/// Its solution is `(cos t, -sin t)`.
pub fn oscillator(end: f64) -> Model {
    let (f, g) = (term(|_, y| [y[1], 0.0]), term(|_, y| [0.0, -y[0]]));
    model([1.0, 0.0], end, f, g)
}

/// `y' = forcing(t) - y` from zero to time one.
pub fn forced(forcing: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Model {
    let f = term(move |t, _| [forcing(t)]);
    model([0.0], 1.0, f, term(|_, y| [-y[0]]))
}

/// A forcing that is switched on at `time`.
pub fn switched(time: f64) -> Trial {
    let problem = forced(move |t| f64::from(t > time));
    trial("switch", problem, 0, 1.0 - (time - 1.0).exp())
}

fn fast_forcing(w: f64) -> Trial {
    let exact = (w.sin() - w * w.cos() + w * (-1.0_f64).exp()) / (1.0 + w * w);
    trial("fast forcing", forced(move |t| (w * t).sin()), 0, exact)
}

/// A forcing whose slope is infinite at t = 0.37.
fn cusp() -> Trial {
    let problem = forced(|t| (t - 0.37).abs().sqrt() * (1.0 - t).exp());
    let exact = (0.37_f64.powf(1.5) + 0.63_f64.powf(1.5)) / 1.5;
    trial("cusp", problem, 0, exact)
}

/// Kaps's problem with its components in units of 1e-8 and 1e8.
fn badly_scaled() -> Model {
    let f = term(|_, y| [-2.0 * y[0], 1e-16 * y[0] - y[1] - 1e8 * y[1] * y[1]]);
    let g = term(|_, y| [1e3 * (1e24 * y[1] * y[1] - y[0]), 0.0]);
    model([1e8, 1e-8], 1.0, f, g)
}

/// The solution of `y' = -y^2` from one, in units of 1e6 and beside a constant of 1e6.
fn dwarfed() -> Model {
    let f = term(|_, y| [0.0, -0.5e6 * y[1] * y[1]]);
    model([1e6, 1e-6], 3.0, f.clone(), f)
}

pub fn small() -> Vec<Trial> {
    let layer = from(stiff::van_der_pol(1e-6, 0.5), &[2.0, 0.0]);
    let (decayed, settled) = ((-1.0_f64).exp(), 2.0_f64.cos());
    vec![
        trial("Robertson", classic::robertson(40.0), 0, 0.7158270687194),
        trial("HIRES", classic::hires(), 5, 0.0062389682527413),
        trial("Oregonator", oregonator(), 1, 1512.7789373482),
        trial("jumps", stiff::van_der_pol(1e-2, 2.0), 0, 1.9370230583894),
        trial("layer", layer, 1, -1.0303911878394),
        trial("Kaps", stiff::kaps(1e-10), 0, decayed * decayed),
        trial("arctan", stiff::arctan(-1e11), 0, TAU / 8.0),
        trial("Prothero", prothero_robinson(-1e4, 1.0), 0, settled),
        trial("Prothero layer", prothero_robinson(-1e9, 3.0), 0, settled),
        trial("Kepler", kepler(), 0, 0.4),
        trial("oscillator", oscillator(2.0 * TAU), 0, 1.0),
        trial("badly scaled", badly_scaled(), 1, 1e-8 * decayed),
        trial("dwarfed", dwarfed(), 1, 0.25e-6),
        switched(0.4137),
        fast_forcing(200.0),
        cusp(),
    ]
}

const LEN: usize = 40;

/// A term on a ring, from each index and a reader of the values at offsets from it.
fn on_ring(
    reach: usize,
    rule: impl Fn(usize, &dyn Fn(isize) -> f64) -> f64 + Send + Sync + 'static,
) -> Rhs {
    Rhs::new(move |_, y, out| {
        for (i, out) in out.iter_mut().enumerate() {
            *out = rule(i, &|by| y[(i + LEN).wrapping_add_signed(by) % LEN]);
        }
    })
    .with_structure(Structure::PeriodicBanded {
        lower: reach,
        upper: reach,
    })
}

fn profile(shape: impl Fn(f64) -> f64) -> impl Iterator<Item = f64> {
    (0..LEN).map(move |i| shape(i as f64 / LEN as f64))
}

/// Two interleaved species, the second of them level.
fn pairs(shape: impl Fn(f64) -> f64, level: f64) -> impl Iterator<Item = f64> {
    profile(shape).step_by(2).flat_map(move |u| [u, level])
}

fn allen_cahn() -> Model {
    let initial = profile(|x| 0.3 * (TAU * x).sin() + 0.2 * (3.0 * TAU * x).cos());
    let f = on_ring(0, |_, u| 10.0 * (u(0) - u(0).powi(3)));
    model(initial, 1.0, f, paper::diffusion(0.01, 1.0 / LEN as f64))
}

fn brusselator() -> Model {
    let f = on_ring(1, |i, y| match i % 2 {
        0 => 1.0 + y(0) * y(0) * y(1) - 4.0 * y(0),
        _ => 3.0 * y(-1) - y(-1) * y(-1) * y(0),
    });
    let g = on_ring(2, |_, y| 8.0 * (y(-2) - 2.0 * y(0) + y(2))).linear();
    model(pairs(|x| 1.0 + (TAU * x).sin(), 3.0), 10.0, f, g)
}

/// Jin and Xin's relaxation to Burgers' equation, upwinded, from out of equilibrium.
fn relaxation() -> Model {
    let f = on_ring(3, |i, y| {
        let other = if i % 2 == 0 { 1 } else { -1 };
        10.0 * (y(other - 2) - y(other + 2) + y(-2) - 2.0 * y(0) + y(2))
    });
    let g = on_ring(1, |i, y| {
        (i % 2) as f64 * (0.5 * y(-1) * y(-1) - y(0)) / 1e-6
    });
    model(pairs(|x| 0.5 + 0.4 * (TAU * x).sin(), 0.0), 0.4, f, g)
}

/// A square wave, advected with the minmod limiter.
fn limited() -> Model {
    let f = on_ring(2, |_, u| {
        let face = |i: isize| {
            let (west, east) = (u(i) - u(i - 1), u(i + 1) - u(i));
            u(i) + 0.5 * west.clamp(east.min(0.0), east.max(0.0))
        };
        LEN as f64 * (face(-1) - face(0))
    });
    let initial = profile(|x| f64::from((0.2..0.5).contains(&x)) + 0.1 * (TAU * x + 0.3).sin());
    model(initial, 0.3, f, paper::diffusion(1e-3, 1.0 / LEN as f64))
}

pub fn large() -> Vec<Trial> {
    vec![
        trial("Allen-Cahn", allen_cahn(), 19, -0.39271180639186),
        trial("Brusselator", brusselator(), 10, 0.37071938932793),
        trial("relaxation", relaxation(), 21, 0.29507276983557),
        trial("limiter", limited(), 20, 0.69754045801784),
    ]
}
