//! Passes that write several vectors at once. The optimiser cannot tell that those lie apart, so
//! they go a register at a time.

use std::ops::{Add, Div, Mul, Sub};

use crate::linalg::Cpu;

/// `W` neighbouring elements.
#[derive(Clone, Copy)]
pub(crate) struct Block<const W: usize>([f64; W]);

const WIDE: usize = 4;

/// Vectors that can be cut to one length, which lets the optimiser drop their bounds checks.
pub(crate) trait Cut {
    fn cut(self, len: usize) -> Self;
}

impl Cut for &[f64] {
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &self[..len]
    }
}

impl Cut for &mut [f64] {
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &mut self[..len]
    }
}

impl<T: Cut> Cut for [T; 4] {
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        let [a, b, c, d] = self;
        [a.cut(len), b.cut(len), c.cut(len), d.cut(len)]
    }
}

impl<const N: usize> Cut for [(f64, &[f64]); N] {
    #[inline(always)]
    fn cut(mut self, len: usize) -> Self {
        for (_, vector) in &mut self {
            *vector = &vector[..len];
        }
        self
    }
}

/// Runs `$body` on the blocks, of `$width` elements from `$at`, that cover the vectors. Returns the
/// totals of the [`Sum`]s that it adds to.
macro_rules! for_blocks {
    ([$first:ident $(, $vector:ident)*] $(-> [$($sum:ident),*])?, |$at:ident, $width:ident, $cpu:pat_param| $body:block) => {
        $crate::linalg::with_simd(
            #[inline(always)]
            move |$cpu| {
                let (len, mut $at) = ($first.len(), 0);
                $(let $vector = $crate::vector::blocks::Cut::cut($vector, len);)*
                $($(let mut $sum = $crate::vector::blocks::Sum::default();)*)?
                while $at + 4 <= len {
                    const $width: usize = 4;
                    $body
                    $at += $width;
                }
                if $at + 2 <= len {
                    const $width: usize = 2;
                    $body
                    $at += $width;
                }
                if $at < len {
                    const $width: usize = 1;
                    $body
                }
                $([$($sum.total()),*])?
            },
        )
    };
}
pub(crate) use for_blocks;

/// Four vectors that lie end to end.
pub(crate) fn quarters(rows: &mut [f64]) -> [&mut [f64]; 4] {
    let len = rows.len() / 4;
    let mut rest = rows;
    [(); 4].map(|()| rest.split_off_mut(..len).unwrap_or_default())
}

/// An array of four values. A closure might not be inlined, and would then lose the wider SIMD.
macro_rules! four {
    (|$index:ident| $value:expr) => {
        [
            {
                let $index = 0;
                $value
            },
            {
                let $index = 1;
                $value
            },
            {
                let $index = 2;
                $value
            },
            {
                let $index = 3;
                $value
            },
        ]
    };
}
pub(crate) use four;

impl<const W: usize> Block<W> {
    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    pub(crate) fn load(values: &[f64], at: usize) -> Self {
        let mut block = [0.0; W];
        block.copy_from_slice(&values[at..at + W]);
        Self(block)
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [f64], at: usize) {
        values[at..at + W].copy_from_slice(&self.0);
    }

    #[inline(always)]
    pub(crate) fn zip(mut self, other: Self, rule: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..W {
            self.0[lane] = rule(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.zip(self, |value, _| value.abs())
    }

    #[inline(always)]
    pub(crate) fn square(self) -> Self {
        self * self
    }

    /// The second where the first is not a number.
    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// With each lane taken from the one that `source` names.
    #[inline(always)]
    pub(crate) fn shuffle(self, source: impl Fn(usize) -> usize) -> Self {
        let mut lanes = self.0;
        for (lane, value) in lanes.iter_mut().enumerate() {
            *value = self.0[source(lane) % W];
        }
        Self(lanes)
    }

    /// With one value in the even lanes, and another in the odd ones.
    #[inline(always)]
    pub(crate) fn alternate(values: [f64; 2]) -> Self {
        let mut lanes = [0.0; W];
        for (lane, value) in lanes.iter_mut().enumerate() {
            *value = values[lane % 2];
        }
        Self(lanes)
    }

    /// The sum of four blocks with these weights.
    #[inline(always)]
    pub(crate) fn mix(cpu: Cpu, weights: &[f64; 4], blocks: [Self; 4]) -> Self {
        let mut sum = blocks[0] * weights[0];
        for (block, &weight) in blocks[1..].iter().zip(&weights[1..]) {
            sum = sum.zip(*block, |sum, value| match cpu.has_fma {
                true => value.mul_add(weight, sum),
                false => sum + value * weight,
            });
        }
        sum
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident)*) => {$(
        impl<const W: usize> $name for Block<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl<const W: usize> $name<f64> for Block<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.zip(Self::splat(other), f64::$method)
            }
        }
    )*};
}

arithmetic!(Add add Sub sub Mul mul Div div);

/// A sum over a pass, lane by lane.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sum([f64; WIDE]);

impl Sum {
    #[inline(always)]
    pub(crate) fn add<const W: usize>(&mut self, terms: Block<W>) {
        for (sum, term) in self.0.iter_mut().zip(terms.0) {
            *sum += term;
        }
    }

    #[inline(always)]
    pub(crate) fn total(self) -> f64 {
        // Hidden, or the optimiser fills its registers across the sums of a pass, and not along them.
        std::hint::black_box(self.0).iter().sum()
    }
}
