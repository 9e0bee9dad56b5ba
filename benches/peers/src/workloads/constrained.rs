//! The Jacobians of two problems in `imex_models::constrained`.

pub trait Jacobian<const N: usize>: Copy {
    /// Shows each entry that can be nonzero, once.
    fn entries(self, y: &[f64; N], entry: impl FnMut(usize, usize, f64));
}

#[derive(Clone, Copy)]
pub struct Robertson;

impl Jacobian<3> for Robertson {
    #[inline]
    fn entries(self, y: &[f64; 3], mut entry: impl FnMut(usize, usize, f64)) {
        for (column, net) in [0.04, -1e4 * y[2], -1e4 * y[1]].into_iter().enumerate() {
            entry(0, column, -net);
            entry(1, column, if column == 1 { net - 6e7 * y[1] } else { net });
            entry(2, column, 1.0);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Amplifier;

impl Jacobian<8> for Amplifier {
    #[inline]
    fn entries(self, u: &[f64; 8], mut entry: impl FnMut(usize, usize, f64)) {
        const CONDUCTANCE: f64 = 1.0 / 9000.0;
        entry(0, 0, -1e-3);
        for base in [1, 4] {
            let slope = 1e-6 / 0.026 * ((u[base] - u[base + 1]) / 0.026).exp();
            entry(base, base, -2.0 * CONDUCTANCE - 0.01 * slope);
            entry(base, base + 1, 0.01 * slope);
            entry(base + 1, base, slope);
            entry(base + 1, base + 1, -slope - CONDUCTANCE);
            entry(base + 2, base, -0.99 * slope);
            entry(base + 2, base + 1, 0.99 * slope);
            entry(base + 2, base + 2, -CONDUCTANCE);
        }
        entry(7, 7, -CONDUCTANCE);
    }
}
