//! The Kuramoto-Sivashinsky equation `u_t = -u u_x - u_xx - u_xxxx` in Fourier space.

use std::sync::Arc;

use imex_core::nalgebra::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

pub type Modes = Vec<Complex<f64>>;

/// The domain grows with the points, so that the wavenumbers always reach 8.
#[derive(Clone)]
pub struct Kuramoto {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    wavenumbers: Vec<f64>,
    modes: Modes,
    scratch: Modes,
    grid: Vec<f64>,
}

impl Kuramoto {
    pub fn new(points: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(points),
            planner.plan_fft_inverse(points),
        );
        Self {
            wavenumbers: Vec::from_iter(
                (0..=points / 2).map(|mode| 16.0 * mode as f64 / points as f64),
            ),
            modes: inverse.make_input_vec(),
            scratch: vec![Complex::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())],
            grid: inverse.make_output_vec(),
            forward,
            inverse,
        }
    }

    /// Long waves with irregular phases, and a mean square of about one.
    pub fn initial(&self) -> Modes {
        let size = 3.0 / (self.grid.len() as f64).sqrt();
        let wave = |(mode, k): (usize, &f64)| {
            Complex::from_polar(size * k * (1.0 - k * k).exp(), (mode * mode) as f64)
        };
        self.wavenumbers.iter().enumerate().map(wave).collect()
    }

    pub fn symbol(&self) -> Modes {
        Vec::from_iter((self.wavenumbers.iter()).map(|k| Complex::from(k.powi(2) - k.powi(4))))
    }

    /// Writes all modes of `-u u_x`. One copy of the code serves every contender.
    #[inline(never)]
    pub fn nonlinear_term(&mut self, modes: &[Complex<f64>], out: &mut [Complex<f64>]) {
        let last = modes.len() - 1;
        self.modes.copy_from_slice(modes);
        (self.modes[0].im, self.modes[last].im) = (0.0, 0.0);
        (self.inverse)
            .process_with_scratch(&mut self.modes, &mut self.grid, &mut self.scratch)
            .expect("the buffers fit the plan");
        self.grid.iter_mut().for_each(|u| *u *= *u);
        (self.forward)
            .process_with_scratch(&mut self.grid, out, &mut self.scratch)
            .expect("the buffers fit the plan");
        let scale = -0.5 / self.grid.len() as f64;
        for (out, k) in out.iter_mut().zip(&self.wavenumbers) {
            *out = Complex::new(-out.im, out.re) * (scale * k);
        }
    }
}
