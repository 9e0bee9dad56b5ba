//! Reads the time to reach an error off a contender's work-precision points.

use super::median;

pub struct Point {
    pub tolerance: f64,
    pub error: f64,
    pub samples: Vec<f64>,
}

impl Point {
    pub fn seconds(&self) -> f64 {
        median(&self.samples)
    }
}

/// The two neighbours on the front between which an error lies, as indices of points.
pub struct Bracket {
    /// The fastest point that reaches the error.
    pub reaching: usize,
    /// The most accurate point that is faster still, or else `reaching` again.
    pub missing: usize,
    error: f64,
}

impl Bracket {
    pub fn find(points: &[Point], error: f64) -> Option<Self> {
        let reaching = (0..points.len())
            .filter(|&i| points[i].error <= error)
            .min_by(|&i, &j| points[i].seconds().total_cmp(&points[j].seconds()))?;
        let missing = (0..points.len())
            .filter(|&i| points[i].seconds() < points[reaching].seconds())
            .min_by(|&i, &j| points[i].error.total_cmp(&points[j].error))
            .unwrap_or(reaching);
        Some(Self {
            reaching,
            missing,
            error,
        })
    }

    /// Interpolates linearly in the logarithms of error and time. It never extrapolates.
    pub fn seconds(&self, points: &[Point]) -> f64 {
        let (reaching, missing) = (&points[self.reaching], &points[self.missing]);
        if self.missing == self.reaching {
            return reaching.seconds();
        }
        let share = (self.error / reaching.error).ln() / (missing.error / reaching.error).ln();
        reaching.seconds() * (missing.seconds() / reaching.seconds()).powf(share)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolates_along_the_front_and_nowhere_else() {
        let points =
            [(1e-3, 1.0), (2e-4, 9.0), (1e-5, 4.0), (1e-6, 8.0)].map(|(error, seconds)| Point {
                tolerance: error,
                error,
                samples: vec![seconds],
            });
        let time_to = |error| Bracket::find(&points, error).map(|bracket| bracket.seconds(&points));
        assert!((time_to(1e-4).unwrap() - 2.0).abs() < 1e-12);
        assert_eq!(time_to(1e-2), Some(1.0));
        assert_eq!(time_to(1e-7), None);
    }
}
