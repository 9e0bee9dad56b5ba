//! What the digits of the decimals say about how closely the conditions can hold.

use crate::fault::Site;
use crate::parse::Literal;

const EXACT_TOLERANCE: f64 = 1e-12;
const LOOSEST_TOLERANCE: f64 = 1e-6;
/// A condition sums many rounded terms, so it may miss by this many units in the last place.
const UNITS_ALLOWED: f64 = 100.0;
/// A decimal with fewer significant digits is taken as exact.
const DIGITS_OF_ROUNDED: usize = 6;
/// A decimal with fewer significant digits is not suspected of being cut short.
const DIGITS_OF_SUSPECT: usize = 3;

/// A decimal that may stand for a longer number.
#[derive(Clone, Copy)]
pub struct Decimal<'a> {
    pub literal: &'a Literal,
    pub site: Site,
    /// One unit in its last place.
    pub unit: f64,
}

/// A summary of the decimals that went into a value.
#[derive(Clone, Copy, Default)]
pub struct Digits<'a> {
    /// The largest last place among those taken as rounded.
    rounding: f64,
    /// The one to blame first when a condition misses narrowly.
    pub coarsest: Option<Decimal<'a>>,
}

impl<'a> Digits<'a> {
    pub fn of(literal: &'a Literal, site: Site) -> Self {
        let significant = literal.digits.trim_matches('0').len();
        if literal.power >= 0 || significant < DIGITS_OF_SUSPECT || is_dyadic(literal) {
            return Self::default();
        }
        let unit = 10f64.powf(literal.power as f64);
        Self {
            rounding: if significant < DIGITS_OF_ROUNDED {
                0.0
            } else {
                unit
            },
            coarsest: Some(Decimal {
                literal,
                site,
                unit,
            }),
        }
    }

    pub fn merge(self, other: Self) -> Self {
        let unit = |digits: Self| digits.coarsest.map_or(0.0, |decimal| decimal.unit);
        Self {
            rounding: self.rounding.max(other.rounding),
            ..if unit(other) > unit(self) {
                other
            } else {
                self
            }
        }
    }
}

/// Whether it is a fraction such as 7/64, which is unlikely to come from rounding.
fn is_dyadic(literal: &Literal) -> bool {
    let digits = literal.digits.trim_end_matches('0');
    let places = -literal.power - (literal.digits.len() - digits.len()) as i64;
    let fives = u32::try_from(places.max(0))
        .ok()
        .and_then(|places| 5u128.checked_pow(places));
    (digits.parse::<u128>().ok().zip(fives)).is_some_and(|(digits, fives)| digits % fives == 0)
}

/// For tables with these digits.
pub fn default_tolerance<'a>(digits: impl Iterator<Item = Digits<'a>>) -> f64 {
    let rounding = digits.map(|own| own.rounding).fold(0.0, f64::max);
    (UNITS_ALLOWED * rounding).clamp(EXACT_TOLERANCE, LOOSEST_TOLERANCE)
}
