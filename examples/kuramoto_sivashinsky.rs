//! The Kuramoto-Sivashinsky equation `u_t = -u u_x - u_xx - u_xxxx` in Fourier space, with its error.

use std::f64::consts::PI;
use std::sync::Arc;

use imex_core::nalgebra::Complex;
use imex_core::plot::{self, Axis, Series};
use imex_core::{Keep, Problem, Solver, schemes::Ark436L2Sa};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

const POINTS: usize = 256;
const LENGTH: f64 = 32.0 * PI;
const END: f64 = 60.0;

type Modes = Vec<Complex<f64>>;

fn wavenumber(mode: usize) -> f64 {
    2.0 * PI * mode as f64 / LENGTH
}

/// Plans, and the buffers that they overwrite.
struct Transform {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    modes: Modes,
    scratch: Modes,
    grid: Vec<f64>,
}

impl Transform {
    fn new() -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(POINTS),
            planner.plan_fft_inverse(POINTS),
        );
        Self {
            modes: inverse.make_input_vec(),
            scratch: vec![Complex::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            grid: inverse.make_output_vec(),
            forward,
            inverse,
        }
    }

    /// The values on the grid, without the top third of the modes, whose products would alias.
    fn values(&mut self, modes: &Modes) -> &[f64] {
        self.modes.copy_from_slice(modes);
        self.modes[POINTS / 3..].fill(Complex::ZERO);
        self.modes[0].im = 0.0;
        (self.inverse)
            .process_with_scratch(&mut self.modes, &mut self.grid, &mut self.scratch)
            .expect("the buffers fit the plan");
        &self.grid
    }

    /// Writes the modes of `-u u_x`.
    fn nonlinear_term(&mut self, modes: &Modes, out: &mut Modes) {
        self.values(modes);
        self.grid.iter_mut().for_each(|u| *u *= *u);
        (self.forward)
            .process_with_scratch(&mut self.grid, &mut self.modes, &mut self.scratch)
            .expect("the buffers fit the plan");
        for (mode, out) in out[..POINTS / 3].iter_mut().enumerate() {
            *out = self.modes[mode] * Complex::new(0.0, -0.5 * wavenumber(mode) / POINTS as f64);
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // u = cos(x / 16) (1 + sin(x / 16))
    let mut modes = vec![Complex::ZERO; POINTS / 2 + 1];
    (modes[1].re, modes[2].im) = (0.5, -0.25);
    let growth = |k: f64| Complex::from(k.powi(2) - k.powi(4));
    let symbol = (0..modes.len()).map(wavenumber).map(growth).collect();

    let mut transform = Transform::new();
    let problem = Problem::new(modes, (0.0, END))
        .explicit_mut(move |_t, y, out| transform.nonlinear_term(y, out))
        .implicit_diagonal(symbol);
    let solution = Solver::new(Ark436L2Sa)
        .step_size(0.25)
        .keep(Keep::End)
        .solve(&problem)?;
    let error = solution.global_error()?;
    println!("The largest error of a mode:\n{error}");

    // The transform is linear, so it takes the error of the modes to that on the grid.
    let mut transform = Transform::new();
    let mut profile = |label: &str, modes: &Modes, factor: f64| {
        let values = transform.values(modes).iter().enumerate();
        Series::new(
            label,
            values.map(|(i, u)| (i as f64 * LENGTH / POINTS as f64, factor * u)),
        )
    };
    let series = [
        profile("u", solution.final_state(), 1.0),
        profile("1000 times its error", error.at_end(), 1e3),
    ];
    let path = std::env::args()
        .nth(1)
        .unwrap_or("kuramoto-sivashinsky.svg".into());
    let figure = plot::lines(Axis::linear("x"), Axis::linear("u"), series);
    figure
        .title(format!("Kuramoto-Sivashinsky at t = {END}"))
        .save(&path)?;
    println!("The picture is in {path}.");
    Ok(())
}
