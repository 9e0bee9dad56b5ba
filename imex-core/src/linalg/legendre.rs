//! Legendre polynomials shifted to `[0, 1]`, and the Gauss rules at their roots.

/// `P_degree(x)` and `P_(degree - 1)(x)`.
fn with_previous(degree: usize, x: f64) -> (f64, f64) {
    (0..degree).fold((1.0, 0.0), |pair, below| next(below, x, pair))
}

#[inline(always)]
fn next(degree: usize, x: f64, (current, previous): (f64, f64)) -> (f64, f64) {
    let n = degree as f64;
    (
        ((2.0 * n + 1.0) * (2.0 * x - 1.0) * current - n * previous) / (n + 1.0),
        current,
    )
}

/// `P_0(x)`, `P_1(x)` and so on.
pub(crate) fn values(x: f64) -> impl Iterator<Item = f64> {
    (0..).scan((1.0, 0.0), move |pair, degree| {
        Some(std::mem::replace(pair, next(degree, x, *pair)).0)
    })
}

pub(crate) fn value(degree: usize, x: f64) -> f64 {
    with_previous(degree, x).0
}

/// The integral of `P_degree` from zero to `x`.
pub(crate) fn integral(degree: usize, x: f64) -> f64 {
    match degree {
        0 => x,
        _ => (value(degree + 1, x) - value(degree - 1, x)) / (4.0 * degree as f64 + 2.0),
    }
}

/// The rising nodes and the weights of the Gauss rule with `points` points.
pub(crate) fn gauss(points: usize) -> (Vec<f64>, Vec<f64>) {
    let n = points as f64;
    let slope = |x: f64| {
        let (current, previous) = with_previous(points, x);
        n * (previous - (2.0 * x - 1.0) * current) / (2.0 * x * (1.0 - x))
    };
    let node_and_weight = |index: usize| {
        let guess = 0.5 - 0.5 * (std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        let node = (0..6).fold(guess, |x, _| x - value(points, x) / slope(x));
        (node, (node * (1.0 - node) * slope(node).powi(2)).recip())
    };
    (0..points).map(node_and_weight).unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_rules_integrate_powers_exactly() {
        for points in 1..=18 {
            let (nodes, weights) = gauss(points);
            for power in 0..2 * points as i32 {
                let sum: f64 = nodes
                    .iter()
                    .zip(&weights)
                    .map(|(x, w)| w * x.powi(power))
                    .sum();
                assert!(
                    (sum * f64::from(power + 1) - 1.0).abs() < 1e-13,
                    "{points} points, power {power}"
                );
            }
        }
    }
}
