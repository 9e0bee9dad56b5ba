//! The recurrence `x[i] = scale * x[i] + multiplier * x[i - 1]`, in either direction.
//!
//! A block of unknowns is first solved as if nothing came before it. The value carried in then
//! corrects all of them at once, so only one operation a block waits for the block before.

use std::ops::Range;

use nalgebra::Complex;

use crate::linalg::dispatch::{Cpu, with_simd};
use crate::linalg::scalar::Scalar;

/// Unknowns between two flushes of a subnormal carry; a multiple of every block size.
const STRETCH: usize = 240;
/// The unknowns in one SIMD register.
const LANES: usize = 4;

/// A vector to solve for in place, however it is stored.
pub(super) trait Unknowns<T> {
    fn len(&self) -> usize;
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<T>;
    fn get(&self, index: usize) -> T;
    fn set(&mut self, index: usize, value: T);
    fn set_group(&mut self, start: usize, values: [T; LANES]);
}

impl<T: Copy> Unknowns<T> for &mut [T] {
    #[inline(always)]
    fn len(&self) -> usize {
        <[T]>::len(self)
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<T> {
        &mut self[range]
    }

    #[inline(always)]
    fn get(&self, index: usize) -> T {
        self[index]
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: T) {
        self[index] = value;
    }

    #[inline(always)]
    fn set_group(&mut self, start: usize, values: [T; LANES]) {
        self[start..start + LANES].copy_from_slice(&values);
    }
}

/// A complex vector with its parts apart, which suits SIMD.
pub(super) struct SplitComplex<'a> {
    pub re: &'a mut [f64],
    pub im: &'a mut [f64],
}

impl Unknowns<Complex<f64>> for SplitComplex<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.re.len()
    }

    #[inline(always)]
    fn part(&mut self, range: Range<usize>) -> impl Unknowns<Complex<f64>> {
        SplitComplex {
            re: &mut self.re[range.clone()],
            im: &mut self.im[range],
        }
    }

    #[inline(always)]
    fn get(&self, index: usize) -> Complex<f64> {
        Complex::new(self.re[index], self.im[index])
    }

    #[inline(always)]
    fn set(&mut self, index: usize, value: Complex<f64>) {
        (self.re[index], self.im[index]) = (value.re, value.im);
    }

    #[inline(always)]
    fn set_group(&mut self, start: usize, [a, b, c, d]: [Complex<f64>; LANES]) {
        self.re.set_group(start, [a.re, b.re, c.re, d.re]);
        self.im.set_group(start, [a.im, b.im, c.im, d.im]);
    }
}

/// The indices of the `count` unknowns that a sweep over `len` meets after `done` others.
#[inline(always)]
fn next<const BACKWARD: bool>(len: usize, done: usize, count: usize) -> Range<usize> {
    let start = if BACKWARD { len - done - count } else { done };
    start..start + count
}

#[inline(always)]
fn last_lane<const BACKWARD: bool>() -> usize {
    if BACKWARD { 0 } else { LANES - 1 }
}

/// Hands `step` the indices of each whole block in turn and the carry, and returns the last carry.
#[inline(always)]
fn for_each_block<T: Scalar, const BACKWARD: bool>(
    len: usize,
    block: usize,
    mut carry: T,
    mut step: impl FnMut(Range<usize>, T) -> T,
) -> T {
    for start in (0..len).step_by(STRETCH) {
        for index in 0..(len - start).min(STRETCH) / block {
            carry = step(next::<BACKWARD>(len, start + index * block, block), carry);
        }
        carry = carry.flushed();
    }
    carry
}

/// Sweeps with coefficients for each unknown; only a backward sweep scales. Returns the carry.
pub(super) fn sweep_varying<T: Scalar, const BACKWARD: bool>(
    mut x: impl Unknowns<T>,
    multipliers: &[T],
    scales: &[T],
    carry: T,
) -> T {
    const BLOCK: usize = 3;
    with_simd(
        #[inline(always)]
        move |cpu| {
            let len = x.len();
            let (mut x, multipliers) = (x.part(0..len), &multipliers[..len]);
            let scales = if BACKWARD {
                &scales[..len]
            } else {
                multipliers
            };
            let mut carry = for_each_block::<T, BACKWARD>(
                len,
                BLOCK,
                carry,
                #[inline(always)]
                |range, carried| {
                    let (multipliers, scales) =
                        (&multipliers[range.clone()], &scales[range.clone()]);
                    let mut block = x.part(range);
                    let (mut local, mut reach, mut carry) = (T::ZERO, T::ZERO, carried);
                    for step in 0..BLOCK {
                        let i = next::<BACKWARD>(BLOCK, step, 1).start;
                        let value = if BACKWARD {
                            block.get(i) * scales[i]
                        } else {
                            block.get(i)
                        };
                        (local, reach) = match step {
                            0 => (value, multipliers[i]),
                            _ => (
                                value.plus_product(multipliers[i], local, cpu),
                                reach * multipliers[i],
                            ),
                        };
                        carry = local.plus_product(reach, carried, cpu);
                        block.set(i, carry);
                    }
                    carry
                },
            );
            for done in len - len % BLOCK..len {
                let i = next::<BACKWARD>(len, done, 1).start;
                let value = if BACKWARD {
                    x.get(i) * scales[i]
                } else {
                    x.get(i)
                };
                carry = value.plus_product(multipliers[i], carry, cpu);
                x.set(i, carry);
            }
            carry
        },
    )
}

