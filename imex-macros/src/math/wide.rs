//! Double-double numbers: 31 digits without allocation, for the many sums over trees.

use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Sub};

/// `high + low`, where `high` is the sum rounded to `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    pub const ZERO: Self = Self::from_parts(0.0, 0.0);
    pub const ONE: Self = Self::from_parts(1.0, 0.0);

    pub const fn from_parts(high: f64, low: f64) -> Self {
        Self { high, low }
    }

    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    pub fn to_f64(self) -> f64 {
        self.high
    }

    pub fn is_zero(self) -> bool {
        self.high == 0.0
    }

    pub fn distance(self, other: Self) -> f64 {
        (self - other).high.abs()
    }

    pub fn recip(self) -> Self {
        let guess = Self::from(self.high.recip());
        guess + guess * (Self::ONE - self * guess)
    }

    /// Knuth's error-free sum.
    fn exact_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_rounded = high - a;
        let low = (a - (high - b_rounded)) + (b - b_rounded);
        Self { high, low }
    }
}

pub fn dot(left: &[Wide], right: &[Wide]) -> Wide {
    let mut sum = Wide::ZERO;
    for (&a, &b) in left.iter().zip(right) {
        if !a.is_zero() {
            sum = sum + a * b;
        }
    }
    sum
}

impl From<f64> for Wide {
    fn from(value: f64) -> Self {
        Self::from_parts(value, 0.0)
    }
}

impl Add for Wide {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let sum = Self::exact_sum(self.high, other.high);
        Self::exact_sum(sum.high, sum.low + (self.low + other.low))
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self::from_parts(-self.high, -self.low)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = self.high * other.high;
        let rounding = self.high.mul_add(other.high, -product);
        let cross = self.high * other.low + self.low * other.high;
        Self::exact_sum(product, rounding + cross)
    }
}

impl Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
