//! The mass matrix of a small state as plain arrays, whose products stay in registers.

use super::Mass;

/// Matrices are by columns.
#[repr(align(64))]
pub(super) struct Small {
    pub(super) product: [f64; 64],
    /// It leaves each constraint's residual in its own column's place.
    pub(super) quotient: [f64; 64],
    /// What measuring multiplies each component of that by, and what it multiplies it by over `gamma`.
    pub(super) scales: [[f64; 8]; 2],
}

impl Small {
    pub(super) const EMPTY: Self = Self {
        product: [0.0; 64],
        quotient: [0.0; 64],
        scales: [[1.0; 8], [0.0; 8]],
    };

    pub(super) fn of(mass: &mut Mass, len: usize) -> Self {
        let mut small = Self::EMPTY;
        for index in 0..len {
            let [product, quotient] =
                [&mut small.product, &mut small.quotient].map(|own| &mut own[index * len..][..len]);
            (product[index], quotient[index]) = (1.0, 1.0);
            mass.multiply::<Vec<f64>>(product, false);
            mass.solve_state::<Vec<f64>>(quotient, false);
            (mass.constraints.iter()).for_each(|own| quotient[own.column] = own.residual);
        }
        small
    }
}
