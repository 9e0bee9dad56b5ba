//! Linear stability of a diagonally implicit tableau, from its stability function `P / Q`.

use super::pair::Butcher;
use super::real::Real;

/// Coefficients, from the constant term up.
type Polynomial = Vec<Real>;

#[derive(Clone, Copy, Debug, Default)]
pub struct Stability {
    /// Infinite when `|R|` grows without bound.
    pub at_infinity: f64,
    pub a_stable: bool,
}

impl Stability {
    pub fn of(tableau: &Butcher, tolerance: f64) -> Self {
        let slack = slack(tolerance);
        let mut numerator = numerator(tableau);
        let mut denominator = vec![Real::from(1.0)];
        let mut has_left_pole = false;
        for (stage, row) in tableau.matrix.iter().enumerate() {
            let diagonal = Real::from(row[stage]);
            if diagonal.is_negative() {
                if let Some(quotient) = without_factor(&numerator, &diagonal, tolerance) {
                    numerator = quotient;
                    continue;
                }
                has_left_pole = true;
            }
            multiply_by_factor(&mut denominator, &diagonal);
        }

        let degree = denominator.len() - 1;
        numerator.resize(numerator.len().max(degree + 1), Real::default());
        let relative = |term: &Real| {
            let ratio = term.checked_div(&denominator[degree]).unwrap_or_default();
            Some(ratio.to_f64()).filter(|ratio| ratio.abs() > slack)
        };
        if numerator
            .drain(degree + 1..)
            .any(|term| relative(&term).is_some())
        {
            return Self {
                at_infinity: f64::INFINITY,
                a_stable: false,
            };
        }
        Self {
            at_infinity: relative(&numerator[degree]).unwrap_or(0.0),
            a_stable: !has_left_pole && is_bounded_on_axis(&numerator, &denominator, slack),
        }
    }

    pub fn l_stable(self) -> bool {
        self.a_stable && self.at_infinity == 0.0
    }
}

/// Rounded coefficients move R by more than they move the order conditions.
pub fn slack(tolerance: f64) -> f64 {
    (100.0 * tolerance).min(1e-3)
}

/// `P`, by forward substitution with each stage scaled by the factors of `Q` up to its own.
fn numerator(tableau: &Butcher) -> Polynomial {
    let diagonals = (tableau.matrix.iter().enumerate()).map(|(i, row)| Real::from(row[i]));
    let diagonals: Vec<_> = diagonals.collect();
    let mut stages: Vec<Polynomial> = Vec::new();
    for row in tableau.matrix.iter().chain([&tableau.weights]) {
        let mut sum = vec![Real::from(1.0)];
        for ((stage, &entry), diagonal) in stages.iter().zip(row).zip(&diagonals) {
            multiply_by_factor(&mut sum, diagonal);
            if !entry.is_zero() {
                let entry = Real::from(entry);
                sum.resize(sum.len().max(stage.len() + 1), Real::default());
                for (total, term) in sum[1..].iter_mut().zip(stage) {
                    *total = &*total + &(&entry * term);
                }
            }
        }
        stages.push(sum);
    }
    stages.pop().unwrap_or_default()
}

/// Multiplies by `1 - diagonal z`.
fn multiply_by_factor(polynomial: &mut Polynomial, diagonal: &Real) {
    if !diagonal.is_zero() {
        polynomial.push(Real::default());
        for power in (1..polynomial.len()).rev() {
            polynomial[power] = &polynomial[power] - &(diagonal * &polynomial[power - 1]);
        }
    }
}

/// Divides by `1 - diagonal z`, if that leaves no remainder: the pole is then only apparent.
fn without_factor(polynomial: &[Real], diagonal: &Real, tolerance: f64) -> Option<Polynomial> {
    let mut quotient = polynomial.to_vec();
    for power in 1..quotient.len() {
        quotient[power] = &quotient[power] + &(diagonal * &quotient[power - 1]);
    }
    let remainder = quotient.pop()?;
    let cancelled = diagonal * quotient.last()?;
    let divides =
        remainder.is_zero() || remainder.checked_div(&cancelled)?.to_f64().abs() <= tolerance;
    divides.then_some(quotient)
}

/// Whether `|P(iy)|^2 <= (1 + slack) |Q(iy)|^2` for every real `y`. Both have the same length.
fn is_bounded_on_axis(numerator: &[Real], denominator: &[Real], slack: f64) -> bool {
    let degree = denominator.len() - 1;
    let allowance = &Real::from(1.0) + &Real::from(slack);
    // With y^2 = t / (1 - t), dividing by binomials gives the Bernstein form on 0 <= t <= 1.
    let mut binomial = 1.0;
    let bernstein = (0..=degree).map(|power| {
        let margin = &(&allowance * &squared_modulus(denominator, power))
            - &squared_modulus(numerator, power);
        let scaled = margin.checked_div(&binomial.into()).unwrap_or_default();
        binomial = binomial * (degree - power) as f64 / (power + 1) as f64;
        scaled
    });
    is_nonnegative(bernstein.collect())
}

/// The coefficient of `y^(2 power)` in `|polynomial(iy)|^2`.
fn squared_modulus(polynomial: &[Real], power: usize) -> Real {
    let mut sum = &polynomial[power] * &polynomial[power];
    let neighbours = polynomial[..power]
        .iter()
        .rev()
        .zip(&polynomial[power + 1..]);
    for (offset, (below, above)) in neighbours.enumerate() {
        let twice = Real::from(if offset % 2 == 0 { -2.0 } else { 2.0 });
        sum = &sum + &(&twice * &(below * above));
    }
    sum
}

/// Bisects until every piece has no negative Bernstein coefficient, or one has a negative end.
fn is_nonnegative(bernstein: Polynomial) -> bool {
    const MAX_BISECTIONS: usize = 256;
    let mut pieces = vec![bernstein];
    for _ in 0..MAX_BISECTIONS {
        pieces.retain(|piece| piece.iter().any(Real::is_negative));
        let Some(mut right) = pieces.pop() else {
            return true;
        };
        let degree = right.len() - 1;
        if right[0].is_negative() || right[degree].is_negative() {
            return false;
        }
        let mut left = vec![right[0].clone()];
        for remaining in (1..=degree).rev() {
            for index in 0..remaining {
                right[index] = (&right[index] + &right[index + 1]).halved();
            }
            left.push(right[0].clone());
        }
        pieces.extend([left, right]);
    }
    // Stability that cannot be shown is not claimed.
    false
}