/// How a group of unknowns responds to each of its own entries, then to the last unknown of the
/// group before, and last to that of the group before that. Real and imaginary parts lie apart.
#[repr(align(32))]
struct Response([[[f64; LANES]; 2]; LANES + 2]);

impl Response {
    fn new<T: Scalar, const BACKWARD: bool>(multiplier: T, scale: T) -> Self {
        let mut powers = [T::ONE; 2 * LANES + 1];
        powers[1] = multiplier;
        for k in 2..=2 * LANES {
            powers[k] = powers[k / 2] * powers[k - k / 2];
        }
        let mut table = [[[0.0; LANES]; 2]; LANES + 2];
        for step in 0..LANES {
            let lane = next::<BACKWARD>(LANES, step, 1).start;
            let mut set = |source: usize, value: T| {
                [table[source][0][lane], table[source][1][lane]] = value.flushed().parts();
            };
            (0..=step).for_each(|source| set(source, powers[step - source] * scale));
            set(LANES, powers[step + 1]);
            set(LANES + 1, powers[step + 1 + LANES]);
        }
        Self(table)
    }

    #[inline(always)]
    fn get<T: Scalar>(&self, source: usize, lane: usize) -> T {
        T::from_parts(self.0[source][0][lane], self.0[source][1][lane])
    }

    #[inline(always)]
    fn add<T: Scalar>(&self, group: &mut [T; LANES], source: usize, value: T, cpu: Cpu) {
        for (lane, sum) in group.iter_mut().enumerate() {
            *sum = sum.plus_product(self.get(source, lane), value, cpu);
        }
    }
}

/// Sweeps with constant coefficients, as small matrix products. Returns the carry.
pub(super) fn sweep_uniform<T: Scalar, const BACKWARD: bool>(
    mut x: impl Unknowns<T>,
    multiplier: T,
    scale: T,
    carry: T,
) -> T {
    const BLOCK: usize = 2 * LANES;
    if x.len() == 0 {
        return carry;
    }
    let response = Response::new::<T, BACKWARD>(multiplier, scale);
    let reach = response.get::<T>(LANES + 1, last_lane::<BACKWARD>());
    // Hidden, so that the compiler treats all lanes alike.
    let response = std::hint::black_box(&response);
    with_simd(
        #[inline(always)]
        move |cpu| {
            let len = x.len();
            let mut x = x.part(0..len);
            let mut carry = for_each_block::<T, BACKWARD>(
                len,
                BLOCK,
                carry,
                #[inline(always)]
                |range, carry| {
                    let mut block = x.part(range);
                    let [mut near, mut far] = [[-T::ZERO; LANES]; 2];
                    for source in 0..LANES {
                        let value = |done| block.get(next::<BACKWARD>(BLOCK, done, 1).start);
                        response.add(&mut near, source, value(source), cpu);
                        response.add(&mut far, source, value(source + LANES), cpu);
                    }
                    response.add(&mut far, LANES, near[last_lane::<BACKWARD>()], cpu);
                    // Found apart from the lanes, so that no shuffle delays the next block.
                    let handed_on = far[last_lane::<BACKWARD>()].plus_product(reach, carry, cpu);
                    response.add(&mut far, LANES + 1, carry, cpu);
                    response.add(&mut near, LANES, carry, cpu);
                    block.set_group(next::<BACKWARD>(BLOCK, 0, LANES).start, near);
                    block.set_group(next::<BACKWARD>(BLOCK, LANES, LANES).start, far);
                    handed_on
                },
            );
            for done in len - len % BLOCK..len {
                let i = next::<BACKWARD>(len, done, 1).start;
                carry = (x.get(i) * scale).plus_product(multiplier, carry, cpu);
                x.set(i, carry);
            }
            carry
        },
    )
}
