//! How long a step the explicit part allows.

use super::pair::Butcher;
use super::stability::slack;
use super::wide::{Wide, dot};

/// Enough to narrow any bracket below to the rounding of `f64`.
const BISECTIONS: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct StepBounds {
    /// How far from zero `|R| <= 1` holds along the imaginary axis, and along the negative real one.
    pub imaginary: f64,
    pub real: f64,
    pub ssp: f64,
}

impl StepBounds {
    pub fn of(tableau: &Butcher, tolerance: f64) -> Self {
        let (polynomial, slack) = (stability_polynomial(tableau), slack(tolerance));
        // By Bernstein's and Markov's inequalities, degree s is stable up to s and 2 s^2 at most.
        let square = (polynomial.len() as f64).powi(2);
        let [above, below] = [1.0, -1.0].map(|sign| {
            let mut excess = Vec::from_iter(polynomial.iter().enumerate().map(|(power, &term)| {
                term * Wide::from(if power % 2 == 0 { sign } else { -sign })
            }));
            excess[0] = excess[0] - Wide::ONE;
            first_rise(&excess, 2.0 * square, slack)
        });
        let excess = excess_on_imaginary_axis(&polynomial, slack);
        let rises_at_once =
            (excess.iter().find(|term| !term.is_zero())).is_some_and(|term| term.to_f64() > 0.0);
        Self {
            imaginary: match rises_at_once {
                true => 0.0,
                false => tidy(first_rise(&excess, square, slack).sqrt()),
            },
            real: tidy(above.min(below)),
            ssp: tidy(monotonicity_radius(tableau, tolerance)),
        }
    }
}

/// To nine decimals, or eight from ten on, where the tolerance shows more, so that a whole number is one.
fn tidy(bound: f64) -> f64 {
    let scale = if bound < 10.0 { 1e9 } else { 1e8 };
    (bound * scale).round() / scale
}

/// The coefficients `1, w e, w A e, ...`.
fn stability_polynomial(tableau: &Butcher) -> Vec<Wide> {
    let mut column = vec![Wide::ONE; tableau.weights.len()];
    let mut polynomial = vec![Wide::ONE];
    while column.iter().any(|entry| !entry.is_zero()) && polynomial.len() <= column.len() {
        polynomial.push(dot(&tableau.weights, &column));
        column = tableau.matrix.iter().map(|row| dot(row, &column)).collect();
    }
    polynomial
}

/// `|R(iy)|^2 - 1` in powers of `y^2`, without the terms that the order conditions cancel.
fn excess_on_imaginary_axis(polynomial: &[Wide], slack: f64) -> Vec<Wide> {
    let term = |power: usize| {
        let square = polynomial[power] * polynomial[power];
        let neighbours = (polynomial[..power].iter().rev()).zip(&polynomial[power + 1..]);
        let (mut sum, mut size) = (square, square.to_f64());
        for (offset, (&below, &above)) in neighbours.enumerate() {
            let product = below * above * Wide::from(if offset % 2 == 0 { -2.0 } else { 2.0 });
            (sum, size) = (sum + product, size + product.to_f64().abs());
        }
        match power == 0 || sum.to_f64().abs() <= slack * size {
            true => Wide::ZERO,
            false => sum,
        }
    };
    (0..polynomial.len()).map(term).collect()
}

fn value(polynomial: &[Wide], x: f64) -> f64 {
    let terms = polynomial.iter().rev();
    (terms.fold(Wide::ZERO, |sum, &term| sum * Wide::from(x) + term)).to_f64()
}

/// The last point at which a condition `holds`, which it does at `low` and does not at `high`.
fn bisect(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// Points from zero to `end`, between which the polynomial is monotone.
fn turning_points(polynomial: &[Wide], end: f64) -> Vec<f64> {
    let terms = polynomial.iter().enumerate().skip(1);
    let slope = Vec::from_iter(terms.map(|(power, &term)| term * Wide::from(power as f64)));
    let mut points = vec![0.0];
    if slope.len() > 1 {
        for piece in turning_points(&slope, end).windows(2) {
            let [first, last] = [piece[0], piece[1]].map(|x| value(&slope, x));
            if first * last <= 0.0 {
                points.push(bisect(piece[0], piece[1], |x| {
                    value(&slope, x) * last < 0.0
                }));
            }
        }
    }
    points.push(end);
    points
}

/// Where the polynomial first passes zero on its way above `slack`. An optimal one touches zero before.
fn first_rise(polynomial: &[Wide], end: f64, slack: f64) -> f64 {
    let is_within = |x: f64, bound: f64| value(polynomial, x) <= bound;
    (turning_points(polynomial, end).windows(2))
        .find(|piece| !is_within(piece[1], slack))
        .map_or(end, |piece| {
            bisect(piece[0], piece[1], |x| is_within(x, 0.0))
        })
}

/// Kraaijevanger's radius of absolute monotonicity, of the stages that the weights depend on.
fn monotonicity_radius(tableau: &Butcher, tolerance: f64) -> f64 {
    let mut rows = vec![&tableau.weights];
    let mut used = Vec::new();
    for stage in (0..tableau.weights.len()).rev() {
        if rows.iter().any(|row| !row[stage].is_zero()) {
            rows.insert(0, &tableau.matrix[stage]);
            used.insert(0, stage);
        }
    }
    let is_convex = |radius: f64| {
        // Row by row, the weights of Euler steps of length 1 / radius in the Shu-Osher form.
        let mut form: Vec<Vec<f64>> = Vec::new();
        rows.iter().all(|row| {
            let entry = |column: usize| radius * row[used[column]].to_f64();
            let weights = Vec::from_iter((0..form.len()).map(|column| {
                let later = column + 1..form.len();
                entry(column) - later.map(|via| entry(via) * form[via][column]).sum::<f64>()
            }));
            let least = -tolerance.max(f64::EPSILON * rows.len() as f64) * radius;
            let holds = weights.iter().all(|&weight| weight >= least)
                && 1.0 - weights.iter().sum::<f64>() >= least;
            form.push(weights);
            holds
        })
    };
    // The tolerance alone would give every scheme with no negative entry a radius of about its size.
    Some(bisect(0.0, rows.len() as f64, is_convex))
        .filter(|&radius| radius > tolerance.max(f64::EPSILON).sqrt())
        .unwrap_or(0.0)
}
