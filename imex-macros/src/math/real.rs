//! Binary floating point with 96 decimal digits, in which entries are evaluated.
//!
//! Exact rationals would spend most of an unoptimised expansion on greatest common divisors.

use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::{BigInt, Sign};
use num_traits::{Signed, ToPrimitive, Zero, float::FloatCore};

use super::wide::Wide;

const PRECISION: i64 = 320;
/// A sum this many bits below its terms is rounding noise, so `sqrt(2)^2 - 2` is zero.
const CANCELLATION: i64 = 256;

/// `mantissa * 2^exponent`.
#[derive(Clone, Debug, Default)]
pub struct Real {
    mantissa: BigInt,
    exponent: i64,
}

impl Real {
    fn new(mantissa: BigInt, exponent: i64) -> Self {
        if mantissa.is_zero() {
            return Self::default();
        }
        let excess = mantissa.bits() as i64 - PRECISION;
        if excess <= 0 {
            return Self { mantissa, exponent };
        }
        Self {
            mantissa: mantissa >> excess,
            exponent: exponent + excess,
        }
    }

    /// `digits * 10^power`, where `digits` are ASCII digits.
    pub fn from_decimal(digits: &str, power: i64) -> Self {
        let digits = digits.trim_start_matches('0');
        // Further digits lie below the precision, and would take quadratic time to read.
        let (kept, dropped) = digits.split_at(digits.len().min(110));
        let integer = Self::new(kept.parse().unwrap_or_default(), 0);
        let power = power + dropped.len() as i64;
        if power == 0 {
            return integer;
        }
        let scale = Self::from(10.0).pow(power.unsigned_abs());
        if power > 0 {
            &integer * &scale
        } else {
            integer.checked_div(&scale).unwrap_or_default()
        }
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    pub fn is_negative(&self) -> bool {
        self.mantissa.is_negative()
    }

    /// The least `n` with `|self| < 2^n`; zero for zero.
    pub fn magnitude(&self) -> i64 {
        self.exponent + self.mantissa.bits() as i64
    }

    pub fn halved(self) -> Self {
        Self::new(self.mantissa, self.exponent - 1)
    }

    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        let shift = PRECISION + divisor.mantissa.bits() as i64;
        let quotient = (&self.mantissa << shift).checked_div(&divisor.mantissa)?;
        Some(Self::new(
            quotient,
            self.exponent - shift - divisor.exponent,
        ))
    }

    pub fn checked_sqrt(&self) -> Option<Self> {
        let shift = 2 * PRECISION + self.exponent.rem_euclid(2);
        (!self.is_negative()).then(|| {
            Self::new(
                (&self.mantissa << shift).sqrt(),
                (self.exponent - shift) / 2,
            )
        })
    }

    pub fn pow(&self, power: u64) -> Self {
        let mut result = Self::from(1.0);
        for bit in (0..u64::BITS - power.leading_zeros()).rev() {
            result = &result * &result;
            if (power >> bit) & 1 == 1 {
                result = &result * self;
            }
        }
        result
    }

    /// The nearest `f64`.
    pub fn to_f64(&self) -> f64 {
        let excess = (self.mantissa.bits() as i64 - 64).max(0);
        let leading = (self.mantissa.magnitude() >> excess).to_u64().unwrap_or(0);
        // Remembering that bits were dropped keeps a near tie from rounding twice.
        let inexact = (self.mantissa.trailing_zeros()).is_some_and(|zeros| (zeros as i64) < excess);
        let power = (self.exponent + excess).clamp(-2000, 2000) as i32;
        let size = (leading | u64::from(inexact)) as f64
            * 2f64.powi(power / 2)
            * 2f64.powi(power - power / 2);
        if self.is_negative() { -size } else { size }
    }

    /// The nearest [`Wide`]. The value must lie in the range of `f64`.
    pub fn to_wide(&self) -> Wide {
        let high = self.to_f64();
        Wide::from_parts(high, (self - &Self::from(high)).to_f64())
    }
}

impl From<f64> for Real {
    fn from(value: f64) -> Self {
        let (mantissa, exponent, sign) = value.integer_decode();
        let sign = if sign < 0 { Sign::Minus } else { Sign::Plus };
        Self::new(BigInt::from_biguint(sign, mantissa.into()), exponent.into())
    }
}

impl From<Wide> for Real {
    fn from(value: Wide) -> Self {
        let (high, low) = value.parts();
        &Self::from(high) + &Self::from(low)
    }
}

impl Add for &Real {
    type Output = Real;

    fn add(self, other: Self) -> Real {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        let lead = self.magnitude() - other.magnitude();
        if lead.abs() > PRECISION {
            return if lead > 0 { self } else { other }.clone();
        }
        let (coarse, fine) = if self.exponent > other.exponent {
            (self, other)
        } else {
            (other, self)
        };
        let aligned = &coarse.mantissa << (coarse.exponent - fine.exponent);
        let sum = Real::new(aligned + &fine.mantissa, fine.exponent);
        if sum.magnitude() < self.magnitude() - CANCELLATION {
            Real::default()
        } else {
            sum
        }
    }
}

impl Sub for &Real {
    type Output = Real;

    fn sub(self, other: Self) -> Real {
        self + &-other
    }
}

impl Neg for &Real {
    type Output = Real;

    fn neg(self) -> Real {
        Real {
            mantissa: -&self.mantissa,
            exponent: self.exponent,
        }
    }
}

impl Mul for &Real {
    type Output = Real;

    fn mul(self, other: Self) -> Real {
        Real::new(
            &self.mantissa * &other.mantissa,
            self.exponent + other.exponent,
        )
    }
}
