//! Numbers as a person would write them, for messages and rustdoc.

/// `value` as a simple fraction if it is one, or else to `digits` significant digits.
pub fn number(value: f64, digits: usize) -> String {
    if let Some(fraction) = fraction(value, 4.0 * f64::EPSILON * value.abs()) {
        return fraction;
    }
    decimal(value, digits)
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

/// The first convergent of `value` that is `within` reach, if its denominator is small.
pub fn fraction(value: f64, within: f64) -> Option<String> {
    const LARGEST_DENOMINATOR: f64 = 1000.0;
    let (mut previous, mut current) = ((1.0, 0.0), (value.floor() + 0.0, 1.0));
    let mut rest = value - value.floor();
    while current.1 <= LARGEST_DENOMINATOR && current.0.abs() < 1e9 {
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
