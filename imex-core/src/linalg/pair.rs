//! f64x2 scalars that go through the same operations, in SIMD registers.
//!
//! Left to itself, the compiler packs the values of a recurrence across rows, and then waits for shuffles.

use nalgebra::Complex;
use wide::f64x2;

use super::dispatch::Cpu;
use super::scalar::Scalar;

pub(super) trait Pair<T>: Copy + Default {
    fn join(sides: [T; 2]) -> Self;

    fn split(self) -> [T; 2];

    fn negated(self) -> Self;

    fn product(self, other: Self) -> Self;

    /// `self + a * b`.
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self;

    /// As [`Scalar::magnitude`].
    fn magnitudes(self) -> f64x2;

    /// With a check that is one, to rounding, where the inverse is usable, and otherwise infinite or NaN.
    fn inverse(self) -> (Self, f64x2);
}

impl Pair<f64> for f64x2 {
    #[inline(always)]
    fn join(sides: [f64; 2]) -> Self {
        sides.into()
    }

    #[inline(always)]
    fn split(self) -> [f64; 2] {
        self.to_array()
    }

    #[inline(always)]
    fn negated(self) -> Self {
        let [top, bottom] = self.split();
        Self::join([-top, -bottom])
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        self * other
    }

    /// The crate's own `mul_add` is fused only where the whole build is.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self {
        let (sum, a, b) = (self.split(), a.split(), b.split());
        Self::join([
            sum[0].plus_product(a[0], b[0], cpu),
            sum[1].plus_product(a[1], b[1], cpu),
        ])
    }

    #[inline(always)]
    fn magnitudes(self) -> f64x2 {
        self.abs()
    }

    #[inline(always)]
    fn inverse(self) -> (Self, f64x2) {
        let inverse = Self::ONE / self;
        (inverse, self * inverse)
    }
}

/// With the parts apart, a product needs no shuffle.
#[derive(Clone, Copy, Default)]
pub(super) struct ComplexPair {
    re: f64x2,
    im: f64x2,
}

impl Pair<Complex<f64>> for ComplexPair {
    #[inline(always)]
    fn join([a, b]: [Complex<f64>; 2]) -> Self {
        let (re, im) = ([a.re, b.re].into(), [a.im, b.im].into());
        Self { re, im }
    }

    #[inline(always)]
    fn split(self) -> [Complex<f64>; 2] {
        let (re, im) = (self.re.split(), self.im.split());
        [Complex::new(re[0], im[0]), Complex::new(re[1], im[1])]
    }

    #[inline(always)]
    fn negated(self) -> Self {
        let (re, im) = (self.re.negated(), self.im.negated());
        Self { re, im }
    }

    #[inline(always)]
    fn product(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self, cpu: Cpu) -> Self {
        let re = self.re.plus_product(a.re, b.re, cpu);
        let im = self.im.plus_product(a.im, b.re, cpu);
        Self {
            re: re.plus_product(a.im.negated(), b.im, cpu),
            im: im.plus_product(a.re, b.im, cpu),
        }
    }

    #[inline(always)]
    fn magnitudes(self) -> f64x2 {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    fn inverse(self) -> (Self, f64x2) {
        let (scale, check) = (self.re * self.re + self.im * self.im).inverse();
        let (re, im) = (self.re.product(scale), self.im.negated().product(scale));
        (Self { re, im }, check)
    }
}
