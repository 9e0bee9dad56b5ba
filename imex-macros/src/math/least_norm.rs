//! The shortest solutions of linear equations that come one at a time, for several right-hand sides.

#[derive(Clone)]
pub struct LeastNorm<const SIDES: usize> {
    /// An orthonormal basis of the equations so far, each with the solutions' components along it.
    basis: Vec<(Vec<f64>, [f64; SIDES])>,
    /// How far the coefficients may be from exact.
    slack: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sum = 0.0;
    for index in 0..a.len() {
        sum += a[index] * b[index];
    }
    sum
}

impl<const SIDES: usize> LeastNorm<SIDES> {
    pub fn new(slack: f64) -> Self {
        Self {
            basis: Vec::new(),
            slack,
        }
    }

    /// Adds `row . x = sides`, and tells whether it holds. It is left out if it contradicts the equations
    /// before it, or if it would make a solution longer than `limit`.
    pub fn require(&mut self, mut row: Vec<f64>, mut sides: [f64; SIDES], limit: f64) -> bool {
        let size = 1.0 + dot(&row, &row).sqrt();
        // Gram-Schmidt is orthogonal to rounding after a second pass.
        for _ in 0..2 {
            for (direction, components) in &self.basis {
                let share = dot(&row, direction);
                for index in 0..row.len() {
                    row[index] -= share * direction[index];
                }
                for side in 0..SIDES {
                    sides[side] -= share * components[side];
                }
            }
        }
        let (remainder, length) = (dot(&row, &row).sqrt(), self.length());
        if remainder <= self.slack * size {
            let allowed = self.slack * size * (1.0 + length);
            return sides.iter().all(|miss| miss.abs() <= allowed);
        }
        let components = sides.map(|side| side / remainder);
        let fits = length.hypot(dot(&components, &components).sqrt()) <= limit;
        if fits {
            row.iter_mut().for_each(|entry| *entry /= remainder);
            self.basis.push((row, components));
        }
        fits
    }

    /// The root of the sum of squares of all the solutions.
    pub fn length(&self) -> f64 {
        let squares = self.basis.iter().map(|(_, own)| dot(own, own));
        squares.sum::<f64>().sqrt()
    }

    pub fn solution(&self, side: usize, unknowns: usize) -> Vec<f64> {
        let mut solution = vec![0.0; unknowns];
        for (direction, components) in &self.basis {
            for (entry, along) in solution.iter_mut().zip(direction) {
                *entry += components[side] * along;
            }
        }
        solution
    }
}
