//! Numbers as a person would write them, for messages and rustdoc.

const SMALL_DENOMINATOR: f64 = 1e3;
/// Fractions up to here lie about 1e-12 apart, so few numbers round to one of them by chance.
const LARGE_DENOMINATOR: f64 = 1e6;

/// `value` as a simple fraction if it is one, or else to `digits` significant digits.
pub fn number(value: f64, digits: usize) -> String {
    if let Some(fraction) = fraction(value, rounding(value), SMALL_DENOMINATOR) {
        return fraction;
    }
    decimal(value, digits)
}

/// A coefficient to type in, as a fraction if one is indistinguishable from it.
pub fn coefficient(value: f64, tolerance: f64) -> String {
    fraction(value, tolerance.min(1e-10), SMALL_DENOMINATOR)
        .or_else(|| fraction(value, rounding(value), LARGE_DENOMINATOR))
        .unwrap_or_else(|| decimal(value, 16))
}

fn rounding(value: f64) -> f64 {
    4.0 * f64::EPSILON * value.abs()
}

/// `value` to `digits` significant digits, without trailing zeros.
pub fn decimal(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// The first convergent of `value` that is `within` reach, unless its denominator is too large.
fn fraction(value: f64, within: f64, largest_denominator: f64) -> Option<String> {
    let (mut previous, mut current) = ((1.0, 0.0), (value.floor() + 0.0, 1.0));
    let mut rest = value - value.floor();
    while current.1 <= largest_denominator && current.0.abs() < 1e9 {
        let (numerator, denominator) = current;
        if (numerator / denominator - value).abs() <= within {
            return Some(if denominator == 1.0 {
                format!("{numerator}")
            } else {
                format!("{numerator}/{denominator}")
            });
        }
        let term = rest.recip().floor();
        rest = rest.recip() - term;
        current = (
            term * numerator + previous.0,
            term * denominator + previous.1,
        );
        previous = (numerator, denominator);
    }
    None
}

/// `count` and the noun in the number that fits.
pub fn counted(count: usize, singular: &str, plural: &str) -> String {
    format!("{count} {}", if count == 1 { singular } else { plural })
}
