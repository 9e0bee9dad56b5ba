//! Real and complex numbers behind one trait, so that each factorisation is written once.

use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use nalgebra::Complex;

use super::dispatch::Cpu;
use super::pair::{ComplexPair, Pair};

#[cfg(feature = "sparse")]
use faer::traits::ComplexField as Field;
#[cfg(not(feature = "sparse"))]
use std::marker::Sized as Field;

pub(super) trait Scalar:
    Field
    + Copy
    + Default
    + PartialEq
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
{
    type Pair: Pair<Self>;

    const ZERO: Self;
    const ONE: Self;

    /// The modulus, to within a factor of sqrt(2).
    fn magnitude(self) -> f64;

    fn parts(self) -> [f64; 2];

    /// A real number ignores the imaginary part.
    fn from_parts(re: f64, im: f64) -> Self;

    fn inverse(self) -> Self;

    fn scaled(self, factor: f64) -> Self;

    /// `self + a * b`.
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self;

    /// One, to rounding, for a usable pivot and its inverse; otherwise infinite or NaN.
    #[inline(always)]
    fn pivot_check(self, inverse: Self) -> f64 {
        self.magnitude() * inverse.magnitude()
    }

    /// Rounding can hold a decaying recurrence among the slow subnormal numbers for ever.
    #[inline(always)]
    fn flushed(self) -> Self {
        if self.magnitude() < f64::MIN_POSITIVE {
            Self::ZERO
        } else {
            self
        }
    }
}

impl Scalar for f64 {
    type Pair = wide::f64x2;

    const ZERO: Self = 0.0;
    const ONE: Self = 1.0;

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn parts(self) -> [f64; 2] {
        [self, 0.0]
    }

    #[inline(always)]
    fn from_parts(re: f64, _: f64) -> Self {
        re
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self {
        if cpu.has_fma {
            a.mul_add(b, self)
        } else {
            self + a * b
        }
    }
}

impl Scalar for Complex<f64> {
    type Pair = ComplexPair;

    const ZERO: Self = Self::new(0.0, 0.0);
    const ONE: Self = Self::new(1.0, 0.0);

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    fn parts(self) -> [f64; 2] {
        [self.re, self.im]
    }

    #[inline(always)]
    fn from_parts(re: f64, im: f64) -> Self {
        Self::new(re, im)
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let square = self.norm_sqr();
        if (1e-290..1e290).contains(&square) {
            return self.conj() * (1.0 / square);
        }
        let scale = 1.0 / self.magnitude();
        (self * scale).inv() * scale
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * factor
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self {
        let re = self.re.plus_product(a.re, b.re, cpu);
        let im = self.im.plus_product(a.im, b.re, cpu);
        Self::new(
            re.plus_product(-a.im, b.im, cpu),
            im.plus_product(a.re, b.im, cpu),
        )
    }
}
